-- Every booking that a run made, or those of a day that still hold.
SELECT match_id AS key, match_id, car_id, rider_id, driver_id, status, ended_by,
    pickup_m, rider_trip_m, return_m, driver_trip_m, detour_m, price,
    departs_at, pickup_at, dropoff_at, driver_arrives_at, candidates, cheapest_price
FROM uroad.matches AS m
LEFT JOIN LATERAL (SELECT candidates, cheapest_price FROM uroad.fairness WHERE match_id = m.match_id OFFSET 0) AS fair ON true
WHERE run_id = %(run_id)s OR service_date = %(day)s AND status = 'active'
ORDER BY match_id
