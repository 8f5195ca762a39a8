-- Planning a car: its order of stops, its times and its prices. A run plans the cars that it chooses, and a car that
-- loses a rider is planned again. A car stores the legs between its waypoints, so neither needs a search on the roads.
--
-- Waypoints are numbered. 0 and 1 are the driver's origin and destination, 2 and 3 those of the rider in seat 1, 4 and
-- 5 those of the rider in seat 2, and so on. So each odd waypoint ends the trip that began at the one before it.

-- A leg's length or time, from a car's legs_cm or legs_time. Those are square matrices, stored row by row.
CREATE OR REPLACE FUNCTION uroad_private.leg_cost(legs int[], from_waypoint int, to_waypoint int) RETURNS int
LANGUAGE sql IMMUTABLE PARALLEL SAFE
RETURN legs[from_waypoint * sqrt(cardinality(legs))::int + to_waypoint + 1];

-- The best order of a car's stops, or no row if no order keeps the limits. The best has the least detour, then the
-- least fare, then the earliest departure, then comes first by rider ids.
--
-- Orders grow a stop at a time. Each keeps the range of departures, first_ticks to last_ticks, that suits its stops so
-- far, and is dropped once that range is empty. reached_ticks has the ticks from the departure to each waypoint.
--
-- most_detour_cm, if known, only spares the search the longer orders. With keep_order, the stops stay in their
-- present order and no limit is tested.
CREATE OR REPLACE FUNCTION uroad_private.best_stop_order(
    t uroad_private.terms, c uroad_private.car, d uroad_private.request,
    not_before_us bigint, most_detour_cm bigint, keep_order boolean
) RETURNS TABLE (waypoints int[], nodes int[], reached_ticks bigint[], departure_ticks bigint, detour_cm bigint, fare numeric)
LANGUAGE sql STABLE
BEGIN ATOMIC
    WITH RECURSIVE driver AS MATERIALIZED (
        SELECT uroad_private.ticks_between(t, d.starts_us, uroad_private.first_departure_us(d, not_before_us)) AS first_ticks,
            uroad_private.ticks_between(t, d.starts_us, uroad_private.last_departure_us(d)) AS last_ticks,
            uroad_private.longest_drive_ticks(t, d)
    ),
    -- Each waypoint but the start: when it may be reached, and the longest that the trip which ends there may take.
    stop (waypoint, node, rider_id, present_position, opens_ticks, closes_ticks, longest_ticks) AS MATERIALIZED (
        SELECT ends.waypoint, ends.node, r.request_id, ends.position, ends.opens_ticks,
            uroad_private.ticks_between(t, d.starts_us, ends.closes_us), ends.longest_ticks
        FROM uroad_private.passenger AS p
        JOIN uroad_private.request AS r ON r.version_key = p.rider_version,
            uroad_private.rider_limits(t, r), LATERAL (
                -- As VALUES, these expressions would be compiled anew for every row.
                SELECT 2 * p.seat, r.origin_node, p.boards, uroad_private.ticks_between(t, d.starts_us, earliest_us),
                    latest_us, NULL::bigint
                UNION ALL
                SELECT 2 * p.seat + 1, r.destination_node, p.alights, NULL,
                    uroad_private.aboard_until_us(t, r), longest_ride_ticks
                OFFSET 0  -- Without it, PostgreSQL 15 fails with "variable not found in subplan target list".
            ) AS ends (waypoint, node, position, opens_ticks, closes_us, longest_ticks)
        WHERE p.car_id = c.car_id AND p.seat IS NOT NULL
        UNION ALL
        SELECT 1, d.destination_node, '', 99, NULL, uroad_private.ticks_between(t, d.starts_us, d.ends_us), longest_drive_ticks
        FROM driver
    ),
    partial_order AS (
        SELECT ARRAY[0] AS waypoints, ARRAY[d.origin_node] AS nodes, ARRAY[''] AS rider_ids, ARRAY[0::bigint] AS reached_ticks,
            0 AS waypoint, 0::bigint AS leaves_ticks, 0 AS aboard, 0::bigint AS driven_cm, 0::bigint AS carried_cm,
            first_ticks, last_ticks
        FROM driver
        UNION ALL
        SELECT o.waypoints || s.waypoint, o.nodes || s.node, o.rider_ids || s.rider_id, o.reached_ticks || step.reached_ticks,
            s.waypoint, step.reached_ticks + t.stop_ticks, o.aboard + 1 - 2 * (s.waypoint % 2), o.driven_cm + step.leg_cm,
            o.carried_cm + CASE WHEN o.aboard > 0 THEN step.leg_cm ELSE 0 END, departures.first_ticks, departures.last_ticks
        FROM partial_order AS o, stop AS s, LATERAL (
            SELECT uroad_private.leg_cost(c.legs_cm, o.waypoint, s.waypoint),
                o.leaves_ticks + uroad_private.leg_cost(c.legs_time, o.waypoint, s.waypoint) * t.ticks_per_time
        ) AS step (leg_cm, reached_ticks), LATERAL (
            SELECT greatest(o.first_ticks, s.opens_ticks - step.reached_ticks),
                least(o.last_ticks, s.closes_ticks - step.reached_ticks)
        ) AS departures (first_ticks, last_ticks)
        WHERE s.waypoint <> ALL (o.waypoints) AND step.leg_cm IS NOT NULL
            AND (s.waypoint % 2 = 0 OR s.waypoint - 1 = ANY (o.waypoints))  -- A drop-off follows its pickup.
            AND (s.waypoint = 1) = (cardinality(o.waypoints) = 2 * c.riders + 1)  -- The driver's destination is last.
            AND CASE WHEN keep_order
                THEN s.present_position = (SELECT min(present_position) FROM stop WHERE waypoint <> ALL (o.waypoints))
                ELSE departures.first_ticks <= departures.last_ticks
                    AND (step.reached_ticks - o.reached_ticks[array_position(o.waypoints, s.waypoint - 1)]
                        > s.longest_ticks) IS NOT TRUE
                    AND (o.driven_cm + step.leg_cm + coalesce(uroad_private.leg_cost(c.legs_cm, s.waypoint, 1), 0) - d.trip_cm
                        > most_detour_cm) IS NOT TRUE
            END
    )
    SELECT waypoints, nodes, reached_ticks, first_ticks, driven_cm - d.trip_cm,
        uroad_private.fare(carried_cm, driven_cm - d.trip_cm, t.rate_per_km) AS fare
    FROM partial_order
    WHERE waypoint = 1
    ORDER BY driven_cm, fare, first_ticks, rider_ids COLLATE "C"
    LIMIT 1;
END;

-- Stores the best plan of each of these cars: its times and fare, and each rider's times and share of that fare.
-- Returns the cars that have no plan. With keep_times, the stops stay as they are, and only detour and prices change.
CREATE OR REPLACE FUNCTION uroad_private.plan_cars(
    car_ids bigint[], not_before timestamptz, most_detours_cm bigint[], keep_times boolean
) RETURNS bigint[]
LANGUAGE plpgsql
SET search_path FROM CURRENT SET plan_cache_mode = force_generic_plan SET enable_seqscan = off SET jit = off AS $$
DECLARE
    unplanned bigint[];
BEGIN
    WITH plan AS MATERIALIZED (
        SELECT planned.*
        FROM unnest(car_ids, most_detours_cm) AS wanted (car_id, most_detour_cm), LATERAL (
            SELECT c.car_id, waypoints, nodes, best.detour_cm, best.fare,
                ARRAY(
                    SELECT moment(after_ticks_us(t, d.starts_us, departure_ticks + ticks)) FROM unnest(reached_ticks) AS ticks
                ) AS times,
                moment(after_ticks_us(t, d.starts_us, departure_ticks + trip_time(t.metric_id, d) * t.ticks_per_time))
                    AS alone_arrives_at,
                (SELECT sum(pair_price) FROM passenger WHERE car_id = c.car_id AND seat IS NOT NULL) AS pair_prices
            FROM car AS c
            JOIN terms AS t USING (terms_id)
            JOIN request AS d ON version_key = driver_version,
                best_stop_order(t, c, d, epoch_us(greatest(not_before, c.as_of)), most_detour_cm, keep_times) AS best
            WHERE c.car_id = wanted.car_id
            OFFSET 0
        ) AS planned
    ), cars AS (
        UPDATE car AS c SET detour_cm = plan.detour_cm, fare = plan.fare,
            departs_at = CASE WHEN keep_times THEN c.departs_at ELSE times[1] END,
            arrives_at = CASE WHEN keep_times THEN c.arrives_at ELSE times[cardinality(times)] END,
            alone_arrives_at = CASE WHEN keep_times THEN c.alone_arrives_at ELSE plan.alone_arrives_at END
        FROM plan WHERE c.car_id = plan.car_id
    ), passengers AS (
        UPDATE passenger AS p SET path = nodes, price = share_of_fare(pair_price, pair_prices, fare),
            boards = array_position(waypoints, 2 * seat) - 1, alights = array_position(waypoints, 2 * seat + 1) - 1,
            departs_at = CASE WHEN keep_times THEN departs_at ELSE times[1] END,
            pickup_at = CASE WHEN keep_times THEN pickup_at ELSE times[array_position(waypoints, 2 * seat)] END,
            dropoff_at = CASE WHEN keep_times THEN dropoff_at ELSE times[array_position(waypoints, 2 * seat + 1)] END,
            arrives_at = CASE WHEN keep_times THEN arrives_at ELSE times[cardinality(times)] END
        FROM plan WHERE p.car_id = plan.car_id AND seat IS NOT NULL
    )
    SELECT ARRAY(SELECT unnest(car_ids) EXCEPT SELECT car_id FROM plan) INTO unplanned;
    RETURN unplanned;
END
$$;

-- When a booked rider's plan changes: deletes their route if it is out of date, keeps their person busy until the new
-- drop-off, and notifies channel uroad_changes.
CREATE OR REPLACE FUNCTION uroad_private.follow_change() RETURNS trigger
LANGUAGE plpgsql SET search_path FROM CURRENT AS $$
DECLARE
    changed booking;
BEGIN
    SELECT * INTO changed FROM booking WHERE passenger_key = NEW.passenger_key;
    IF changed.status IS DISTINCT FROM 'active' THEN
        RETURN NULL;
    END IF;
    IF (OLD.path, OLD.departs_at) IS DISTINCT FROM (NEW.path, NEW.departs_at) THEN
        DELETE FROM route WHERE match_id = changed.match_id;
    END IF;
    UPDATE engagement SET busy_us = int8range(lower(busy_us), greatest(span_end_us, epoch_us(NEW.dropoff_at)))
    WHERE version_key = NEW.rider_version AND NOT isempty(busy_us);
    PERFORM pg_notify('uroad_changes', (booking_message(changed) || jsonb_build_object('car_id', NEW.car_id))::text);
    RETURN NULL;
END
$$;

CREATE OR REPLACE TRIGGER follow_change AFTER UPDATE ON uroad_private.passenger
FOR EACH ROW WHEN (
    OLD.price IS NOT NULL AND NEW.path IS NOT NULL  -- Neither its first plan, nor its erasure.
    AND (OLD.path, OLD.departs_at, OLD.pickup_at, OLD.dropoff_at, OLD.arrives_at, OLD.price)
        IS DISTINCT FROM (NEW.path, NEW.departs_at, NEW.pickup_at, NEW.dropoff_at, NEW.arrives_at, NEW.price)
) EXECUTE FUNCTION uroad_private.follow_change();
