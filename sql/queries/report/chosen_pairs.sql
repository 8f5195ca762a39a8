-- A dry run's choices, in the shape of bookings.sql. The request may have changed since the run, so the
-- departure is worked back from the pickup.
SELECT row_number() OVER (ORDER BY candidate_key) AS key, NULL AS match_id, rider_id, driver_id,
    'proposed' AS status, NULL AS ended_by,
    pickup_m, rider_trip_m, return_m, driver_trip_m, detour_m, price,
    pickup_at - pickup_m * 3.6 / speed_kmh * interval '1 second' AS departs_at, pickup_at, dropoff_at, driver_arrives_at,
    candidates, cheapest_price
FROM (
    SELECT *, count(*) OVER rider AS candidates, min(price) OVER rider AS cheapest_price
    FROM uroad.candidates
    WHERE run_id = %(run_id)s
    WINDOW rider AS (PARTITION BY rider_id)
) AS pair
JOIN (SELECT run_id, speed_kmh FROM uroad.runs) AS run USING (run_id)
WHERE chosen
ORDER BY candidate_key
