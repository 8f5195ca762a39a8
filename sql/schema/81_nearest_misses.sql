-- The least changes that would have given a rider a candidate.

-- The fewest whole minutes by which a limit must move, later (1) or earlier (-1), to take in a moment that lies so
-- many ticks after from_us. Null if none are needed.
CREATE OR REPLACE FUNCTION uroad_private.minutes_to_move(
    t uroad_private.terms, limit_us bigint, direction int, from_us bigint, ticks bigint
) RETURNS int
LANGUAGE sql IMMUTABLE PARALLEL SAFE
RETURN (
    -- The moment is rounded to a microsecond, so the exact test may ask for a minute more.
    SELECT nullif(min(minutes), 0)
    FROM greatest(0, ceil(direction * (uroad_private.after_ticks_us(t, from_us, ticks) - limit_us) / 60000000.0)::int) AS about,
        generate_series(about, about + 1) AS minutes
    WHERE direction * (uroad_private.ticks_between(t, from_us, limit_us + direction * minutes * 60000000::bigint) - ticks) >= 0
);

-- The least whole limit on the detour that allows so many extra ticks, if the present one does not.
CREATE OR REPLACE FUNCTION uroad_private.detour_minutes_needed(
    t uroad_private.terms, present numeric, from_us bigint, to_us bigint, extra_ticks bigint
) RETURNS int
LANGUAGE sql IMMUTABLE PARALLEL SAFE
RETURN CASE WHEN uroad_private.limit_ticks(t, present, from_us, to_us) < extra_ticks THEN (
    SELECT minutes FROM generate_series(floor(present)::int + 1, 10080) AS minutes
    WHERE uroad_private.limit_ticks(t, minutes, from_us, to_us) >= extra_ticks
    LIMIT 1
) END;

CREATE OR REPLACE FUNCTION uroad_private.minutes(count int) RETURNS text
LANGUAGE sql IMMUTABLE PARALLEL SAFE
RETURN count || CASE count WHEN 1 THEN ' minute' ELSE ' minutes' END;

-- To weigh money against minutes, both count as the distance by which the limit is missed.
CREATE OR REPLACE FUNCTION uroad.nearest_misses(run_id int, rider_id text, how_many int DEFAULT 5)
RETURNS TABLE (
    driver_id text, suggestion text, new_max_price numeric, new_earliest_pickup timestamptz,
    new_latest_pickup timestamptz, new_arrives_by timestamptz, price numeric, pickup_at timestamptz
)
LANGUAGE sql STABLE SECURITY DEFINER SET search_path FROM CURRENT SET jit = off SET work_mem = '128MB'
BEGIN ATOMIC
    WITH miss AS MATERIALIZED (
        SELECT judged.*, overdue > 0 OR too_long > 0 AS needs_driver,
            CASE
                WHEN greatest(overdue, too_long, late_dropoff) > 0 OR too_dear_cm > 0 AND greatest(too_early, too_late) > 0
                    THEN NULL
                WHEN too_dear_cm > 0 THEN 'price'
                WHEN too_early > 0 THEN 'earlier'
                ELSE 'later'
            END AS sole_change,
            (greatest(0, too_early, too_late, late_dropoff)::float8 + greatest(0, overdue, too_long))
                * t.top_speed / t.ticks_per_clear_us / 36000000 + greatest(0, too_dear_cm) AS missed_by_cm
        FROM uroad_private.judge(run_id, rider_id, NULL) AS judged
        JOIN uroad_private.terms AS t USING (terms_id)
        WHERE barred IS NULL AND dropped_by <> 'assign'
    ), shown AS MATERIALIZED (
        -- After the smallest change of all, that of the price alone and of each end of the window alone.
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
            'accept a pickup ' || uroad_private.minutes(minutes_earlier) || ' earlier',
            'accept a pickup ' || uroad_private.minutes(minutes_later) || ' later',
            'accept a drop-off ' || uroad_private.minutes(dropoff_minutes_later) || ' later',
            'ask the driver to arrive ' || uroad_private.minutes(driver_minutes_later) || ' later',
            'ask the driver to allow a detour of ' || uroad_private.minutes(uroad_private.detour_minutes_needed(
                t, driver.max_detour_minutes, departs_us, driver.ends_us + coalesce(driver_minutes_later, 0) * 60000000::bigint,
                drive_ticks - uroad_private.trip_time(t.metric_id, driver) * t.ticks_per_time))),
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
