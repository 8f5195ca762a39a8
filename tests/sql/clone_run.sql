-- Stores copies of a run, which is far quicker than running it again. The copies' bookings are cancelled,
-- as a request may have only one that is active.
CREATE OR REPLACE PROCEDURE pg_temp.clone_run(original int, copies int)
LANGUAGE plpgsql SET search_path = uroad_private AS $$
DECLARE
    clone int;
    shift bigint;
BEGIN
    FOR copy IN 1..copies LOOP
        INSERT INTO run (status, dry_run, replay, as_of, router, network_id, terms_id, horizon_hours,
            riders, drivers, driver_versions, declined_matches, candidates, matched, total_detour_cm, total_price)
        SELECT status, dry_run, replay, as_of, router, network_id, terms_id, horizon_hours,
            riders, drivers, driver_versions, declined_matches, candidates, matched, total_detour_cm, total_price
        FROM run WHERE run_id = original
        RETURNING run_id INTO clone;

        INSERT INTO run_stage
        SELECT clone, position, stage, pairs_in, pairs_out, seconds FROM run_stage WHERE run_id = original;
        INSERT INTO run_block
        SELECT clone, block, riders, drivers, candidates, matched FROM run_block WHERE run_id = original;
        INSERT INTO candidate
        SELECT clone, position, rider_version, driver_version, pickup_cm, return_cm
        FROM candidate WHERE run_id = original ORDER BY rider_version, position;
        INSERT INTO run_rider (run_id, rider_version, after_time, after_euclid, after_pickup, candidates, block,
            least_detour_cm, driver_version, reason, candidates_before)
        SELECT clone, rider_version, after_time, after_euclid, after_pickup, candidates, block,
            least_detour_cm, driver_version, reason, candidates_before
        FROM run_rider WHERE run_id = original;
        shift := (SELECT max(car_id) FROM car);
        INSERT INTO car (car_id, run_id, terms_id, as_of, driver_key, driver_version, status, seats, riders,
            departs_at, arrives_at, alone_arrives_at, detour_cm, fare)
        SELECT car_id + shift, clone, terms_id, as_of, driver_key, driver_version, 'cancelled', seats, riders,
            departs_at, arrives_at, alone_arrives_at, detour_cm, fare
        FROM car WHERE run_id = original;
        INSERT INTO passenger (car_id, rider_version, seat, seats, pair_price, price, boards, alights,
            departs_at, pickup_at, dropoff_at, arrives_at, pickup_spot, dropoff_spot, path)
        SELECT car_id + shift, rider_version, seat, p.seats, pair_price, price, boards, alights,
            p.departs_at, pickup_at, dropoff_at, p.arrives_at, pickup_spot, dropoff_spot, path
        FROM passenger AS p JOIN car USING (car_id) WHERE run_id = original;
        INSERT INTO booking (run_id, car_id, rider_key, driver_key, rider_version, driver_version, pickup_cm, return_cm,
            status, booked_at, ended_at, passenger_key)
        SELECT clone, p.car_id, rider_key, driver_key, p.rider_version, driver_version, pickup_cm, return_cm,
            'cancelled', booked_at, booked_at, p.passenger_key
        FROM booking AS b JOIN passenger AS p ON (p.car_id, p.rider_version) = (b.car_id + shift, b.rider_version)
        WHERE run_id = original;
        INSERT INTO route
        SELECT copied.match_id, pickup_roads, rider_trip_roads, return_roads, driver_trip_roads,
            lengths_cm, entered_by_quarter
        FROM booking AS first JOIN route USING (match_id) JOIN booking AS copied USING (rider_version)
        WHERE first.run_id = original AND copied.run_id = clone;
    END LOOP;
END
$$
