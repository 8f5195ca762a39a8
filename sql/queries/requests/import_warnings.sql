SELECT request_id, warning, count(*) OVER () AS total
FROM requests_in(%(versions)s), LATERAL (
    SELECT warning(kind, origin IS NOT NULL AND origin_node IS NULL, ends_us - starts_us, max_price, trip_cm,
        %(speed_kmh)s, %(rate_per_km)s)
) AS checked
WHERE state = 'open' AND warning IS NOT NULL
ORDER BY version_key
LIMIT %(named)s
