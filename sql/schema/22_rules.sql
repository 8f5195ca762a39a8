-- What each request allows, and what a ride costs. Searching, planning a car and `why` all start from these.
-- All arithmetic is on integers or exact decimals.

CREATE OR REPLACE FUNCTION uroad_private.metres(length_cm bigint) RETURNS numeric
LANGUAGE sql IMMUTABLE PARALLEL SAFE
RETURN length_cm * 0.01;

CREATE OR REPLACE FUNCTION uroad_private.detour_cm(
    pickup_cm bigint, rider_trip_cm bigint, return_cm bigint, driver_trip_cm bigint
) RETURNS bigint
LANGUAGE sql IMMUTABLE PARALLEL SAFE
RETURN pickup_cm + rider_trip_cm + return_cm - driver_trip_cm;

-- paid_cm is the distance with a rider aboard plus the detour. round() on a numeric takes halves up.
CREATE OR REPLACE FUNCTION uroad_private.price(paid_cm bigint, rate_per_km numeric) RETURNS numeric
LANGUAGE sql IMMUTABLE PARALLEL SAFE
RETURN round(rate_per_km * paid_cm * 0.00001, 2);

-- The inverse of price(): the most paid centimetres that stay under the half cent that would round up.
CREATE OR REPLACE FUNCTION uroad_private.affordable_cm(max_price numeric, rate_per_km numeric) RETURNS bigint
LANGUAGE sql IMMUTABLE PARALLEL SAFE
RETURN least(
    div(trunc(max_price, 2) * 100000 + 500, nullif(rate_per_km, 0))
        - (mod(trunc(max_price, 2) * 100000 + 500, nullif(rate_per_km, 0)) = 0)::int,
    1e11  -- Longer than any route; also the answer when rides are free.
)::bigint;

-- Each rider pays the price of their own pair, unless those add up to more than the car's fare.
CREATE OR REPLACE FUNCTION uroad_private.share_of_fare(pair_price numeric, all_pair_prices numeric, fare numeric)
RETURNS numeric
LANGUAGE sql IMMUTABLE PARALLEL SAFE
RETURN CASE WHEN all_pair_prices <= fare THEN pair_price ELSE div(pair_price * fare * 100, all_pair_prices) * 0.01 END;

-- A driver's limits. These are asked of 100,000 rows at a time, so each is a function of its own: one that returned
-- them all as a table would have PostgreSQL copy the whole request for every column that it reads.
CREATE OR REPLACE FUNCTION uroad_private.first_departure_us(d uroad_private.request, not_before_us bigint) RETURNS bigint
LANGUAGE sql IMMUTABLE PARALLEL SAFE
RETURN greatest(d.starts_us, not_before_us);

CREATE OR REPLACE FUNCTION uroad_private.last_departure_us(d uroad_private.request) RETURNS bigint
LANGUAGE sql STABLE PARALLEL SAFE
RETURN coalesce(uroad_private.epoch_us(d.departs_by), d.starts_us);

-- Null for no limit.
CREATE OR REPLACE FUNCTION uroad_private.longest_drive_ticks(t uroad_private.terms, d uroad_private.request) RETURNS bigint
LANGUAGE sql IMMUTABLE PARALLEL SAFE
RETURN CASE WHEN d.max_detour_minutes IS NOT NULL THEN uroad_private.trip_time(t.metric_id, d) * t.ticks_per_time
    + uroad_private.limit_ticks(t, d.max_detour_minutes, d.starts_us, d.ends_us)
END;

CREATE OR REPLACE FUNCTION uroad_private.seats(t uroad_private.terms, d uroad_private.request) RETURNS int
LANGUAGE sql IMMUTABLE PARALLEL SAFE
RETURN least(4, coalesce(t.seats, d.seats, 1));

-- Where a request's span ends. It starts at starts_us, less any widening, and leaves out this last moment.
CREATE OR REPLACE FUNCTION uroad_private.span_end_us(t uroad_private.terms, r uroad_private.request) RETURNS bigint
LANGUAGE sql STABLE PARALLEL SAFE
RETURN CASE r.kind WHEN 'driver' THEN r.ends_us ELSE coalesce(
    uroad_private.epoch_us(r.dropoff_by),
    uroad_private.after_ticks_us(
        t, r.ends_us + t.widening_us, t.stop_ticks + coalesce(uroad_private.trip_time(t.metric_id, r), 0) * t.ticks_per_time))
END;

CREATE OR REPLACE FUNCTION uroad_private.span_start_us(t uroad_private.terms, r uroad_private.request) RETURNS bigint
LANGUAGE sql IMMUTABLE PARALLEL SAFE
RETURN r.starts_us - CASE r.kind WHEN 'driver' THEN 0 ELSE t.widening_us END;

-- allowance_cm is the price rule: by how much pickup and return may exceed the driver's own trip. It is usually
-- negative.
CREATE OR REPLACE FUNCTION uroad_private.rider_limits(t uroad_private.terms, r uroad_private.request)
RETURNS TABLE (
    earliest_us bigint, latest_us bigint, dropoff_by_us bigint, trip_time int, longest_ride_ticks bigint,
    highest_price numeric, allowance_cm bigint
)
LANGUAGE sql STABLE PARALLEL SAFE
BEGIN ATOMIC
    SELECT uroad_private.span_start_us(t, r), r.ends_us + t.widening_us, uroad_private.epoch_us(r.dropoff_by), trip_time,
        t.stop_ticks + trip_time * t.ticks_per_time + uroad_private.limit_ticks(
            t, t.max_extra_minutes, uroad_private.span_start_us(t, r), uroad_private.span_end_us(t, r)),
        highest_price, uroad_private.affordable_cm(highest_price, t.rate_per_km) - 2 * r.trip_cm::bigint
    FROM (
        SELECT uroad_private.trip_time(t.metric_id, r),
            CASE t.price_percent WHEN 100 THEN r.max_price ELSE trunc(r.max_price * t.price_percent * 0.01, 2) END
    ) AS own (trip_time, highest_price);
END;

-- The latest drop-off in a shared car, which never keeps a rider aboard into the span of their next request.
-- A booked rider's span stays as it was when they were booked.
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

-- A number for a person, or 0 for none.
CREATE OR REPLACE FUNCTION uroad_private.person_key(person_id text) RETURNS bigint
LANGUAGE sql IMMUTABLE PARALLEL SAFE
RETURN coalesce(('x' || left(md5(person_id), 16))::bit(64)::bigint, 0);

-- Whom a rider may not be paired with, given the declines and separations that bind a run.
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

-- Why a pair may not be made wherever and whenever they travel, or null.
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

-- The ticks from the departure of a car of one to the pickup, the drop-off and its arrival.
CREATE OR REPLACE FUNCTION uroad_private.pair_ticks(
    t uroad_private.terms, pickup_time bigint, rider_trip_time bigint, return_time bigint
) RETURNS TABLE (pickup_ticks bigint, dropoff_ticks bigint, drive_ticks bigint)
LANGUAGE sql STABLE PARALLEL SAFE
BEGIN ATOMIC
    SELECT pickup_time * t.ticks_per_time,
        (pickup_time + rider_trip_time) * t.ticks_per_time + t.stop_ticks,
        (pickup_time + rider_trip_time + return_time) * t.ticks_per_time + 2 * t.stop_ticks;
END;

-- The earliest departure that does not reach the rider before their window.
CREATE OR REPLACE FUNCTION uroad_private.departure_ticks(
    t uroad_private.terms, departs_us bigint, first_departure_us bigint, earliest_us bigint, pickup_ticks bigint
) RETURNS bigint
LANGUAGE sql IMMUTABLE PARALLEL SAFE
RETURN greatest(
    uroad_private.ticks_between(t, departs_us, first_departure_us),
    uroad_private.ticks_between(t, departs_us, earliest_us) - pickup_ticks);

-- By how many ticks a car of one breaks each limit on time, which is 0 or less where it does not. It leaves as soon
-- as suits the rider's window, but never so late that a driver who could arrive in time would not.
CREATE OR REPLACE FUNCTION uroad_private.pair_overruns(
    first_ticks bigint, last_ticks bigint, arrives_by_ticks bigint, longest_drive_ticks bigint,
    earliest_ticks bigint, latest_ticks bigint, dropoff_by_ticks bigint,
    pickup_ticks bigint, dropoff_ticks bigint, drive_ticks bigint
) RETURNS TABLE (
    leaves_ticks bigint, early_pickup_ticks bigint, late_pickup_ticks bigint, late_dropoff_ticks bigint, late_arrival_ticks bigint, excess_drive_ticks bigint
)
LANGUAGE sql IMMUTABLE PARALLEL SAFE
BEGIN ATOMIC
    SELECT leaves, earliest_ticks - leaves - pickup_ticks, leaves + pickup_ticks - latest_ticks,
        leaves + dropoff_ticks - dropoff_by_ticks, leaves + drive_ticks - arrives_by_ticks,
        coalesce(drive_ticks - longest_drive_ticks, 0)
    FROM (
        SELECT CASE WHEN first_ticks = last_ticks THEN first_ticks ELSE greatest(first_ticks, least(
            earliest_ticks - pickup_ticks, last_ticks,
            CASE WHEN arrives_by_ticks - drive_ticks >= first_ticks THEN arrives_by_ticks - drive_ticks END)) END
    ) AS departure (leaves);
END;

-- The moments of a judged pair.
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
