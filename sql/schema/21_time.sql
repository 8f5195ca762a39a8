-- The time scale. Rules about time are decided in integers, so no rounding can put a pair on the wrong side of a limit.
--
-- A rule compares how long a drive takes with the gap between two timestamps. Those come in different units:
--
--   * A leg's *time* is its cost in the router: milliseconds of clear time with `roads`, and centimetres with `flat`.
--   * Timestamps are microseconds since 1970, in names that end in _us. progress() corrects them for traffic (see
--     20_traffic.sql). With no traffic it leaves them as they are.
--
-- A *tick* is a unit so small that both are a whole number of ticks:
--
--                   ticks in a unit of time    ticks in a microsecond
--     flat                       36,000,000    speed_kmh * 1000
--     roads                         100,000    the hour's percent
--
-- For example, with `flat` at 60 km/h, a leg of 1 km is 100,000 * 36,000,000 ticks and a minute is 60,000,000 * 60,000,
-- which is the same. With `roads` in an hour at 50, a minute on the clock has as many ticks as a leg of 30,000 ms.
-- So "the car is there by the deadline" is always
--
--     leg_time * t.ticks_per_time <= ticks_between(t, departure_us, deadline_us)
--
-- Ticks count from a driver's departs_at and not from 1970, which keeps them within 64 bits.
--
-- `t` is always a row of `terms`: the settings, speeds and traffic that a run's answers depend on. Its *metric* says
-- which costs the roads have: 0 for their lengths, or a row of table `metric` for clear times at one set of speeds.
--
-- Here and in the next two files, keep each SQL body one expression or one SELECT, with no SET clause. The planner then
-- inlines it, and a row pays nothing for the call.

CREATE OR REPLACE FUNCTION uroad_private.epoch_us(moment timestamptz) RETURNS bigint
LANGUAGE sql STABLE PARALLEL SAFE
RETURN extract(epoch FROM moment) * 1000000;

CREATE OR REPLACE FUNCTION uroad_private.moment(epoch_us bigint) RETURNS timestamptz
LANGUAGE sql STABLE PARALLEL SAFE
RETURN timestamptz '1970-01-01 00:00Z' + epoch_us * interval '1 microsecond';

CREATE OR REPLACE FUNCTION uroad_private.minutes_us(minutes numeric) RETURNS bigint
LANGUAGE sql IMMUTABLE PARALLEL SAFE
RETURN minutes * 60000000;

-- Rounded for display. No rule is decided on it.
CREATE OR REPLACE FUNCTION uroad_private.in_minutes(duration_us bigint) RETURNS numeric
LANGUAGE sql IMMUTABLE PARALLEL SAFE
RETURN round(duration_us / 60000000.0, 2);

-- Terms

-- The terms that the settings give now, with any of three settings overridden. With `roads`, metric_id is null until
-- the roads have been timed.
CREATE OR REPLACE FUNCTION uroad_private.current_terms(
    travel_times text DEFAULT NULL, speed_kmh text DEFAULT NULL, rate_per_km text DEFAULT NULL
) RETURNS uroad_private.terms
LANGUAGE plpgsql STABLE SECURITY DEFINER SET search_path FROM CURRENT AS $$
DECLARE
    t terms;
    low_speed bigint;
    percents int[];
BEGIN
    t.travel_times := CASE checked_setting('travel_times', travel_times) WHEN 0 THEN 'flat' ELSE 'roads' END;
    t.speed_kmh := checked_setting('speed_kmh', speed_kmh);
    t.rate_per_km := checked_setting('rate_per_km', rate_per_km);
    t.stop_seconds := setting('stop_seconds');
    t.max_extra_minutes := setting('max_extra_minutes');
    t.price_percent := 100;
    t.widening_us := 0;
    IF t.travel_times = 'flat' THEN
        t.metric_id := 0;
        t.ticks_per_time := 36000000;
        t.ticks_per_clear_us := t.speed_kmh * 1000;
        t.top_speed := t.ticks_per_clear_us;
        low_speed := t.top_speed;
    ELSE
        t.ticks_per_time := 100000;
        t.ticks_per_clear_us := 100;
        SELECT m.metric_id, m.top_speed, m.low_speed INTO t.metric_id, t.top_speed, low_speed
        FROM metric AS m JOIN network USING (network_id) WHERE m.is_current AND replaced_at IS NULL;
        SELECT traffic.* INTO percents, t.week, t.era_starts_us, t.era_offsets_s, t.era_shifts FROM traffic;
    END IF;
    t.ticks_per_progress := CASE WHEN percents IS NULL THEN t.ticks_per_clear_us ELSE 1 END;
    t.stop_ticks := t.stop_seconds * 1000000 * t.ticks_per_clear_us;
    SELECT ceil(t.top_speed * max(percent) / 100.0), greatest(1, low_speed * min(percent) / 100)
    INTO t.fastest_speed, t.slowest_speed
    FROM unnest(coalesce(percents, '{100}')) AS percent;
    RETURN t;
END
$$;

-- The terms of a what-if: those of `base`, changed where a value is given. With `roads` they keep base's speeds and
-- traffic. They take the current ones only if base's graph has been dropped, or its network replaced.
CREATE OR REPLACE FUNCTION uroad_private.changed_terms(
    base uroad_private.terms, travel_times text, speed_kmh text, rate_per_km text,
    price_percent numeric, window_minutes numeric, seats int
) RETURNS uroad_private.terms
LANGUAGE plpgsql STABLE SET search_path FROM CURRENT AS $$
DECLARE
    t terms := current_terms(
        coalesce(travel_times, base.travel_times), coalesce(speed_kmh, base.speed_kmh::text),
        coalesce(rate_per_km, base.rate_per_km::text));
BEGIN
    IF price_percent NOT BETWEEN 0 AND 100000 THEN
        RAISE '--price-percent must lie between 0 and 100000; % does not.', price_percent;
    ELSIF window_minutes NOT BETWEEN 0 AND 1440 THEN
        RAISE '--window-minutes must lie between 0 and 1440; % does not.', window_minutes;
    ELSIF seats NOT BETWEEN 1 AND 100 THEN
        RAISE '--seats must lie between 1 and 100; % does not.', seats;
    END IF;
    IF t.travel_times = 'roads' AND EXISTS (
        SELECT FROM metric JOIN current_network() USING (network_id) WHERE metric_id = base.metric_id AND has_graph
    ) THEN
        base.speed_kmh := t.speed_kmh;
        base.rate_per_km := t.rate_per_km;
        t := base;
    END IF;
    t.stop_seconds := base.stop_seconds;
    t.stop_ticks := t.stop_seconds * 1000000 * t.ticks_per_clear_us;
    t.max_extra_minutes := base.max_extra_minutes;
    t.price_percent := coalesce(price_percent, base.price_percent);
    t.widening_us := coalesce(minutes_us(window_minutes), base.widening_us);
    t.seats := coalesce(seats, base.seats);
    RETURN t;
END
$$;

-- Stores the terms and returns them with their id, which is a digest. So runs on equal terms share a row.
CREATE OR REPLACE FUNCTION uroad_private.store_terms(t uroad_private.terms) RETURNS uroad_private.terms
LANGUAGE plpgsql SET search_path FROM CURRENT AS $$
BEGIN
    t.terms_id := NULL;
    t.terms_id := md5(t::text);
    INSERT INTO terms SELECT t.* WHERE NOT EXISTS (SELECT FROM terms WHERE terms_id = t.terms_id) ON CONFLICT DO NOTHING;
    RETURN t;
END
$$;

-- Ticks

CREATE OR REPLACE FUNCTION uroad_private.progress(t uroad_private.terms, moment_us bigint) RETURNS bigint
LANGUAGE sql IMMUTABLE PARALLEL SAFE
RETURN CASE
    WHEN t.week IS NULL THEN moment_us
    ELSE uroad_private.progress_in_traffic(t.week, t.era_starts_us, t.era_offsets_s, t.era_shifts, moment_us)
END;

-- The ticks from one timestamp to another. To stay within 64 bits, they are capped in both directions at a number that
-- is beyond any trip. A null to_us means no limit, and gives that cap.
CREATE OR REPLACE FUNCTION uroad_private.ticks_between(t uroad_private.terms, from_us bigint, to_us bigint) RETURNS bigint
LANGUAGE sql IMMUTABLE PARALLEL SAFE
RETURN t.ticks_per_progress * greatest(-4000000000000000000 / t.ticks_per_progress, least(
    4000000000000000000 / t.ticks_per_progress, uroad_private.progress(t, to_us) - uroad_private.progress(t, from_us)));

-- The timestamp so many ticks after from_us, to the nearest microsecond. The ticks must not be negative.
CREATE OR REPLACE FUNCTION uroad_private.after_ticks_us(t uroad_private.terms, from_us bigint, ticks bigint) RETURNS bigint
LANGUAGE sql IMMUTABLE PARALLEL SAFE
RETURN CASE
    WHEN t.week IS NULL THEN from_us + (ticks + t.ticks_per_progress / 2) / t.ticks_per_progress
    ELSE uroad_private.moment_in_traffic_us(
        t.week, t.era_starts_us, t.era_offsets_s, t.era_shifts, from_us, uroad_private.progress(t, from_us) + ticks)
END;

-- The timestamp so many ticks before to_us, but at most a week (604800000000 microseconds) before it.
CREATE OR REPLACE FUNCTION uroad_private.before_ticks_us(t uroad_private.terms, to_us bigint, ticks bigint) RETURNS bigint
LANGUAGE sql IMMUTABLE PARALLEL SAFE
RETURN uroad_private.after_ticks_us(
    t, to_us - 604800000000, greatest(0, uroad_private.ticks_between(t, to_us - 604800000000, to_us) - ticks));

-- A limit in minutes, such as max_detour_minutes, as ticks. It counts at the pace of the slowest hour from from_us to
-- to_us plus the limit, so it holds on the clock whenever the car drives. If that hour is at 50, a limit of 10 minutes
-- allows 5 minutes of clear time.
CREATE OR REPLACE FUNCTION uroad_private.limit_ticks(t uroad_private.terms, minutes numeric, from_us bigint, to_us bigint)
RETURNS bigint
LANGUAGE sql IMMUTABLE PARALLEL SAFE
RETURN uroad_private.minutes_us(minutes) * CASE
    WHEN t.week IS NULL THEN t.ticks_per_clear_us
    ELSE uroad_private.slowest_percent(
        t.week, t.era_starts_us, t.era_offsets_s, from_us, to_us + uroad_private.minutes_us(minutes))
END;

-- The time of a request's own trip, in this metric's units. It is null until the trip is measured on that metric.
CREATE OR REPLACE FUNCTION uroad_private.trip_time(metric_id int, r uroad_private.request) RETURNS int
LANGUAGE sql IMMUTABLE PARALLEL SAFE
RETURN CASE metric_id WHEN 0 THEN r.trip_cm ELSE r.trip_ms[metric_id] END;

-- A trip's minutes on the clock if it starts at from_us or, if that is null, on clear roads.
CREATE OR REPLACE FUNCTION uroad_private.trip_minutes(t uroad_private.terms, trip_time bigint, from_us bigint)
RETURNS numeric
LANGUAGE sql IMMUTABLE PARALLEL SAFE
RETURN uroad_private.in_minutes(coalesce(
    uroad_private.after_ticks_us(t, from_us, trip_time * t.ticks_per_time) - from_us,
    trip_time * t.ticks_per_time / t.ticks_per_clear_us));
