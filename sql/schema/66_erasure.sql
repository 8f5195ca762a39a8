-- Erasing where people live and go. Start at erase(), at the end of this file.
-- Removing a point is not enough: an exact distance, time or price from a known spot would still give it away. So those
-- are rounded: lengths to a kilometre, prices to the price of a kilometre, and times down to five minutes.

CREATE OR REPLACE FUNCTION uroad_private.rough_cm(length_cm bigint) RETURNS bigint
LANGUAGE sql IMMUTABLE PARALLEL SAFE
RETURN round(length_cm, -5);

CREATE OR REPLACE FUNCTION uroad_private.rough_price(price numeric, rate_per_km numeric) RETURNS numeric
LANGUAGE sql IMMUTABLE PARALLEL SAFE
RETURN CASE rate_per_km WHEN 0 THEN price ELSE round(round(price / rate_per_km) * rate_per_km, 2) END;

CREATE OR REPLACE FUNCTION uroad_private.rough_moment(moment timestamptz) RETURNS timestamptz
LANGUAGE sql IMMUTABLE PARALLEL SAFE
RETURN date_bin('5 minutes', moment, '1970-01-01 00:00Z');

-- The periods that these requests of one kind cover: drivers' whole trips, or riders' pickup windows.
CREATE OR REPLACE FUNCTION uroad_private.times_of(versions bigint[], of_kind text) RETURNS tstzmultirange
LANGUAGE sql STABLE
RETURN (
    SELECT coalesce(range_agg(tstzrange(starts_at, ends_at, '[]')), '{}')
    FROM uroad_private.request WHERE version_key = ANY (versions) AND kind = of_kind
);

-- Erases the requests' own rows. A new column that tells of a place or a person must be emptied here.
-- A request planned from the staff list has a window and a max_price that were worked out from its trip, so they go too.
-- The window is rounded. The price cannot be, as its rate is not known: it becomes the default for the rounded trip.
CREATE OR REPLACE FUNCTION uroad_private.blur_requests(versions bigint[]) RETURNS void
LANGUAGE sql SET search_path FROM CURRENT
BEGIN ATOMIC
    UPDATE request SET erased_at = coalesce(erased_at, clock_timestamp()),
        origin = NULL, destination = NULL, origin_plane = NULL, destination_plane = NULL,
        origin_node = NULL, destination_node = NULL, origin_offset_cm = NULL, destination_offset_cm = NULL,
        road_gap_cm = NULL, trip_ms = NULL, trip_cm = rough_cm(trip_cm)
    WHERE version_key = ANY (versions);

    UPDATE request SET starts_at = rough_moment(starts_at), ends_at = rough_moment(ends_at),
        departs_by = rough_moment(departs_by),
        max_price = CASE kind WHEN 'rider' THEN default_max_price(coalesce(trip_cm, 0), setting('rate_per_km')) END
    WHERE version_key = ANY (versions) AND request_key IN (SELECT request_key FROM planned_request);

    UPDATE engagement SET span_end_us = rough.end_us, busy_us = int8range(least(rough.start_us, rough.end_us), rough.end_us)
    FROM (
        SELECT version_key, epoch_us(rough_moment(moment(lower(busy_us) + 299999999))), epoch_us(rough_moment(moment(span_end_us)))
        FROM engagement WHERE version_key = ANY (versions)
    ) AS rough (version_key, start_us, end_us)
    WHERE engagement.version_key = rough.version_key;
END;

CREATE OR REPLACE FUNCTION uroad_private.cars_of(versions bigint[]) RETURNS bigint[]
LANGUAGE sql STABLE
RETURN ARRAY(
    SELECT car_id FROM uroad_private.car WHERE driver_version = ANY (versions)
    UNION SELECT car_id FROM uroad_private.passenger WHERE rider_version = ANY (versions)
);

-- Rounds the figures of every car that these requests were in, deletes its routes, and returns how many it deleted.
-- The exception is a car that has yet to set off, and goes on without them. It has been planned again, so it keeps its
-- exact plan, and loses only its stored legs to and from the stops of riders who have left it.
CREATE OR REPLACE FUNCTION uroad_private.blur_cars(versions bigint[]) RETURNS int
LANGUAGE plpgsql SET search_path FROM CURRENT AS $$
DECLARE
    car_ids bigint[] := cars_of(versions);
    going_on bigint[] := ARRAY(
        SELECT car_id FROM car
        WHERE car_id = ANY (car_ids) AND status = 'active' AND departs_at > clock_timestamp() AND driver_version <> ALL (versions)
        EXCEPT SELECT car_id FROM passenger WHERE rider_version = ANY (versions) AND seat IS NOT NULL);
    routes int;
BEGIN
    UPDATE car AS c SET (legs_cm, legs_time) = (
        SELECT array_agg(CASE WHEN is_driven THEN length_cm END ORDER BY number),
            array_agg(CASE WHEN is_driven THEN time END ORDER BY number)
        FROM unnest(legs_cm, legs_time) WITH ORDINALITY AS leg (length_cm, time, number), LATERAL (
            SELECT ARRAY[(number - 1) / places / 2, (number - 1) % places / 2]::int[]
                <@ (0 || ARRAY(SELECT seat FROM passenger WHERE car_id = c.car_id AND seat IS NOT NULL))
            FROM CAST(sqrt(cardinality(legs_cm)) AS int) AS places
        ) AS seats (is_driven))
    WHERE car_id = ANY (going_on);

    UPDATE car AS c SET legs_cm = NULL, legs_time = NULL, detour_cm = rough_cm(detour_cm), fare = rough_price(fare, rate_per_km),
        departs_at = rough_moment(departs_at), arrives_at = rough_moment(arrives_at), alone_arrives_at = rough_moment(alone_arrives_at)
    FROM terms WHERE terms.terms_id = c.terms_id AND car_id = ANY (car_ids) AND car_id <> ALL (going_on);

    WITH blurred AS (
        UPDATE passenger AS p SET path = NULL,
            pair_price = rough_price(pair_price, rate_per_km), price = rough_price(price, rate_per_km),
            departs_at = rough_moment(p.departs_at), pickup_at = rough_moment(pickup_at),
            dropoff_at = rough_moment(dropoff_at), arrives_at = rough_moment(p.arrives_at),
            pickup_spot = CASE WHEN rider_version <> ALL (versions) THEN pickup_spot END,
            dropoff_spot = CASE WHEN rider_version <> ALL (versions) THEN dropoff_spot END,
            pickup_road_names = CASE WHEN rider_version <> ALL (versions) THEN pickup_road_names END,
            dropoff_road_names = CASE WHEN rider_version <> ALL (versions) THEN dropoff_road_names END
        FROM car JOIN terms USING (terms_id)
        WHERE car.car_id = p.car_id AND p.car_id = ANY (car_ids) AND (seat IS NULL OR p.car_id <> ALL (going_on))
        RETURNING passenger_key, rider_version, dropoff_at, seat IS NOT NULL AND status = 'active' AS is_booked
    ), kept_aboard AS (
        UPDATE engagement SET busy_us = int8range(lower(busy_us), greatest(span_end_us, epoch_us(dropoff_at)))
        FROM blurred WHERE version_key = rider_version AND is_booked AND upper(busy_us) > span_end_us
    )
    DELETE FROM route WHERE match_id IN (SELECT match_id FROM blurred JOIN booking USING (passenger_key));
    GET DIAGNOSTICS routes = ROW_COUNT;
    PERFORM forget_unused_roads();

    UPDATE booking SET pickup_cm = rough_cm(pickup_cm), return_cm = rough_cm(return_cm)
    WHERE rider_version = ANY (versions) OR driver_version = ANY (versions);

    -- A run's totals are rounded too, or subtracting its other cars would give these cars' exact figures back.
    -- A purged dry run no longer has its cars. It is rounded if its horizon, or the day that it may have replayed,
    -- overlaps these requests.
    UPDATE run SET total_detour_cm = rough_cm(total_detour_cm), total_price = rough_price(total_price, rate_per_km)
    FROM terms
    WHERE terms.terms_id = run.terms_id AND run_id IN (
        SELECT run_id FROM car WHERE car_id = ANY (car_ids) UNION SELECT run_id FROM booking WHERE car_id = ANY (car_ids)
        UNION
        SELECT run_id FROM run
        WHERE dry_run AND purged_at IS NOT NULL AND tstzrange(as_of, as_of + greatest(horizon_hours, 25) * interval '1 hour', '[]')
            && (SELECT times_of(versions, 'driver') + times_of(versions, 'rider')));
    RETURN routes;
END
$$;

-- The rows of purged runs whose least_detour_cm may have been measured with one of these drivers. A purged run no longer
-- says which driver it was. So a row counts if the rider's window overlaps such a driver's trip, unless the figure is the
-- detour of the rider's own booking.
CREATE OR REPLACE FUNCTION uroad_private.purged_rows_near(versions bigint[]) RETURNS SETOF bigint
LANGUAGE sql STABLE SET search_path FROM CURRENT
BEGIN ATOMIC
    SELECT run_rider_key
    FROM request AS rider
    JOIN run_rider AS result ON rider_version = rider.version_key
    JOIN run USING (run_id)
    WHERE rider.kind = 'rider' AND purged_at IS NOT NULL AND least_detour_cm IS NOT NULL
        AND tstzrange(rider.starts_at, rider.ends_at, '[]') && (SELECT times_of(versions, 'driver'))
        AND least_detour_cm IS DISTINCT FROM (
            SELECT detour_cm(pickup_cm, rider.trip_cm, return_cm, driver.trip_cm)
            FROM booking AS b JOIN request AS driver ON driver.version_key = b.driver_version
            WHERE b.rider_version = result.rider_version AND b.run_id = result.run_id);
END;

-- Deletes these requests' candidates, since distances from many known spots give a place away, and rounds the least
-- detours that came from them. Returns how many candidates were deleted.
CREATE OR REPLACE FUNCTION uroad_private.blur_runs(versions bigint[], unpurged_runs int[]) RETURNS bigint
LANGUAGE sql SET search_path FROM CURRENT
BEGIN ATOMIC
    WITH gone AS (
        DELETE FROM candidate
        WHERE (run_id = ANY (unpurged_runs) AND rider_version = ANY (versions))
            OR (run_id = ANY (unpurged_runs) AND driver_version = ANY (versions))
        RETURNING run_id, rider_version
    ), blurred AS (
        UPDATE run_rider SET least_detour_cm = rough_cm(least_detour_cm)
        WHERE run_rider_key IN (
            SELECT run_rider_key FROM run_rider WHERE rider_version = ANY (versions) OR driver_version = ANY (versions)
            UNION ALL
            SELECT run_rider_key FROM gone JOIN run_rider USING (run_id, rider_version)
            UNION ALL
            SELECT purged_rows_near(versions))
    )
    SELECT count(*) FROM gone;
END;

-- The expired requests whose outcome could change when these are erased: those of their people, and of everybody who
-- shared a car with them. `not_needed` depends on the exact times of a request and of its person's rides.
CREATE OR REPLACE FUNCTION uroad_private.expired_near(versions bigint[]) RETURNS bigint[]
LANGUAGE sql STABLE SET search_path FROM CURRENT
RETURN ARRAY(
    SELECT version_key FROM request AS r
    WHERE replaced_at IS NULL AND status(r) = 'expired' AND person_id IN (
        SELECT person_id FROM request
        WHERE version_key = ANY (versions || ARRAY(
            SELECT unnest(ARRAY[rider_version, driver_version]) FROM booking WHERE car_id = ANY ((SELECT cars_of(versions))::bigint[]))))
);

-- Erases every version of these requests. One that is still to come is cancelled, and what has expired keeps its outcome.
CREATE OR REPLACE FUNCTION uroad_private.erase(
    request_keys bigint[], OUT requests int, OUT bookings_ended int, OUT routes int, OUT candidates bigint
)
LANGUAGE plpgsql SET search_path FROM CURRENT SET jit = off AS $$
DECLARE
    versions bigint[];
    unpurged_runs int[];
    bookings bigint[];
    expired bigint[];
    not_needed bigint[];
BEGIN
    PERFORM lock_locations();  -- Waits for any run that could still store something about them.
    -- The runs are locked because a purge deletes the same candidates in another order, which could deadlock.
    unpurged_runs := ARRAY(SELECT run_id FROM run WHERE purged_at IS NULL ORDER BY run_id FOR SHARE);
    PERFORM lock_bookings();
    requests := cardinality(request_keys);
    versions := ARRAY(SELECT version_key FROM request WHERE request_key = ANY (request_keys));
    bookings := ARRAY(SELECT unnest(active_matches(version)) FROM unnest(versions) AS version);
    expired := expired_near(versions);
    not_needed := ARRAY(SELECT version_key FROM outcome WHERE version_key = ANY (expired) AND outcome = 'not_needed');

    PERFORM cancel(kind, request_id) FROM request AS r
    WHERE version_key = ANY (versions) AND replaced_at IS NULL AND NOT has_set_off(r);
    SELECT count(*) INTO bookings_ended FROM booking WHERE match_id = ANY (bookings) AND status <> 'active';

    routes := blur_cars(versions);
    candidates := blur_runs(versions, unpurged_runs);
    PERFORM blur_requests(versions);

    -- Where the rounded times would now give another outcome, store the true one.
    UPDATE request SET was_needed = version_key <> ALL (not_needed)
    WHERE version_key = ANY (ARRAY(
        SELECT version_key FROM outcome
        WHERE version_key = ANY (expired) AND (outcome = 'not_needed') <> (version_key = ANY (not_needed))));
END
$$;

-- Finishes the erasures of version 0.1, which removed the points, routes and candidates but rounded nothing. With the
-- candidates gone, we cannot tell whose least detour was with an erased driver, so all are rounded in that driver's runs.
DO $$
DECLARE
    versions bigint[] := ARRAY(SELECT version_key FROM request WHERE origin IS NULL AND erased_at IS NULL);
BEGIN
    IF versions <> '{}' THEN
        PERFORM blur_cars(versions), blur_runs(versions, '{}'), blur_requests(versions);
        UPDATE run_rider SET least_detour_cm = rough_cm(least_detour_cm)
        WHERE run_id IN (SELECT run_id FROM run WHERE driver_versions @> ANY (versions));
        ANALYZE booking, run, engagement;
    END IF;
END
$$;
