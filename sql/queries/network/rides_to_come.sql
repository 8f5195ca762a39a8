SELECT match_id, pickup_local, rider_id, driver_id, count(*) OVER () AS total
FROM uroad.matches
WHERE status = 'active' AND pickup_at > statement_timestamp()
ORDER BY pickup_at, match_id
LIMIT %s
