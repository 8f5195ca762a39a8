-- How each of these requests stands with the other plans of its person.
SELECT version_key AS version, person_key(person_id) AS person, lower(span_us) AS from_us, upper(span_us) AS to_us,
    is_engaged(%(terms)s, r, span_us, %(back_then)s)
        OR CASE WHEN kind = 'driver' THEN is_stranded_during(%(terms)s, r, span_us, %(back_then)s) ELSE false END AS engaged,
    round_trip_id,
    CASE WHEN round_trip_id IS NOT NULL THEN round_trip_state(r, %(riders)s, %(back_then)s) END AS round_trip_state
FROM requests_in(%(versions)s) AS r, LATERAL (
    SELECT int8range(span_start_us(%(terms)s, r), span_end_us(%(terms)s, r)) OFFSET 0
) AS own (span_us)
