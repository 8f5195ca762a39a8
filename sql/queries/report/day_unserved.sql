-- In the shape of run_unserved.sql. Where no run gave a reason, the outcome stands for one.
SELECT o.rider_id, coalesce(reason, nullif(outcome, 'unserved')) AS reason,
    coalesce(explanation, CASE outcome
        WHEN 'missed' THEN 'The request expired before any run saw it.'
        WHEN 'waiting' THEN 'No run has seen the request yet.'
    END) AS explanation,
    outcome AS status, earliest_pickup, latest_pickup, o.trip_m, max_price,
    o.origin_lon, o.origin_lat, o.destination_lon, o.destination_lat
FROM uroad.rider_outcomes AS o
JOIN uroad.riders USING (rider_key)
WHERE service_date = %(day)s AND outcome IN ('unserved', 'missed', 'waiting')
ORDER BY rider_key
