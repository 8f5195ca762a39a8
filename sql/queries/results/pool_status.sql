SELECT requests,
    count(status) FILTER (WHERE status = 'open') AS open,
    count(status) FILTER (WHERE status = 'matched') AS matched,
    count(status) FILTER (WHERE status = 'cancelled') AS cancelled,
    count(status) FILTER (WHERE status = 'expired') AS expired,
    count(status) FILTER (WHERE status = 'open' AND trip_m IS NULL) AS unmeasured
FROM (VALUES ('drivers'), ('riders')) AS kinds (requests)
LEFT JOIN (
    SELECT 'drivers', status, trip_m FROM uroad.drivers
    UNION ALL
    SELECT 'riders', status, trip_m FROM uroad.riders
) AS stored (requests, status, trip_m) USING (requests)
GROUP BY requests
ORDER BY requests
