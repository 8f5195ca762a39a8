-- Nearest misses: for drivers who were not a rider's candidates, the least change that would have made them one.
--
-- To weigh money against minutes, each broken limit counts as a distance, and missed_by_cm is their sum. Too high a
-- price counts as the distance that the rider cannot afford, and a delay as what the fastest road covers in that time.

-- The fewest whole minutes by which a limit must move, later (direction 1) or earlier (-1), to allow a stop that comes
-- so many ticks after from_us. Null if it need not move.
CREATE OR REPLACE FUNCTION uroad_private.minutes_to_move(
    t uroad_private.terms, limit_us bigint, direction int, from_us bigint, ticks bigint
) RETURNS int
LANGUAGE sql IMMUTABLE PARALLEL SAFE
RETURN (
    -- `about` comes from a timestamp that is rounded to a microsecond, so the exact test may ask for a minute more.
    SELECT nullif(min(minutes), 0)
    FROM greatest(0, ceil(direction * (uroad_private.after_ticks_us(t, from_us, ticks) - limit_us) / 60000000.0)::int) AS about,
        generate_series(about, about + 1) AS minutes
    WHERE direction * (uroad_private.ticks_between(t, from_us, limit_us + direction * minutes * 60000000::bigint) - ticks) >= 0
);

-- The least whole max_detour_minutes that allows so many extra ticks. Null if the present one does.
CREATE OR REPLACE FUNCTION uroad_private.detour_minutes_needed(
    t uroad_private.terms, present numeric, from_us bigint, to_us bigint, extra_ticks bigint
) RETURNS int
LANGUAGE sql IMMUTABLE PARALLEL SAFE
RETURN CASE WHEN uroad_private.limit_ticks(t, present, from_us, to_us) < extra_ticks THEN (
    SELECT minutes FROM generate_series(floor(present)::int + 1, 10080) AS minutes
    WHERE uroad_private.limit_ticks(t, minutes, from_us, to_us) >= extra_ticks
    LIMIT 1
) END;

CREATE OR REPLACE FUNCTION uroad_private.minutes_text(count int) RETURNS text
LANGUAGE sql IMMUTABLE PARALLEL SAFE
RETURN count || CASE count WHEN 1 THEN ' minute' ELSE ' minutes' END;

-- For each driver of the run, a lower bound on what judge_misses would say, from straight lines and with no search.
-- changes_needed is what is sure to need changing; the true miss may need more:
--
--     driver              the driver's own limits
--     price and window    the rider's price and pickup window
--     price               the rider's price
--     none                perhaps not the price, so another window might be enough
CREATE OR REPLACE FUNCTION uroad_private.miss_lower_bounds(wanted_run int, wanted_rider text)
RETURNS TABLE (driver_version bigint, changes_needed text, missed_by_cm float8)
LANGUAGE plpgsql STABLE SET search_path FROM CURRENT SET plan_cache_mode = force_custom_plan AS $$
DECLARE
    result run_rider := rider_in_run(wanted_run, wanted_rider);
    past run := finished_run(result.run_id);
    t terms := (SELECT terms FROM terms WHERE terms.terms_id = past.terms_id);
    pool int8multirange := past.driver_versions + '{}';  -- As in measure_drivers.
    as_of_us bigint := epoch_us(past.as_of);
    r request := (SELECT request FROM request WHERE version_key = result.rider_version);
    rider record;  -- The rider's limits.
BEGIN
    SELECT *, ride_cm(t, trip_time) INTO rider FROM rider_limits(t, r);
    RETURN QUERY
    SELECT version_key,
        CASE
            WHEN out_of_range_cm > 0 THEN 'driver'
            WHEN over_budget_cm = 0 THEN 'none'
            WHEN late_cm = 0 THEN 'price'
            ELSE 'price and window'
        END,
        out_of_range_cm + late_cm + over_budget_cm
    FROM (
        SELECT version_key,
            greatest(0, legs_cm + rider.ride_cm - range_cm(t, least(leaves_us, ends_us), ends_us, longest_drive_ticks(t, d)))
                AS out_of_range_cm,
            greatest(0, pickup_cm - driven_cm(greatest(0, rider.latest_us - leaves_us), t.fastest_speed)
                + driven_cm(greatest(0, leaves_us - rider.latest_us), t.slowest_speed)) AS late_cm,
            greatest(0, legs_cm - trip_cm - rider.allowance_cm) AS over_budget_cm  -- over_budget_cm(), in floating point.
        FROM request AS d, LATERAL (SELECT first_departure_us(d, as_of_us)) AS earliest (leaves_us),
            -- With 2 cm to spare, so that no rounding can lift a bound above the truth.
            LATERAL (SELECT (origin_plane::point <-> r.origin_plane::point) - 2) AS straight (pickup_cm),
            LATERAL (SELECT pickup_cm + (r.destination_plane::point <-> destination_plane::point)) AS both_legs (legs_cm)
        WHERE version_key BETWEEN lower(pool) AND upper(pool) AND version_key <@ pool AND origin IS NOT NULL
        OFFSET 0
    ) AS broken;
END
$$;

-- Those of these drivers whom some change would have made a candidate. needs_driver says that the driver's own limits
-- must change. sole_change is `price`, `earlier` or `later` if that one change by the rider is enough.
CREATE OR REPLACE FUNCTION uroad_private.judge_misses(wanted_run int, wanted_rider text, driver_versions bigint[])
RETURNS TABLE (
    terms_id text, rider_version bigint, driver_version bigint, driver_id text, departs_us bigint,
    pickup_cm int, rider_trip_cm int, return_cm int, driver_trip_cm int,
    leaves_ticks bigint, pickup_ticks bigint, dropoff_ticks bigint, drive_ticks bigint,
    needs_driver boolean, sole_change text, missed_by_cm float8
)
LANGUAGE sql STABLE
BEGIN ATOMIC
    SELECT terms_id, rider_version, driver_version, driver_id, departs_us, pickup_cm, rider_trip_cm, return_cm, driver_trip_cm,
        leaves_ticks, pickup_ticks, dropoff_ticks, drive_ticks, late_arrival_ticks > 0 OR excess_drive_ticks > 0,
        CASE
            WHEN greatest(late_arrival_ticks, excess_drive_ticks, late_dropoff_ticks) > 0 THEN NULL
            WHEN over_budget_cm > 0 AND greatest(early_pickup_ticks, late_pickup_ticks) > 0 THEN NULL
            WHEN over_budget_cm > 0 THEN 'price'
            WHEN early_pickup_ticks > 0 THEN 'earlier'
            ELSE 'later'
        END,
        (greatest(0, early_pickup_ticks, late_pickup_ticks, late_dropoff_ticks)::float8
            + greatest(0, late_arrival_ticks, excess_drive_ticks)) * t.top_speed / t.ticks_per_clear_us / 36000000
            + greatest(0, over_budget_cm)
    FROM uroad_private.judge_pairs(wanted_run, wanted_rider, NULL, driver_versions)
    JOIN uroad_private.terms AS t USING (terms_id)
    WHERE exclusion IS NULL AND dropped_by <> 'assign';
END;

CREATE OR REPLACE FUNCTION uroad.nearest_misses(run_id int, rider_id text, how_many int DEFAULT 5)
RETURNS TABLE (
    driver_id text, suggestion text, new_max_price numeric, new_earliest_pickup timestamptz,
    new_latest_pickup timestamptz, new_arrives_by timestamptz, price numeric, pickup_at timestamptz
)
LANGUAGE sql STABLE SECURITY DEFINER SET search_path FROM CURRENT SET jit = off SET work_mem = '128MB'
BEGIN ATOMIC
    -- Judging every driver of a large run takes seconds, so it is done in two rounds. The first takes all for whom
    -- another window might be enough, and the 1,000 with the least bounds of each other kind. The second takes any
    -- others whose bound is low enough that they could still be shown; mostly there are none.
    WITH bound AS MATERIALIZED (
        SELECT * FROM uroad_private.miss_lower_bounds(run_id, rider_id)
    ), promising AS MATERIALIZED (
        SELECT driver_version
        FROM (VALUES ('none', NULL), ('price', 1000), ('price and window', 1000), ('driver', 1000)) AS kind (changes, at_most),
            LATERAL (SELECT * FROM bound WHERE changes_needed = changes ORDER BY missed_by_cm LIMIT at_most) AS best
    ), first_round AS MATERIALIZED (
        SELECT * FROM uroad_private.judge_misses(run_id, rider_id, ARRAY(TABLE promising))
    ), miss AS MATERIALIZED (
        SELECT * FROM first_round
        UNION ALL
        SELECT * FROM uroad_private.judge_misses(run_id, rider_id, ARRAY(
            SELECT driver_version FROM bound
            WHERE (changes_needed = 'driver', missed_by_cm) <= (
                    SELECT needs_driver, missed_by_cm FROM first_round ORDER BY 1, 2 OFFSET greatest(0, how_many - 1) LIMIT 1)
                OR (SELECT count(*) FROM first_round) < how_many OR how_many IS NULL
                OR changes_needed = 'price'
                    AND missed_by_cm <= (
                        SELECT coalesce(min(missed_by_cm), 'infinity') FROM first_round WHERE sole_change = 'price')
            EXCEPT TABLE promising))
    ), shown AS MATERIALIZED (
        -- The smallest miss comes first. Then comes the smallest of each sole_change, and then the rest by size.
        SELECT * FROM miss
        ORDER BY driver_version <> (
                SELECT driver_version FROM miss ORDER BY needs_driver, missed_by_cm, driver_id LIMIT 1),
            driver_version <> ALL (ARRAY(
                SELECT DISTINCT ON (sole_change) driver_version FROM miss
                WHERE sole_change IS NOT NULL ORDER BY sole_change, missed_by_cm, driver_id)),
            needs_driver, missed_by_cm, driver_id
        LIMIT how_many
    )
    SELECT driver_id,
        concat_ws(' and ',
            'raise the price to ' || new_max_price,
            'accept a pickup ' || uroad_private.minutes_text(minutes_earlier) || ' earlier',
            'accept a pickup ' || uroad_private.minutes_text(minutes_later) || ' later',
            'accept a drop-off ' || uroad_private.minutes_text(dropoff_minutes_later) || ' later',
            'ask the driver to ' || nullif(concat_ws(' and ',
                'arrive ' || uroad_private.minutes_text(driver_minutes_later) || ' later',
                'allow a detour of ' || uroad_private.minutes_text(uroad_private.detour_minutes_needed(
                    t, driver.max_detour_minutes, departs_us,
                    driver.ends_us + coalesce(driver_minutes_later, 0) * 60000000::bigint,
                    drive_ticks - uroad_private.trip_time(t.metric_id, driver) * t.ticks_per_time))), '')),
        new_max_price,
        uroad_private.moment(earliest_us) - minutes_earlier * interval '1 minute',
        uroad_private.moment(latest_us) + minutes_later * interval '1 minute',
        driver.ends_at + driver_minutes_later * interval '1 minute',
        price, pickup_at
    FROM shown
    JOIN uroad_private.terms AS t USING (terms_id)
    JOIN uroad_private.request AS rider ON rider.version_key = rider_version
    JOIN uroad_private.request AS driver ON driver.version_key = driver_version,
        uroad_private.rider_limits(t, rider),
        uroad_private.pair_lengths(pickup_cm, rider_trip_cm, return_cm, driver_trip_cm, rate_per_km),
        uroad_private.pair_times(t, departs_us, leaves_ticks, pickup_ticks, dropoff_ticks, drive_ticks),
        LATERAL (
            SELECT CASE WHEN price > highest_price THEN price END,
                uroad_private.minutes_to_move(t, earliest_us, -1, departs_us, leaves_ticks + pickup_ticks),
                uroad_private.minutes_to_move(t, latest_us, 1, departs_us, leaves_ticks + pickup_ticks),
                uroad_private.minutes_to_move(t, dropoff_by_us, 1, departs_us, leaves_ticks + dropoff_ticks),
                uroad_private.minutes_to_move(t, driver.ends_us, 1, departs_us, leaves_ticks + drive_ticks)
            OFFSET 0
        ) AS change (new_max_price, minutes_earlier, minutes_later, dropoff_minutes_later, driver_minutes_later)
    ORDER BY needs_driver, missed_by_cm, driver_id;
END;

COMMENT ON FUNCTION uroad.nearest_misses(int, text, int) IS
    'Drivers who were not candidates, each with the least change, in cents and whole minutes, that would have made '
    'them one. Changes that the rider can make alone come first, then the smaller. A null run_id means the rider''s '
    'last run.';
