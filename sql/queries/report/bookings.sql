SELECT match_id AS key, match_id, rider_id, driver_id, status, ended_by,
    pickup_m, rider_trip_m, return_m, driver_trip_m, detour_m, m.price,
    departs_at, pickup_at, dropoff_at, driver_arrives_at, fair.candidates, fair.cheapest_price
FROM uroad.matches AS m
LEFT JOIN (SELECT match_id, candidates, cheapest_price FROM uroad.fairness WHERE run_id = %(run_id)s) AS fair
    USING (match_id)
WHERE run_id = %(run_id)s
ORDER BY match_id
