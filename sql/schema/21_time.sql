-- The one scale on which every rule about time is decided, in integers.
--
-- A row of `terms` has all that a run's answers depend on, besides its requests and its roads. A leg's *time* is in
-- whole units of the terms' metric: milliseconds of clear time with `roads`, and centimetres with `flat`. A moment's
-- *progress* is as in 20_traffic.sql or, with no traffic, just its microseconds. Both turn into *ticks* exactly:
--
--                          a unit of time    a microsecond
--     flat                     36,000,000    speed_kmh * 1000
--     roads                       100,000    the hour's percent
--
-- Ticks count from a driver's departs_at, which keeps them within 64 bits.
-- Most bodies are one expression, so the planner inlines them and a row pays nothing for the call.

CREATE OR REPLACE FUNCTION uroad_private.epoch_us(moment timestamptz) RETURNS bigint
LANGUAGE sql STABLE PARALLEL SAFE
RETURN extract(epoch FROM moment) * 1000000;

CREATE OR REPLACE FUNCTION uroad_private.moment(epoch_us bigint) RETURNS timestamptz
LANGUAGE sql STABLE PARALLEL SAFE
RETURN timestamptz '1970-01-01 00:00Z' + epoch_us * interval '1 microsecond';

CREATE OR REPLACE FUNCTION uroad_private.minutes_us(minutes numeric) RETURNS bigint
LANGUAGE sql IMMUTABLE PARALLEL SAFE
RETURN minutes * 60000000;

-- For showing only: no rule is decided on it.
CREATE OR REPLACE FUNCTION uroad_private.in_minutes(duration_us bigint) RETURNS numeric
LANGUAGE sql IMMUTABLE PARALLEL SAFE
RETURN round(duration_us / 60000000.0, 2);

-- The settings in force, or these in their place. With `roads`, metric_id is null until the roads have been timed.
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

-- For a what-if: these terms, changed where a value is given. Roads keep the speeds and the traffic that they had,
-- unless that metric's graph is gone, or belongs to a network that has since been replaced.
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

-- Runs on equal terms share a row, which never changes.
CREATE OR REPLACE FUNCTION uroad_private.store_terms(t uroad_private.terms) RETURNS uroad_private.terms
LANGUAGE plpgsql SET search_path FROM CURRENT AS $$
BEGIN
    t.terms_id := NULL;
    t.terms_id := md5(t::text);
    INSERT INTO terms SELECT t.* WHERE NOT EXISTS (SELECT FROM terms WHERE terms_id = t.terms_id) ON CONFLICT DO NOTHING;
    RETURN t;
END
$$;

CREATE OR REPLACE FUNCTION uroad_private.progress(t uroad_private.terms, moment_us bigint) RETURNS bigint
LANGUAGE sql IMMUTABLE PARALLEL SAFE
RETURN CASE
    WHEN t.week IS NULL THEN moment_us
    ELSE uroad_private.progress_in_traffic(t.week, t.era_starts_us, t.era_offsets_s, t.era_shifts, moment_us)
END;

-- The ticks from one moment to another. To stay within 64 bits, they are capped in both directions at a number that
-- is beyond any trip. A null to_us means no limit, and gives that cap.
CREATE OR REPLACE FUNCTION uroad_private.ticks_between(t uroad_private.terms, from_us bigint, to_us bigint) RETURNS bigint
LANGUAGE sql IMMUTABLE PARALLEL SAFE
RETURN t.ticks_per_progress * greatest(-4000000000000000000 / t.ticks_per_progress, least(
    4000000000000000000 / t.ticks_per_progress, uroad_private.progress(t, to_us) - uroad_private.progress(t, from_us)));

-- When so many ticks, which must not be negative, have passed; to the nearest microsecond.
CREATE OR REPLACE FUNCTION uroad_private.after_ticks_us(t uroad_private.terms, from_us bigint, ticks bigint) RETURNS bigint
LANGUAGE sql IMMUTABLE PARALLEL SAFE
RETURN CASE
    WHEN t.week IS NULL THEN from_us + (ticks + t.ticks_per_progress / 2) / t.ticks_per_progress
    ELSE uroad_private.moment_in_traffic_us(
        t.week, t.era_starts_us, t.era_offsets_s, t.era_shifts, from_us, uroad_private.progress(t, from_us) + ticks)
END;

-- When to set off so that this many ticks have passed at to_us. The answer is never more than a week before to_us.
CREATE OR REPLACE FUNCTION uroad_private.before_ticks_us(t uroad_private.terms, to_us bigint, ticks bigint) RETURNS bigint
LANGUAGE sql IMMUTABLE PARALLEL SAFE
RETURN uroad_private.after_ticks_us(
    t, to_us - 604800000000, greatest(0, uroad_private.ticks_between(t, to_us - 604800000000, to_us) - ticks));

-- A limit in minutes counts at the pace of the slowest hour in a request's span, lengthened by the limit.
-- So it holds on the clock too.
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

-- A trip's minutes when begun at that moment or, with none given, on clear roads.
CREATE OR REPLACE FUNCTION uroad_private.trip_minutes(t uroad_private.terms, trip_time bigint, from_us bigint)
RETURNS numeric
LANGUAGE sql IMMUTABLE PARALLEL SAFE
RETURN uroad_private.in_minutes(coalesce(
    uroad_private.after_ticks_us(t, from_us, trip_time * t.ticks_per_time) - from_us,
    trip_time * t.ticks_per_time / t.ticks_per_clear_us));
