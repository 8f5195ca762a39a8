-- The arrays have an entry for each leg of each commuter who travels on that day.
WITH wanted AS MATERIALIZED (
    SELECT kind, given
    FROM unnest(%(keys)s::bigint[], %(to_work)s::boolean[], %(trips_cm)s::int[], %(trip_times)s::int[])
        AS leg (commuter_key, to_work, trip_cm, trip_time)
    JOIN commuter AS c USING (commuter_key),
        commute(%(terms)s, c, %(day)s, (SELECT timezone FROM current_network()), to_work, trip_cm, trip_time)
    ORDER BY commuter_key, NOT to_work
)
SELECT outcome, count(*) AS requests, array_remove(array_agg(version_key), NULL) AS versions, min(problem) AS problem
FROM plan_requests(%(kind)s, %(day)s, ARRAY(SELECT given FROM wanted WHERE kind = %(kind)s))
GROUP BY outcome
