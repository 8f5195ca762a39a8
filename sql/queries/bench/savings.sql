-- What a dry run's cars come to. Each rider would otherwise have driven alone.
SELECT (SELECT round(sum(trip_m) / 1000) FROM uroad.stops JOIN uroad.cars USING (car_id) JOIN uroad.riders USING (rider_id)
        WHERE run_id = %(run_id)s AND kind = 'pickup') - round(sum(detour_m) / 1000) AS km_saved,
    round(avg(detour_minutes), 1) AS driver_extra_minutes,
    (
        SELECT round(avg(extract(epoch FROM dropoff_at - pickup_at) / 60
            - trip_minutes(t, trip_time(t.metric_id, r), epoch_us(pickup_at))), 1)
        FROM car JOIN terms AS t USING (terms_id) JOIN passenger USING (car_id) JOIN request AS r ON version_key = rider_version
        WHERE run_id = %(run_id)s
    ) AS rider_extra_minutes
FROM uroad.cars
WHERE run_id = %(run_id)s
