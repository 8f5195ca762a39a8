-- Those of requests that can still be paired, or are.
SELECT coalesce(array_agg(person_id), '{}')
FROM (
    SELECT person_id, status FROM uroad.drivers
    UNION ALL
    SELECT person_id, status FROM uroad.riders
) AS requests
WHERE person_id IS NOT NULL AND status IN ('open', 'matched')
