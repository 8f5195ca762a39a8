SELECT rider_id, reason, explanation, status, earliest_pickup, latest_pickup, trip_m, max_price,
    origin_lon, origin_lat, destination_lon, destination_lat
FROM uroad.unmatched_riders
JOIN uroad.riders USING (rider_id)
WHERE run_id = %(run_id)s
ORDER BY rider_key
