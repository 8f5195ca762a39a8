-- quarter_ends_ticks are from the car's departure to the end of each quarter of an hour in which it drives.
SELECT match_id, metric_id, ticks_per_time, stop_ticks, path, boards, alights, p.departs_at,
    run.network_id = %(network_id)s AND path IS NOT NULL AND rider.origin IS NOT NULL AND driver.origin IS NOT NULL
        AND metric_id NOT IN (SELECT metric_id FROM metric WHERE NOT has_graph) AS routable,
    ARRAY(
        SELECT ticks_between(t, epoch_us(p.departs_at), epoch_us(quarter + interval '15 minutes'))
        FROM generate_series(date_bin('15 minutes', p.departs_at, '1970-01-01 00:00Z'), p.arrives_at, '15 minutes') AS quarter
    ) AS quarter_ends_ticks
FROM booking
JOIN run USING (run_id)
JOIN passenger AS p USING (passenger_key, car_id, rider_version)
JOIN car USING (car_id)
JOIN terms AS t ON t.terms_id = car.terms_id
JOIN request AS rider ON rider.version_key = rider_version
JOIN request AS driver ON driver.version_key = booking.driver_version
WHERE (booking.run_id = %(run_id)s OR %(run_id)s::int IS NULL)
    AND (car_id = ANY (%(car_ids)s::bigint[]) OR %(car_ids)s::bigint[] IS NULL)
    AND NOT EXISTS (SELECT FROM route WHERE route.match_id = booking.match_id)
