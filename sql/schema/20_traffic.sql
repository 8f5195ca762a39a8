-- Traffic, and the progress scale that turns it into plain addition.
--
-- Each local hour of the week has a percent: in an hour at 50, a car covers 30 minutes of clear (free-flow) time.
-- The *progress* at a timestamp is the clear time that a car driving since 1970 would have covered by then. So a drive
-- ends when progress has grown by its clear time. If 07:00 is at 50 and 08:00 at 100, a drive of 20 clear minutes from
-- 07:40 covers 10 of them by 08:00, and ends at 08:10. Each microsecond adds its hour's percent to progress, so
-- the unit is a hundredth of a microsecond of clear time.
--
-- These arrays hold the traffic:
--
--     week             the running sum of the 168 percents, from a 0 at the start of Monday
--     era_starts_us    when each *era* starts: a period between two changes of the clocks, such as one summer
--     era_offsets_s    each era's offset from UTC
--     era_shifts       what each era adds to progress, so that it does not jump when the clocks change
--
-- Views call the next three functions with their reader's rights, so the bodies name nothing else in our schemas. In
-- them, 3600000000 is an hour in microseconds, and 259200 the seconds from Monday to the Thursday on which 1970 began.

CREATE OR REPLACE FUNCTION uroad_private.progress_in_traffic(
    week int[], era_starts_us bigint[], era_offsets_s int[], era_shifts bigint[], moment_us bigint
) RETURNS bigint
LANGUAGE plpgsql IMMUTABLE STRICT PARALLEL SAFE COST 1 AS $$
DECLARE
    era int := greatest(1, width_bucket(moment_us, era_starts_us));
    local_us bigint := moment_us + (era_offsets_s[era] + 259200) * 1000000::bigint;
    hour int := local_us / 3600000000 % 168 + 1;
BEGIN
    RETURN (local_us / 3600000000 / 168 * week[169] + week[hour]) * 3600000000
        + local_us % 3600000000 * (week[hour + 1] - week[hour]) + era_shifts[era];
END
$$;

-- When this progress is reached, to the nearest microsecond. The search starts at from_us, which must not be later.
CREATE OR REPLACE FUNCTION uroad_private.moment_in_traffic_us(
    week int[], era_starts_us bigint[], era_offsets_s int[], era_shifts bigint[], from_us bigint, progress bigint
) RETURNS bigint
LANGUAGE plpgsql IMMUTABLE STRICT PARALLEL SAFE COST 1 AS $$
DECLARE
    whole_week bigint := week[169] * 3600000000;
    unshifted bigint;
    hour int;
    percent int;
    moment_us bigint;
BEGIN
    FOR era IN greatest(1, width_bucket(from_us, era_starts_us)) .. cardinality(era_starts_us) LOOP
        unshifted := progress - era_shifts[era];
        hour := width_bucket((unshifted % whole_week / 3600000000)::int, week);
        percent := week[hour + 1] - week[hour];
        moment_us := (unshifted / whole_week * 168 + hour - 1) * 3600000000
            + (unshifted % whole_week - week[hour] * 3600000000 + percent / 2) / percent
            - (era_offsets_s[era] + 259200) * 1000000::bigint;
        EXIT WHEN moment_us < era_starts_us[era + 1];
    END LOOP;
    RETURN moment_us;
END
$$;

-- The lowest percent of the hours from from_us until just before to_us. If the two are equal, that hour's percent.
CREATE OR REPLACE FUNCTION uroad_private.slowest_percent(
    week int[], era_starts_us bigint[], era_offsets_s int[], from_us bigint, to_us bigint
) RETURNS int
LANGUAGE plpgsql IMMUTABLE STRICT PARALLEL SAFE COST 1 AS $$
DECLARE
    at_us bigint := from_us;
    era int;
    local_us bigint;
    hour int;
    slowest int;
BEGIN
    FOR hours_seen IN 1 .. 2 * 168 + 2 LOOP  -- Two weeks hold every hour, even one that the clocks skip in the first.
        era := greatest(1, width_bucket(at_us, era_starts_us));
        local_us := at_us + (era_offsets_s[era] + 259200) * 1000000::bigint;
        hour := local_us / 3600000000 % 168 + 1;
        slowest := least(slowest, week[hour + 1] - week[hour]);
        at_us := least(at_us + 3600000000 - local_us % 3600000000, era_starts_us[era + 1]);
        EXIT WHEN at_us >= to_us;
    END LOOP;
    RETURN slowest;
END
$$;

CREATE OR REPLACE FUNCTION uroad_private.utc_offset_s(timezone text, epoch_s bigint) RETURNS int
LANGUAGE sql STABLE PARALLEL SAFE
RETURN extract(epoch FROM to_timestamp(epoch_s) AT TIME ZONE timezone) - epoch_s;

-- Every half hour of the coming year, in epoch seconds, for comparing time zones. Clocks may change by half an hour.
CREATE OR REPLACE FUNCTION uroad_private.coming_year_s() RETURNS SETOF bigint
LANGUAGE sql STABLE
BEGIN ATOMIC
    SELECT (extract(epoch FROM statement_timestamp())::bigint / 1800 + generate_series(0, 366 * 48)) * 1800;
END;

-- Stores these 168 percents as the traffic, with the zone's eras up to 2102, by when every request has ended.
-- It finds each day on which the clocks change, and then bisects that day for the exact second.
CREATE OR REPLACE FUNCTION uroad_private.store_traffic(percents int[], timezone text) RETURNS void
LANGUAGE plpgsql SET search_path FROM CURRENT AS $$
DECLARE
    week int[] := 0 || ARRAY(SELECT (sum(percents[hour]) OVER (ORDER BY hour))::int FROM generate_series(1, 168) AS hour);
    starts_us bigint[] := '{0}';
    offsets_s int[] := ARRAY[utc_offset_s(timezone, 0)];
    shifts bigint[] := '{0}';
    before_s bigint;
    after_s bigint;
    middle_s bigint;
BEGIN
    FOR before_s, after_s IN
        SELECT day_s, day_s + 86400 FROM generate_series(0, 4165516800, 86400) AS day_s
        WHERE utc_offset_s(timezone, day_s) <> utc_offset_s(timezone, day_s + 86400)
    LOOP
        WHILE after_s - before_s > 1 LOOP
            middle_s := (before_s + after_s) / 2;
            IF utc_offset_s(timezone, middle_s) = utc_offset_s(timezone, before_s) THEN
                before_s := middle_s;
            ELSE
                after_s := middle_s;
            END IF;
        END LOOP;
        shifts := shifts || (progress_in_traffic(week, starts_us, offsets_s, shifts, after_s * 1000000)
            - progress_in_traffic(week, '{0}', ARRAY[utc_offset_s(timezone, after_s)], '{0}', after_s * 1000000));
        starts_us := starts_us || after_s * 1000000;
        offsets_s := offsets_s || utc_offset_s(timezone, after_s);
    END LOOP;
    LOCK traffic IN SHARE ROW EXCLUSIVE MODE;  -- Or two imports at once could leave two rows.
    DELETE FROM traffic;
    INSERT INTO traffic SELECT percents, week, starts_us, offsets_s, shifts WHERE 100 <> ANY (percents);
END
$$;

-- Traffic is given in local hours, so its eras are computed again for a new network, which may lie in another zone.
CREATE OR REPLACE FUNCTION uroad_private.move_traffic() RETURNS trigger
LANGUAGE plpgsql SET search_path FROM CURRENT AS $$
BEGIN
    PERFORM store_traffic(percents, NEW.timezone) FROM traffic;
    RETURN NULL;
END
$$;

CREATE OR REPLACE TRIGGER move_traffic AFTER INSERT ON uroad_private.network
FOR EACH ROW WHEN (NEW.replaced_at IS NULL) EXECUTE FUNCTION uroad_private.move_traffic();

CREATE OR REPLACE FUNCTION uroad_private.day_name(weekday int) RETURNS text
LANGUAGE sql IMMUTABLE PARALLEL SAFE
RETURN ('{Mon,Tue,Wed,Thu,Fri,Sat,Sun}'::text[])[weekday];

CREATE OR REPLACE VIEW uroad.traffic AS
SELECT hour_key, hour_key / 24 + 1 AS weekday, uroad_private.day_name(hour_key / 24 + 1) AS day_name,
    hour_key % 24 AS hour, coalesce(percents[hour_key + 1], 100) AS percent
FROM generate_series(0, 167) AS hour_key
LEFT JOIN uroad_private.traffic ON true;

CALL pg_temp.describe('traffic', 'A local hour of the week, with its traffic. It counts while travel_times is `roads`.');
