-- The rules, each stated once: prices, the timing of a lone ride, each request's limits, and who may be paired.
-- Searching, planning a car and `why` all start from these. All arithmetic is on integers or exact decimals.
--
-- How a rider's price is computed. All distances are the shortest by road.
--
--     detour = the distance that the car drives - the driver's own trip
--     fare   = rate_per_km * (the distance with any rider aboard + detour), rounded half up to a cent
--
-- A rider alone in a car pays its whole fare, which is called the pair's price. In a shared car each rider still pays
-- their pair's price, unless those add up to more than the car's fare. Then all are scaled down in proportion.
-- For example, at 1.00 a km, with a driver whose own trip is 10 km:
--
--                   car drives    detour    rider aboard    fare
--     Ann alone          11 km      1 km            6 km    7.00
--     Bob alone          11 km      1 km            4 km    5.00
--     both               12 km      2 km            7 km    9.00    Ann pays 7 * 9/12 = 5.25, and Bob 5 * 9/12 = 3.75.
--
-- store_cars (61_bookings.sql) stores each pair's price, and plan_cars (60_cars.sql) the fare and each rider's share.

CREATE OR REPLACE FUNCTION uroad_private.metres(length_cm bigint) RETURNS numeric
LANGUAGE sql IMMUTABLE PARALLEL SAFE
RETURN length_cm * 0.01;

-- The price of a distance. That of a rider's own trip is their lowest possible price. round() takes halves up.
CREATE OR REPLACE FUNCTION uroad_private.price(paid_cm bigint, rate_per_km numeric) RETURNS numeric
LANGUAGE sql IMMUTABLE PARALLEL SAFE
RETURN round(rate_per_km * paid_cm * 0.00001, 2);

-- A car's fare. carried_cm is the distance with any rider aboard, so for a lone rider it is their own trip.
CREATE OR REPLACE FUNCTION uroad_private.fare(carried_cm bigint, detour_cm bigint, rate_per_km numeric) RETURNS numeric
LANGUAGE sql IMMUTABLE PARALLEL SAFE
RETURN uroad_private.price(carried_cm + detour_cm, rate_per_km);

-- A lone rider's three legs are to the rider (pickup), their trip, and on to the driver's destination (return).
CREATE OR REPLACE FUNCTION uroad_private.detour_cm(
    pickup_cm bigint, rider_trip_cm bigint, return_cm bigint, driver_trip_cm bigint
) RETURNS bigint
LANGUAGE sql IMMUTABLE PARALLEL SAFE
RETURN pickup_cm + rider_trip_cm + return_cm - driver_trip_cm;

CREATE OR REPLACE FUNCTION uroad_private.pair_price(
    pickup_cm bigint, rider_trip_cm bigint, return_cm bigint, driver_trip_cm bigint, rate_per_km numeric
) RETURNS numeric
LANGUAGE sql IMMUTABLE PARALLEL SAFE
RETURN uroad_private.fare(
    rider_trip_cm, uroad_private.detour_cm(pickup_cm, rider_trip_cm, return_cm, driver_trip_cm), rate_per_km);

-- What a rider pays in any car. A price that is scaled down is rounded down to a cent.
CREATE OR REPLACE FUNCTION uroad_private.share_of_fare(pair_price numeric, all_pair_prices numeric, fare numeric)
RETURNS numeric
LANGUAGE sql IMMUTABLE PARALLEL SAFE
RETURN CASE WHEN all_pair_prices <= fare THEN pair_price ELSE div(pair_price * fare * 100, all_pair_prices) * 0.01 END;

-- The limit on price. A search tests millions of pairs, so it turns pair_price <= max_price into a test of centimetres.

-- The longest distance whose price() is at most max_price. At 1.00 a km, 8.00 pays for 800,499 cm, since one more
-- would round up to 8.01.
CREATE OR REPLACE FUNCTION uroad_private.affordable_cm(max_price numeric, rate_per_km numeric) RETURNS bigint
LANGUAGE sql IMMUTABLE PARALLEL SAFE
RETURN least(
    div(trunc(max_price, 2) * 100000 + 500, nullif(rate_per_km, 0))
        - (mod(trunc(max_price, 2) * 100000 + 500, nullif(rate_per_km, 0)) = 0)::int,
    1e11  -- Longer than any route; also the answer when rides are free.
)::bigint;

-- The most by which pickup + return may exceed the driver's own trip. The rider's trip counts twice, since it is part
-- of the detour too. The allowance is usually negative: if Ann can afford 8 km and her trip is 6 km, then pickup and
-- return together must be 4 km shorter than the driver's trip.
CREATE OR REPLACE FUNCTION uroad_private.allowance_cm(max_price numeric, rider_trip_cm bigint, rate_per_km numeric)
RETURNS bigint
LANGUAGE sql IMMUTABLE PARALLEL SAFE
RETURN uroad_private.affordable_cm(max_price, rate_per_km) - 2 * rider_trip_cm;

-- By how much a pair exceeds the rider's allowance. The rider can afford the pair if this is 0 or less.
CREATE OR REPLACE FUNCTION uroad_private.over_budget_cm(
    pickup_cm bigint, return_cm bigint, driver_trip_cm bigint, allowance_cm bigint
) RETURNS bigint
LANGUAGE sql IMMUTABLE PARALLEL SAFE
RETURN pickup_cm + return_cm - driver_trip_cm - allowance_cm;

-- The timing of a lone ride, in ticks (21_time.sql). A car never waits. 60_cars.sql times a shared car.
--
--     departure --- pickup leg ---> pickup - stop - rider's trip ---> drop-off - stop - return leg ---> arrival
--                                   |---------- ride_ticks -----------|
--                                   |-------------- service_ticks --------------|

CREATE OR REPLACE FUNCTION uroad_private.ride_ticks(t uroad_private.terms, driving_time bigint) RETURNS bigint
LANGUAGE sql IMMUTABLE PARALLEL SAFE
RETURN t.stop_ticks + driving_time * t.ticks_per_time;

CREATE OR REPLACE FUNCTION uroad_private.service_ticks(t uroad_private.terms, driving_time bigint) RETURNS bigint
LANGUAGE sql IMMUTABLE PARALLEL SAFE
RETURN 2 * t.stop_ticks + driving_time * t.ticks_per_time;

-- The ticks from the departure to the pickup, the drop-off and the arrival. The legs are added up before they become
-- ticks: with any more operators here, the planner would not inline after_ticks_us in uroad.candidates.
CREATE OR REPLACE FUNCTION uroad_private.pair_ticks(
    t uroad_private.terms, pickup_time bigint, rider_trip_time bigint, return_time bigint
) RETURNS TABLE (pickup_ticks bigint, dropoff_ticks bigint, drive_ticks bigint)
LANGUAGE sql STABLE PARALLEL SAFE
BEGIN ATOMIC
    SELECT pickup_time * t.ticks_per_time,
        uroad_private.ride_ticks(t, pickup_time + rider_trip_time),
        uroad_private.service_ticks(t, pickup_time + rider_trip_time + return_time);
END;

-- When the driver leaves: as early as they can without reaching the rider before earliest_ticks, and within their
-- own window. A null last_ticks is no limit. These three and the result count from the driver's departs_at.
CREATE OR REPLACE FUNCTION uroad_private.departure_ticks(
    first_ticks bigint, last_ticks bigint, earliest_ticks bigint, pickup_ticks bigint
) RETURNS bigint
LANGUAGE sql IMMUTABLE PARALLEL SAFE
RETURN greatest(first_ticks, least(earliest_ticks - pickup_ticks, last_ticks));

-- The timestamps of a lone ride, from its departure_ticks (leaves_ticks) and its pair_ticks.
CREATE OR REPLACE FUNCTION uroad_private.pair_times(
    t uroad_private.terms, departs_us bigint, leaves_ticks bigint, pickup_ticks bigint, dropoff_ticks bigint, drive_ticks bigint
) RETURNS TABLE (departs_at timestamptz, pickup_at timestamptz, dropoff_at timestamptz, driver_arrives_at timestamptz)
LANGUAGE sql STABLE PARALLEL SAFE
BEGIN ATOMIC
    SELECT uroad_private.moment(uroad_private.after_ticks_us(t, departs_us, leaves_ticks)),
        uroad_private.moment(uroad_private.after_ticks_us(t, departs_us, leaves_ticks + pickup_ticks)),
        uroad_private.moment(uroad_private.after_ticks_us(t, departs_us, leaves_ticks + dropoff_ticks)),
        uroad_private.moment(uroad_private.after_ticks_us(t, departs_us, leaves_ticks + drive_ticks));
END;

-- By how many ticks a lone ride breaks each limit on time. It keeps them all if worst_ticks is 0 or less.
-- A driver who can arrive in time is not made late for the rider's sake: the pickup then counts as too early instead.
CREATE OR REPLACE FUNCTION uroad_private.pair_overruns(
    first_ticks bigint, last_ticks bigint, arrives_by_ticks bigint, longest_drive_ticks bigint,  -- The driver's limits.
    earliest_ticks bigint, latest_ticks bigint, dropoff_by_ticks bigint,  -- The rider's limits.
    pickup_ticks bigint, dropoff_ticks bigint, drive_ticks bigint  -- From pair_ticks.
) RETURNS TABLE (
    leaves_ticks bigint, early_pickup_ticks bigint, late_pickup_ticks bigint, late_dropoff_ticks bigint,
    late_arrival_ticks bigint, excess_drive_ticks bigint, worst_ticks bigint
)
LANGUAGE sql IMMUTABLE PARALLEL SAFE
BEGIN ATOMIC
    SELECT leaves, overrun.*, greatest(early_pickup, late_pickup, late_dropoff, late_arrival, excess_drive)
    FROM (
        SELECT CASE WHEN first_ticks = last_ticks THEN first_ticks ELSE uroad_private.departure_ticks(
            first_ticks,
            least(last_ticks, CASE WHEN arrives_by_ticks - drive_ticks >= first_ticks THEN arrives_by_ticks - drive_ticks END),
            earliest_ticks, pickup_ticks)
        END
    ) AS departure (leaves), LATERAL (
        SELECT earliest_ticks - leaves - pickup_ticks AS early_pickup,
            leaves + pickup_ticks - latest_ticks AS late_pickup,
            leaves + dropoff_ticks - dropoff_by_ticks AS late_dropoff,
            leaves + drive_ticks - arrives_by_ticks AS late_arrival,
            coalesce(drive_ticks - longest_drive_ticks, 0) AS excess_drive
    ) AS overrun;
END;

-- A driver's limits. These are computed for 100,000 rows at a time, so each is a function of its own. One that returned
-- them all as a table would make PostgreSQL copy the whole request for every column that it reads.

CREATE OR REPLACE FUNCTION uroad_private.first_departure_us(d uroad_private.request, not_before_us bigint) RETURNS bigint
LANGUAGE sql IMMUTABLE PARALLEL SAFE
RETURN greatest(d.starts_us, not_before_us);

CREATE OR REPLACE FUNCTION uroad_private.last_departure_us(d uroad_private.request) RETURNS bigint
LANGUAGE sql STABLE PARALLEL SAFE
RETURN coalesce(uroad_private.epoch_us(d.departs_by), d.starts_us);

-- The driver's own trip plus max_detour_minutes, or null for no limit.
CREATE OR REPLACE FUNCTION uroad_private.longest_drive_ticks(t uroad_private.terms, d uroad_private.request) RETURNS bigint
LANGUAGE sql IMMUTABLE PARALLEL SAFE
RETURN CASE WHEN d.max_detour_minutes IS NOT NULL THEN uroad_private.trip_time(t.metric_id, d) * t.ticks_per_time
    + uroad_private.limit_ticks(t, d.max_detour_minutes, d.starts_us, d.ends_us)
END;

-- The seats that a run may fill. t.seats is set only by a what-if.
CREATE OR REPLACE FUNCTION uroad_private.seats(t uroad_private.terms, d uroad_private.request) RETURNS int
LANGUAGE sql IMMUTABLE PARALLEL SAFE
RETURN least(4, coalesce(t.seats, d.seats, 1));

-- A request's *span* is the time for which it takes up its person, from its start until just before its end.
-- t.widening_us is by how much a what-if widens each pickup window at both ends, and otherwise 0.

CREATE OR REPLACE FUNCTION uroad_private.span_start_us(t uroad_private.terms, r uroad_private.request) RETURNS bigint
LANGUAGE sql IMMUTABLE PARALLEL SAFE
RETURN r.starts_us - CASE r.kind WHEN 'driver' THEN 0 ELSE t.widening_us END;

-- A driver's arrives_by, or a rider's dropoff_by. With no dropoff_by, the end of a lone ride from the latest pickup.
CREATE OR REPLACE FUNCTION uroad_private.span_end_us(t uroad_private.terms, r uroad_private.request) RETURNS bigint
LANGUAGE sql STABLE PARALLEL SAFE
RETURN CASE r.kind WHEN 'driver' THEN r.ends_us ELSE coalesce(
    uroad_private.epoch_us(r.dropoff_by),
    uroad_private.after_ticks_us(
        t, r.ends_us + t.widening_us, uroad_private.ride_ticks(t, coalesce(uroad_private.trip_time(t.metric_id, r), 0))))
END;

-- A rider's limits, with a what-if's changes to the window and the price. longest_ride_ticks is a lone ride plus the
-- max_extra_minutes that other riders may add.
CREATE OR REPLACE FUNCTION uroad_private.rider_limits(t uroad_private.terms, r uroad_private.request)
RETURNS TABLE (
    earliest_us bigint, latest_us bigint, dropoff_by_us bigint, trip_time int, longest_ride_ticks bigint,
    highest_price numeric, allowance_cm bigint
)
LANGUAGE sql STABLE PARALLEL SAFE
BEGIN ATOMIC
    SELECT uroad_private.span_start_us(t, r), r.ends_us + t.widening_us, uroad_private.epoch_us(r.dropoff_by), trip_time,
        uroad_private.ride_ticks(t, trip_time) + uroad_private.limit_ticks(
            t, t.max_extra_minutes, uroad_private.span_start_us(t, r), uroad_private.span_end_us(t, r)),
        highest_price, uroad_private.allowance_cm(highest_price, r.trip_cm, t.rate_per_km)
    FROM (
        SELECT uroad_private.trip_time(t.metric_id, r),
            CASE t.price_percent WHEN 100 THEN r.max_price ELSE trunc(r.max_price * t.price_percent * 0.01, 2) END
    ) AS own (trip_time, highest_price);
END;

-- The latest drop-off in a shared car: dropoff_by, or else the start of the person's next request, or else null.
-- The next request is the first to start after this one's span. A booked rider's span stays as it was when booked.
CREATE OR REPLACE FUNCTION uroad_private.aboard_until_us(t uroad_private.terms, r uroad_private.request) RETURNS bigint
LANGUAGE sql STABLE PARALLEL SAFE
RETURN coalesce(uroad_private.epoch_us(r.dropoff_by), CASE WHEN r.person_id IS NOT NULL THEN (
    SELECT min(uroad_private.span_start_us(t, later))
    FROM uroad_private.request AS later
    WHERE later.person_id = r.person_id AND later.request_key <> r.request_key
        AND later.replaced_at IS NULL AND later.state <> 'cancelled'
        AND uroad_private.span_start_us(t, later) >= coalesce(
            (SELECT span_end_us FROM uroad_private.engagement WHERE version_key = r.version_key),
            uroad_private.span_end_us(t, r))
) END);

-- Who may be paired

CREATE OR REPLACE FUNCTION uroad_private.hash64(value text) RETURNS bigint
LANGUAGE sql IMMUTABLE PARALLEL SAFE
RETURN ('x' || left(md5(value), 16))::bit(64)::bigint;

CREATE OR REPLACE FUNCTION uroad_private.person_key(person_id text) RETURNS bigint
LANGUAGE sql IMMUTABLE PARALLEL SAFE
RETURN coalesce(uroad_private.hash64(person_id), 0);

-- The drivers (by request_key) with whom this rider's booking was declined, and the people whom the rider is kept
-- apart from. Only the given declines and separations count, which are those in force when a run started.
CREATE OR REPLACE FUNCTION uroad_private.avoided_by(r uroad_private.request, declined_matches bigint[], apart_keys bigint[])
RETURNS TABLE (declined_drivers bigint[], avoided_people text[])
LANGUAGE sql STABLE PARALLEL SAFE
BEGIN ATOMIC
    SELECT
        (
            SELECT array_agg(driver_key) FROM uroad_private.booking
            WHERE rider_key = r.request_key AND status <> 'cancelled' AND match_id = ANY (declined_matches)
        ),
        (
            SELECT array_agg(CASE r.person_id WHEN one_person THEN other_person ELSE one_person END)
            FROM uroad_private.separation
            WHERE (one_person = r.person_id OR other_person = r.person_id) AND separation_key = ANY (apart_keys)
        );
END;

-- Why this rider and this driver may never be paired, wherever and whenever they travel. Null if they may.
CREATE OR REPLACE FUNCTION uroad_private.exclusion(
    rider_person text, rider_community text, declined_drivers bigint[], avoided_people text[],
    driver_person text, driver_community text, driver_key bigint
) RETURNS text
LANGUAGE sql IMMUTABLE PARALLEL SAFE
RETURN CASE
    WHEN rider_person = driver_person THEN 'same_person'
    WHEN rider_community IS DISTINCT FROM driver_community THEN 'other_community'
    WHEN driver_key = ANY (declined_drivers) THEN 'declined'
    WHEN driver_person = ANY (avoided_people) THEN 'kept_apart'
END;
