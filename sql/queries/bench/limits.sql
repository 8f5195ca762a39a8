-- Only for a benchmark's scratch database: requests are otherwise never changed in place.
UPDATE request SET
    ends_at = CASE kind
        WHEN 'driver' THEN after_driving(starts_at, (%(factor)s::numeric * trip_cm)::bigint, (SELECT setting('speed_kmh')))
        ELSE ends_at
    END,
    max_price = CASE kind WHEN 'rider' THEN round(%(factor)s::numeric * price(trip_cm, (SELECT setting('rate_per_km'))), 2) END
WHERE kind = %(kind)s
