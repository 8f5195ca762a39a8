-- How each of these requests stands with the other plans of its person. One who has no other plan has no row.
-- OFFSET 0 keeps each look at a person's requests a lookup by index.
SELECT version_key AS version, person_key(person_id) AS person, lower(span_us) AS from_us, upper(span_us) AS to_us,
    EXISTS (SELECT FROM booked_during(%(terms)s, person_id, span_us, %(back_then)s) WHERE booked_version <> version_key OFFSET 0)
        OR kind = 'driver' AND EXISTS (SELECT FROM stranded_during(%(terms)s, person_id, span_us, %(back_then)s) OFFSET 0)
        AS engaged,
    round_trip_id,
    CASE WHEN round_trip_id IS NOT NULL THEN (
        SELECT progress FROM round_trip(person_id, round_trip_id, %(riders)s, %(back_then)s)
    ) END AS round_trip_state
FROM (
    SELECT version_key, kind, person_id, round_trip_id,
        int8range(span_start_us(%(terms)s, r), span_end_us(%(terms)s, r)) AS span_us
    FROM requests_in(%(versions)s) AS r
    WHERE round_trip_id IS NOT NULL OR EXISTS (
        SELECT FROM request AS other WHERE other.person_id = r.person_id AND other.request_key <> r.request_key OFFSET 0)
    OFFSET 0
) AS tied
