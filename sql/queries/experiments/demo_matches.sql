SELECT rider_id, driver_id, pickup_at, rider_trip_m, detour_m, price FROM uroad.matches ORDER BY pickup_at LIMIT 5
