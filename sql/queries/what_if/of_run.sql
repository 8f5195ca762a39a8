-- What a run saw. A driver whom an earlier run had booked took part with riders aboard, and is left out.
WITH saw AS (
    SELECT r, state_at(r, past.started_at) = 'matched' AS was_booked
    FROM finished_run(%(run_id)s::int) AS past, requests_in(past.driver_versions + '{}') AS r
    UNION ALL
    SELECT r, false FROM run_rider JOIN request AS r ON version_key = rider_version WHERE run_id = %(run_id)s::int
)
SELECT t::text AS terms, what_if, as_of, started_at::text AS back_then, declined_matches, apart_keys, requests.*
FROM finished_run(%(run_id)s::int)
JOIN terms AS t USING (terms_id), (
    SELECT count(*) FILTER (WHERE was_booked) AS booked_cars,
        array_agg((r).version_key) FILTER (WHERE NOT was_booked) AS versions
    FROM saw
) AS requests
