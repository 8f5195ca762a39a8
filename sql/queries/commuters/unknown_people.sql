SELECT id FROM unnest(%s::text[]) AS id
WHERE NOT EXISTS (SELECT FROM uroad.riders WHERE person_id = id) AND NOT EXISTS (SELECT FROM uroad.drivers WHERE person_id = id)
    AND NOT EXISTS (SELECT FROM uroad.commuters WHERE person_id = id)
