-- A row for each rider, car by car in the order of their pickups. People go by their person_id where they have one.
-- Times are on the local clock, to the second.
SELECT c.service_date, car_id, coalesce(driver_person_id, driver_id) AS driver,
    date_trunc('second', departs_local)::time::text AS leaves,
    coalesce(pickup.rider_person_id, rider_id) AS rider,
    date_trunc('second', pickup.stop_local)::time::text AS pickup, pickup.road_names AS pickup_place,
    date_trunc('second', dropoff.stop_local)::time::text AS dropoff, dropoff.road_names AS dropoff_place,
    date_trunc('second', arrives_local)::time::text AS driver_arrives, pickup.price,
    pickup.lon AS pickup_lon, pickup.lat AS pickup_lat, dropoff.lon AS dropoff_lon, dropoff.lat AS dropoff_lat,
    pickup.position AS pickup_stop, dropoff.position AS dropoff_stop, riders, detour_m, detour_minutes, community,
    driver_id, rider_id, departs_at, pickup.stop_at AS pickup_at, dropoff.stop_at AS dropoff_at
FROM uroad.cars AS c
JOIN uroad.stops AS pickup USING (car_id)
JOIN uroad.stops AS dropoff USING (car_id, rider_id)
WHERE pickup.kind = 'pickup' AND dropoff.kind = 'dropoff' AND c.service_date = coalesce(%(day)s, c.service_date)
    AND CASE WHEN %(run_id)s::int IS NULL THEN status = 'active'
        ELSE run_id = %(run_id)s OR car_id IN (SELECT car_id FROM uroad.matches WHERE run_id = %(run_id)s)
    END
ORDER BY departs_at, car_id, pickup.position
