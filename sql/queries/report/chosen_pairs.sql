-- A dry run's choices, in the shape of bookings.sql. Their times and prices are those of the car's stops.
SELECT row_number() OVER (ORDER BY candidate_key) AS key, NULL AS match_id, car_id, rider_id, driver_id, status,
    NULL AS ended_by, pickup_m, rider_trip_m, return_m, driver_trip_m, pair.detour_m, seat.price, seat.pickup_at,
    candidates, cheapest_price
FROM (
    SELECT *, count(*) OVER rider AS candidates, min(price) OVER rider AS cheapest_price
    FROM uroad.candidates
    WHERE run_id = %(run_id)s
    WINDOW rider AS (PARTITION BY rider_id)
) AS pair
JOIN (
    SELECT car_id, rider_id, status, price, stop_at AS pickup_at
    FROM uroad.cars JOIN uroad.stops USING (car_id)
    WHERE run_id = %(run_id)s AND kind = 'pickup'
) AS seat USING (rider_id)
WHERE chosen
ORDER BY candidate_key
