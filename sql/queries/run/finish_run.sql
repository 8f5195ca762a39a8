UPDATE run SET status = 'done', finished_at = clock_timestamp(), seconds = %(seconds)s, candidates = %(candidates)s,
    cars = %(cars)s, total_detour_cm = %(total_detour_cm)s, optimal = %(optimal)s, matched_at_most = %(matched_at_most)s,
    (matched, total_price) = (
        SELECT count(*), coalesce(sum(price), 0)
        FROM run_rider AS result, LATERAL (
            SELECT price FROM car JOIN passenger USING (car_id)
            WHERE driver_version = result.driver_version AND rider_version = result.rider_version AND seat IS NOT NULL
                AND CASE WHEN run.dry_run THEN car.run_id = run.run_id ELSE car.status = 'active' END
            OFFSET 0
        ) AS seated
        WHERE result.run_id = run.run_id AND result.driver_version IS NOT NULL
    )
WHERE run_id = %(run_id)s
