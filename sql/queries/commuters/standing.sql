SELECT kind, request_id, state = 'matched' AS is_booked
FROM request JOIN planned_request USING (request_key)
WHERE person_id = ANY (%s::text[]) AND day = %s AND replaced_at IS NULL AND state <> 'cancelled'
ORDER BY person_id, starts_at, kind
