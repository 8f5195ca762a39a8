-- Ending bookings. Each way takes the booking lock, and calls end_bookings.
--
--                        the bookings that end      the rider's request    the driver's request
--     driver cancels     all of the car's           open again             cancelled
--     rider cancels      that rider's               cancelled              open again, if no rider is left
--     decline            that one                   open again             open again, if no rider is left
--
-- So when a driver cancels, cancel_driver calls cancel, and:
--
--   1. Every active booking in the car becomes `cancelled`, with ended_by = 'driver'. A trigger announces each on
--      channel uroad_bookings (61_bookings.sql).
--   2. The riders give up their seats, and the car becomes `cancelled`.
--   3. The riders' requests are open again, so the next run may book them with somebody else. If the other ride of a
--      round trip is booked, it stays so. This one is then *stranded* (63_people.sql), and runs serve it first.
--   4. The driver's request becomes `cancelled`, which is final.
--
-- When one rider leaves a shared car, the others keep their bookings. Unless the car has set off, it is planned again,
-- so their times and prices may change. A declined pair is never proposed again.

CREATE OR REPLACE FUNCTION uroad_private.find_request(wanted_kind text, wanted_id text) RETURNS uroad_private.request
LANGUAGE plpgsql STABLE SET search_path FROM CURRENT AS $$
DECLARE
    current request;
BEGIN
    SELECT * INTO current FROM request WHERE request_id = wanted_id AND kind = wanted_kind AND replaced_at IS NULL;
    IF NOT FOUND THEN
        RAISE no_data_found USING MESSAGE = format('There is no %s "%s".', wanted_kind, left(wanted_id, 200));
    END IF;
    RETURN current;
END
$$;

-- The match_ids of a request's active bookings: at most one for a rider, and one for each rider for a driver.
CREATE OR REPLACE FUNCTION uroad_private.active_matches(version_key bigint) RETURNS bigint[]
LANGUAGE sql STABLE
RETURN ARRAY(
    SELECT match_id FROM uroad_private.booking
    WHERE (rider_version = version_key OR driver_version = version_key) AND status = 'active'
    ORDER BY match_id
);

-- Whether it is too late to call a request off: its first pickup has passed or, with no booking, it has expired.
CREATE OR REPLACE FUNCTION uroad_private.has_set_off(r uroad_private.request) RETURNS boolean
LANGUAGE sql STABLE
RETURN statement_timestamp() > coalesce(
    (
        SELECT min(pickup_at)
        FROM uroad_private.booking JOIN uroad_private.passenger USING (passenger_key, car_id, rider_version)
        WHERE match_id = ANY (uroad_private.active_matches(r.version_key))
    ),
    uroad_private.expires_at(r));

-- Opens these booked requests again, and frees their people's time. An erased request is cancelled instead, since it
-- cannot be matched without its locations.
CREATE OR REPLACE FUNCTION uroad_private.return_to_pool(versions bigint[]) RETURNS void
LANGUAGE sql
BEGIN ATOMIC
    DELETE FROM uroad_private.engagement WHERE version_key = ANY (versions);
    UPDATE uroad_private.request
    SET state = CASE WHEN origin IS NULL THEN 'cancelled' ELSE 'open' END,
        cancelled_at = CASE WHEN origin IS NULL THEN clock_timestamp() END
    WHERE version_key = ANY (versions);
END;

-- Ends these bookings, which are all of one car, and returns their riders to the pool. The driver returns too if no
-- rider is left. `side` is who ended them, if known. The caller holds the booking lock.
CREATE OR REPLACE FUNCTION uroad_private.end_bookings(ending bigint[], new_status text, side text) RETURNS void
LANGUAGE plpgsql SET search_path FROM CURRENT AS $$
DECLARE
    leaving bigint[];
    c car;
    after_notice timestamptz;
    unplanned bigint[];
BEGIN
    WITH ended AS (
        UPDATE booking SET status = new_status, ended_at = clock_timestamp(), ended_by = side
        WHERE match_id = ANY (ending) AND status = 'active'
        RETURNING car_id, rider_version
    )
    SELECT min(car_id), array_agg(rider_version) INTO c.car_id, leaving FROM ended;
    IF leaving IS NULL THEN
        RETURN;
    END IF;
    UPDATE passenger SET seat = NULL WHERE car_id = c.car_id AND rider_version = ANY (leaving);
    UPDATE car SET riders = riders - cardinality(leaving), revision = revision + 1,
        status = CASE riders WHEN cardinality(leaving) THEN 'cancelled' ELSE status END
    WHERE car_id = c.car_id
    RETURNING * INTO c;
    PERFORM return_to_pool(CASE c.riders WHEN 0 THEN leaving || c.driver_version ELSE leaving END);

    IF c.riders = 0 OR c.departs_at <= clock_timestamp() THEN
        RETURN;  -- A car that has set off keeps its times, prices and route.
    END IF;
    after_notice := clock_timestamp() + setting('notice_minutes') * interval '1 minute';
    unplanned := plan_cars(ARRAY[c.car_id], after_notice, NULL, keep_times => false);
    IF unplanned <> '{}' THEN  -- No order keeps the limits any more, so the other stops stay as they were promised.
        PERFORM plan_cars(ARRAY[c.car_id], NULL, NULL, keep_times => true);
    END IF;
END
$$;

-- Cancels a request and ends its bookings. Returns the lowest match_id that ended, if any.
CREATE OR REPLACE FUNCTION uroad_private.cancel(wanted_kind text, wanted_id text) RETURNS bigint
LANGUAGE plpgsql SET search_path FROM CURRENT AS $$
DECLARE
    r request;
    ending bigint[];
BEGIN
    PERFORM lock_bookings();
    r := find_request(wanted_kind, wanted_id);
    -- Under repeatable read this fails if the request was booked after the caller's snapshot.
    PERFORM FROM request WHERE version_key = r.version_key FOR NO KEY UPDATE;
    ending := active_matches(r.version_key);
    PERFORM end_bookings(ending, 'cancelled', wanted_kind);
    UPDATE request SET state = 'cancelled', cancelled_at = clock_timestamp()
    WHERE version_key = r.version_key AND state <> 'cancelled';
    -- Planning may reopen a request that the staff list withdrew. Clearing that mark makes this cancellation final.
    UPDATE planned_request SET withdrawn = false WHERE request_key = r.request_key AND withdrawn;
    RETURN ending[1];
END
$$;

CREATE OR REPLACE FUNCTION uroad.cancel_driver(driver_id text) RETURNS bigint
LANGUAGE sql SECURITY DEFINER SET search_path FROM CURRENT
RETURN uroad_private.cancel('driver', driver_id);

COMMENT ON FUNCTION uroad.cancel_driver(text) IS
    'Cancels a driver''s request. Returns the lowest match_id that this ended, if any; the riders return to the pool.';

CREATE OR REPLACE FUNCTION uroad.cancel_rider(rider_id text) RETURNS bigint
LANGUAGE sql SECURITY DEFINER SET search_path FROM CURRENT
RETURN uroad_private.cancel('rider', rider_id);

COMMENT ON FUNCTION uroad.cancel_rider(text) IS
    'Cancels a rider''s request. Returns the match_id that this ended, if any. A car with other riders is '
    'planned again unless it has set off, and an empty one''s driver returns to the pool.';

CREATE OR REPLACE FUNCTION uroad.decline(match_id bigint, declined_by text DEFAULT NULL) RETURNS void
LANGUAGE plpgsql SECURITY DEFINER SET search_path FROM CURRENT AS $$
DECLARE
    present_status text;
BEGIN
    IF declined_by NOT IN ('driver', 'rider') THEN
        RAISE invalid_parameter_value USING MESSAGE = 'declined_by must be ''driver'', ''rider'' or null.';
    END IF;
    PERFORM lock_bookings();
    SELECT status INTO present_status FROM booking WHERE booking.match_id = decline.match_id;
    IF NOT FOUND THEN
        RAISE no_data_found USING MESSAGE = format('There is no match %s.', match_id);
    ELSIF present_status = 'cancelled' THEN
        RAISE 'Match % was already cancelled, so there is nothing to decline.', match_id;
    END IF;
    PERFORM end_bookings(ARRAY[match_id], 'declined', declined_by);
END
$$;

COMMENT ON FUNCTION uroad.decline(bigint, text) IS
    'Ends a booking. The rider returns to the pool, as does a driver with no other rider, and that pair is never '
    'proposed again. declined_by may be `driver` or `rider`.';
