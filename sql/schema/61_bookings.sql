-- Storing the cars that a run chose, and booking their riders. The caller holds the booking lock and has checked that
-- the requests are free. The tables' constraints check that again: one active booking for a rider and one active car
-- for a driver, no more riders than seats, nobody busy twice at once, and no pair that was declined.
--
-- The planner may have last seen these tables empty, and would then scan one for each row of another. So each lookup by
-- key is a subquery with OFFSET 0.

-- Stores and plans the cars in `chosen`, which has a JSON object for each from uroad_db/matching/. One that adds riders
-- to a booked car names it in `grows`: a real run changes that car, and a dry run makes a copy. Riders who were already
-- in it keep their pair's price. Returns the drivers whose cars turn out to have no plan; the caller then rolls back.
CREATE OR REPLACE FUNCTION uroad_private.store_cars(r uroad_private.run, chosen jsonb, not_before timestamptz)
RETURNS bigint[]
LANGUAGE plpgsql
SET search_path FROM CURRENT SET plan_cache_mode = force_generic_plan SET enable_seqscan = off SET jit = off AS $$
DECLARE
    t terms := (SELECT terms FROM terms WHERE terms_id = r.terms_id);
    car_ids bigint[];
    detours_cm bigint[];
    unplanned bigint[];
BEGIN
    WITH car_row AS MATERIALIZED (
        SELECT given.*, d.request_key AS driver_key, d.trip_cm, seats(t, d),
            CASE WHEN grows IS NULL OR r.dry_run THEN nextval('car_car_id_seq') ELSE grows END AS car_id
        FROM jsonb_to_recordset(chosen) AS given (
            driver_version bigint, grows bigint, rider_versions bigint[], legs_cm int[], legs_time int[], detour_cm bigint
        ), LATERAL (SELECT * FROM request WHERE version_key = driver_version OFFSET 0) AS d
    ), cars AS (
        INSERT INTO car (
            car_id, run_id, terms_id, as_of, driver_key, driver_version, status, grows, seats, riders, legs_cm, legs_time)
        SELECT car_id, r.run_id, r.terms_id, r.as_of, driver_key, driver_version,
            CASE WHEN r.dry_run THEN 'proposed' ELSE 'active' END, nullif(grows, car_id), seats,
            cardinality(rider_versions), legs_cm, legs_time
        FROM car_row
        ON CONFLICT (car_id) DO UPDATE SET revision = car.revision + 1, (terms_id, as_of, riders, legs_cm, legs_time) =
            (excluded.terms_id, excluded.as_of, excluded.riders, excluded.legs_cm, excluded.legs_time)
    ), passengers AS (
        INSERT INTO passenger (car_id, rider_version, seat, seats, pair_price, pickup_spot, dropoff_spot)
        SELECT car_id, rider_version, seat, car_row.seats,
            coalesce(
                (
                    SELECT pair_price FROM passenger AS p
                    WHERE p.car_id = grows AND p.rider_version = seated.rider_version AND p.seat IS NOT NULL
                ),
                pair_price(
                    leg_cost(legs_cm, 0, 2 * seat::int), rider.trip_cm, leg_cost(legs_cm, 2 * seat::int + 1, 1),
                    car_row.trip_cm, t.rate_per_km)),
            (SELECT point(lon, lat) FROM node WHERE node_key = rider.origin_node),
            (SELECT point(lon, lat) FROM node WHERE node_key = rider.destination_node)
        FROM car_row, unnest(rider_versions) WITH ORDINALITY AS seated (rider_version, seat),
            LATERAL (SELECT * FROM request WHERE version_key = rider_version OFFSET 0) AS rider
        ON CONFLICT (car_id, rider_version) WHERE seat IS NOT NULL DO UPDATE SET seat = excluded.seat
    )
    SELECT array_agg(car_id), array_agg(detour_cm) INTO car_ids, detours_cm FROM car_row;

    unplanned := plan_cars(car_ids, not_before, detours_cm, false);
    RETURN ARRAY(SELECT driver_version FROM car WHERE car_id = ANY (unplanned));
END
$$;

-- A rider's seat in a booked car, with the pickup and return legs of their pair. No row if they have none.
CREATE OR REPLACE FUNCTION uroad_private.booked_seat(of_rider bigint)
RETURNS TABLE (
    passenger_key bigint, car_id bigint, driver_key bigint, driver_version bigint, pickup_cm int, return_cm int,
    dropoff_at timestamptz
)
LANGUAGE sql STABLE
BEGIN ATOMIC
    SELECT passenger_key, c.car_id, driver_key, driver_version,
        uroad_private.leg_cost(legs_cm, 0, 2 * seat), uroad_private.leg_cost(legs_cm, 2 * seat + 1, 1), dropoff_at
    FROM (SELECT * FROM uroad_private.passenger WHERE rider_version = of_rider OFFSET 0) AS p,
        LATERAL (SELECT * FROM uroad_private.car WHERE car.car_id = p.car_id OFFSET 0) AS c
    WHERE seat IS NOT NULL AND status = 'active';
END;

-- Books the riders whom this run gave a driver, in the cars that it has stored. Their requests and their drivers'
-- become matched, and each that has a person_id keeps that person busy for its span.
CREATE OR REPLACE FUNCTION uroad_private.book(r uroad_private.run, checked_at timestamptz) RETURNS void
LANGUAGE plpgsql
SET search_path FROM CURRENT SET plan_cache_mode = force_generic_plan SET enable_seqscan = off SET jit = off AS $$
DECLARE
    t terms := (SELECT terms FROM terms WHERE terms_id = r.terms_id);
BEGIN
    WITH booked AS (
        INSERT INTO booking (
            run_id, car_id, passenger_key, rider_key, driver_key, rider_version, driver_version, pickup_cm, return_cm, booked_at)
        SELECT r.run_id, car_id, passenger_key, request_key, driver_key, rider_version, seated.driver_version,
            pickup_cm, return_cm, checked_at
        FROM run_rider AS result, booked_seat(rider_version) AS seated,
            LATERAL (SELECT request_key FROM request WHERE version_key = rider_version OFFSET 0) AS rider
        WHERE result.run_id = r.run_id AND result.driver_version IS NOT NULL
        ORDER BY request_key
        RETURNING rider_version, driver_version
    ), matched AS (
        UPDATE request SET state = 'matched'
        WHERE version_key = ANY (ARRAY(SELECT unnest(ARRAY[rider_version, driver_version]) FROM booked)) AND state = 'open'
        RETURNING request
    )
    INSERT INTO engagement (version_key, person_key, span_end_us, busy_us)
    SELECT (request).version_key, person_key((request).person_id), span_end_us,
        int8range((request).starts_us, greatest(
            span_end_us, (SELECT epoch_us(dropoff_at) FROM booked_seat((request).version_key))))
    FROM matched, span_end_us(t, request) AS span_end_us
    WHERE (request).person_id IS NOT NULL;
END
$$;

-- The payload of a notification. It has only ids and the status, since any login may listen.
CREATE OR REPLACE FUNCTION uroad_private.booking_message(b uroad_private.booking) RETURNS jsonb
LANGUAGE sql STABLE
RETURN jsonb_build_object(
    'match_id', b.match_id,
    'status', b.status,
    'rider_id', (SELECT request_id FROM uroad_private.request WHERE version_key = b.rider_version),
    'driver_id', (SELECT request_id FROM uroad_private.request WHERE version_key = b.driver_version)
);

CREATE OR REPLACE FUNCTION uroad_private.announce_booking() RETURNS trigger
LANGUAGE plpgsql SET search_path FROM CURRENT AS $$
BEGIN
    PERFORM pg_notify('uroad_bookings', booking_message(NEW)::text);
    RETURN NULL;
END
$$;

CREATE OR REPLACE TRIGGER announce AFTER INSERT OR UPDATE OF status ON uroad_private.booking
FOR EACH ROW EXECUTE FUNCTION uroad_private.announce_booking();
