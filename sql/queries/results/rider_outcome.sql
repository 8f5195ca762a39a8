-- A what-if is only a replay, so by default it gives way to any other run that saw the rider.
SELECT run_id, dry_run, rider_id, drivers, after_time, after_euclid, after_pickup, candidates, driver_id, reason,
    (SELECT explanation FROM uroad.unmatched_riders AS u WHERE u.run_rider_key = f.run_rider_key)
FROM uroad.rider_funnel AS f
WHERE rider_id = %(rider_id)s AND run_id = coalesce(%(run_id)s::int, run_id)
ORDER BY (SELECT what_if FROM uroad.runs AS r WHERE r.run_id = f.run_id), run_id DESC
LIMIT 1
