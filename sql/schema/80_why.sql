-- Why a run treated a rider as it did. A run stores nothing about the pairs that it drops. So these functions compute
-- the pairs again, from the versions of the requests that the run saw, with 22_rules.sql and 23_bounds.sql.

-- The rider's row in that run or, with no run given, in the last one that they took part in. An error if there is none,
-- or if it can no longer be explained.
CREATE OR REPLACE FUNCTION uroad_private.rider_in_run(wanted_run int, wanted_id text) RETURNS uroad_private.run_rider
LANGUAGE plpgsql STABLE SET search_path FROM CURRENT AS $$
DECLARE
    rider request := find_request('rider', wanted_id);
    result run_rider;
BEGIN
    IF wanted_run IS NOT NULL THEN
        PERFORM finished_run(wanted_run);
    END IF;
    SELECT run_rider.* INTO result
    FROM request JOIN run_rider ON rider_version = version_key
    WHERE request_key = rider.request_key AND (run_id = wanted_run OR wanted_run IS NULL)
    ORDER BY run_id DESC LIMIT 1;
    IF NOT FOUND THEN
        RAISE no_data_found USING MESSAGE = format(
            'Rider "%s" took no part in %s. A run takes open riders whose window reaches its horizon.',
            wanted_id, coalesce('run ' || wanted_run, 'any run so far'));
    ELSIF (finished_run(result.run_id)).network_id <> (current_network()).network_id THEN
        RAISE 'Run % cannot be explained: its road network has been replaced. Its stored results are in the views.',
            result.run_id;
    ELSIF (SELECT origin IS NULL FROM request WHERE version_key = result.rider_version) THEN
        RAISE 'Rider "%" cannot be explained: their locations were erased.', wanted_id;
    END IF;
    RETURN result;
END
$$;

-- A run's drivers who are not erased, with the lengths and times of their pickup and return legs for one rider. They
-- are parallel arrays, or nulls if there are none. wanted_driver and wanted_versions narrow them if given.
CREATE OR REPLACE FUNCTION uroad_private.measure_drivers(
    past uroad_private.run, on_metric int, r uroad_private.request, wanted_driver text, wanted_versions bigint[],
    OUT versions bigint[], OUT pickups_cm int[], OUT returns_cm int[], OUT pickup_times int[], OUT return_times int[]
) LANGUAGE plpgsql STABLE SET search_path FROM CURRENT SET plan_cache_mode = force_custom_plan AS $$
DECLARE
    pool int8multirange := past.driver_versions + '{}';  -- Adding nothing decompresses it once, and not for each row.
    origins int[];
    pickups int[];
    dropoffs int[];
    destinations int[];
BEGIN
    SELECT array_agg(version_key), array_agg(origin_node), array_agg(r.origin_node),
        array_agg(r.destination_node), array_agg(destination_node)
    INTO versions, origins, pickups, dropoffs, destinations
    FROM request
    WHERE version_key BETWEEN lower(pool) AND upper(pool) AND version_key <@ pool AND origin IS NOT NULL
        AND (wanted_driver IS NULL OR request_id = wanted_driver)
        AND (wanted_versions IS NULL OR version_key = ANY (wanted_versions));
    IF versions IS NOT NULL THEN
        pickups_cm := road_costs(0, pickups, origins, backwards => true);
        returns_cm := road_costs(0, dropoffs, destinations, backwards => false);
        -- On metric 0, a leg's time is its length.
        pickup_times := CASE on_metric WHEN 0 THEN pickups_cm ELSE road_costs(on_metric, pickups, origins, true) END;
        return_times := CASE on_metric WHEN 0 THEN returns_cm ELSE road_costs(on_metric, dropoffs, destinations, false) END;
    ELSIF wanted_driver IS NOT NULL THEN
        RAISE no_data_found USING MESSAGE = format('Driver "%s" %s.', wanted_driver, CASE
            WHEN (find_request('driver', wanted_driver)).origin IS NULL
                THEN 'cannot be explained: their locations were erased'
            ELSE format('took no part in run %s. A run takes open drivers who leave within its horizon', past.run_id)
        END);
    END IF;
END
$$;

-- A row for a rider with each of measure_drivers(), with the stage that dropped the pair and the limits that it breaks.
-- There may be 100,000 rows, so they hold only ids and integers. Callers look up the rest for the few that they show.
CREATE OR REPLACE FUNCTION uroad_private.judge_pairs(
    wanted_run int, wanted_rider text, wanted_driver text, wanted_versions bigint[]
) RETURNS TABLE (
    terms_id text, rider_version bigint, driver_version bigint, driver_id text,
    -- The arguments of pair_lengths, and those of pair_times.
    pickup_cm int, rider_trip_cm int, return_cm int, driver_trip_cm int,
    departs_us bigint, leaves_ticks bigint, pickup_ticks bigint, dropoff_ticks bigint, drive_ticks bigint,
    -- By how much the pair breaks each limit, which is 0 or less if it does not.
    early_pickup_ticks bigint, late_pickup_ticks bigint, late_dropoff_ticks bigint, late_arrival_ticks bigint,
    excess_drive_ticks bigint, over_budget_cm bigint,
    -- Why the two may never be paired, and the stage that dropped the pair. Both are null for the chosen pair.
    exclusion text, dropped_by text
)
LANGUAGE plpgsql STABLE SET search_path FROM CURRENT SET jit = off SET work_mem = '128MB'
SET plan_cache_mode = force_custom_plan
SET random_page_cost = 1.1  -- For a few thousand drivers, looking their nodes up is quicker than reading all nodes.
AS $$
#variable_conflict use_column
DECLARE
    result run_rider := rider_in_run(wanted_run, wanted_rider);
    past run := finished_run(result.run_id);
    t terms := (SELECT terms FROM terms WHERE terms.terms_id = past.terms_id);
    as_of_us bigint := epoch_us(past.as_of);
    r request := (SELECT request FROM request WHERE version_key = result.rider_version);
    drivers record := measure_drivers(past, t.metric_id, r, wanted_driver, wanted_versions);
    rider record;  -- The rider's limits.
BEGIN
    IF drivers.versions IS NULL THEN
        RETURN;
    END IF;
    SELECT *, ride_cm(t, trip_time) INTO rider
    FROM rider_limits(t, r), window_cm(t, as_of_us, earliest_us, latest_us),
        avoided_by(r, past.declined_matches, past.apart_keys);

    RETURN QUERY
    WITH driver AS (
        SELECT *, first_departure_us(request, as_of_us), last_departure_us(request), longest_drive_ticks(t, request)
        FROM unnest(drivers.versions, drivers.pickups_cm, drivers.returns_cm, drivers.pickup_times, drivers.return_times)
            AS legs (version_key, pickup_cm, return_cm, pickup_time, return_time)
        JOIN request USING (version_key)
    ),
    -- What the pruning stages test, and the pair's limits in ticks from the driver's departs_at.
    pair AS (
        SELECT version_key, request_id, starts_us, trip_cm, destination_node, pickup_cm, return_cm, pickup_time, return_time,
            CASE WHEN r.origin_node = r.destination_node THEN 'no_trip' ELSE exclusion(
                r.person_id, r.community, rider.declined_drivers, rider.avoided_people, person_id, community, request_key)
            END AS exclusion,
            ends_us >= rider.earliest_us AND passes_euclid(
                rider.opens_cm - last_cm, rider.closes_cm - first_cm,
                longest_legs_cm(
                    range_cm(t, first_departure_us, ends_us, longest_drive_ticks), trip_cm, rider.ride_cm, rider.allowance_cm),
                origin_plane::point <-> r.origin_plane::point, r.destination_plane::point <-> destination_plane::point
            ) AS close_enough,
            ceil(r.destination_plane::point <-> destination_plane::point)::bigint AS straight_return_cm,
            over_budget_cm(pickup_cm, return_cm, trip_cm, rider.allowance_cm), longest_drive_ticks,
            ticks_between(t, starts_us, first_departure_us) AS first_ticks,
            ticks_between(t, starts_us, last_departure_us) AS last_ticks,
            ticks_between(t, starts_us, ends_us) AS arrives_by_ticks,
            ticks_between(t, starts_us, rider.earliest_us) AS earliest_ticks,
            ticks_between(t, starts_us, rider.latest_us) AS latest_ticks,
            ticks_between(t, starts_us, rider.dropoff_by_us) AS dropoff_by_ticks
        FROM driver, departures_cm(t, as_of_us, first_departure_us, last_departure_us)
        OFFSET 0
    ),
    -- The pickup stage knows the pickup by road, but only a lower bound on the return. As a subquery, this test runs
    -- only for the pairs that reach it in the CASE below.
    pickup_stage AS (
        SELECT *, (
            SELECT over_budget_cm(pickup_cm, least_return_cm, trip_cm, rider.allowance_cm) > 0 OR worst_ticks > 0
            FROM (
                SELECT greatest(straight_return_cm, landmark_bound_cm(r.destination_node, destination_node, past.started_at))
                OFFSET 0
            ) AS bound (least_return_cm),
                pair_ticks(t, pickup_time, rider.trip_time, least_time(t, least_return_cm)),
                pair_overruns(
                    first_ticks, last_ticks, arrives_by_ticks, longest_drive_ticks, earliest_ticks, latest_ticks,
                    dropoff_by_ticks, pickup_ticks, dropoff_ticks, drive_ticks)
        ) AS fails_pickup
        FROM pair
    )
    SELECT t.terms_id, r.version_key, version_key, request_id, pickup_cm, r.trip_cm, return_cm, trip_cm,
        starts_us, leaves_ticks, pickup_ticks, dropoff_ticks, drive_ticks,
        early_pickup_ticks, late_pickup_ticks, late_dropoff_ticks, late_arrival_ticks, excess_drive_ticks, over_budget_cm,
        exclusion,
        CASE
            WHEN starts_us > rider.latest_us THEN 'time'
            WHEN exclusion IS NOT NULL OR NOT close_enough THEN 'euclid'
            WHEN fails_pickup THEN 'pickup'
            WHEN over_budget_cm > 0 OR worst_ticks > 0 THEN 'return'  -- The exact test, with both legs by road.
            WHEN version_key IS DISTINCT FROM result.driver_version THEN 'assign'
        END
    FROM pickup_stage, pair_ticks(t, pickup_time, rider.trip_time, return_time),
        pair_overruns(
            first_ticks, last_ticks, arrives_by_ticks, longest_drive_ticks, earliest_ticks, latest_ticks,
            dropoff_by_ticks, pickup_ticks, dropoff_ticks, drive_ticks);
END
$$;

CREATE OR REPLACE FUNCTION uroad.rider_drivers(run_id int, rider_id text)
RETURNS TABLE (
    driver_id text, dropped_by text, barred text, pickup_m numeric, return_m numeric, detour_m numeric, price numeric,
    pickup_at timestamptz, driver_arrives_at timestamptz
)
LANGUAGE sql STABLE SECURITY DEFINER SET search_path FROM CURRENT SET jit = off
BEGIN ATOMIC
    SELECT driver_id, dropped_by, exclusion, pickup_m, return_m, detour_m, price, pickup_at, driver_arrives_at
    FROM uroad_private.judge_pairs(run_id, rider_id, NULL, NULL)
    JOIN uroad_private.terms AS t USING (terms_id),
        uroad_private.pair_lengths(pickup_cm, rider_trip_cm, return_cm, driver_trip_cm, rate_per_km),
        uroad_private.pair_times(t, departs_us, leaves_ticks, pickup_ticks, dropoff_ticks, drive_ticks);
END;

COMMENT ON FUNCTION uroad.rider_drivers(int, text) IS
    'Every driver of a run, with the stage that dropped them for this rider; null for the chosen one. `barred` is '
    '`same_person`, `other_community`, `declined`, `kept_apart` or `no_trip` for a pair that may not be made. Erased '
    'drivers are left out. A null run_id means the rider''s last run.';

CREATE OR REPLACE FUNCTION uroad.explain_pair(run_id int, rider_id text, driver_id text)
RETURNS TABLE (rule text, holds boolean, actual text, required text, margin numeric, margin_unit text)
LANGUAGE sql STABLE SECURITY DEFINER SET search_path FROM CURRENT SET jit = off
BEGIN ATOMIC
    SELECT rule, holds, actual, required, margin, margin_unit
    FROM uroad_private.judge_pairs(run_id, rider_id, coalesce(explain_pair.driver_id, ''), NULL)
    JOIN uroad_private.terms AS t USING (terms_id)
    JOIN uroad_private.request AS rider ON rider.version_key = rider_version
    JOIN uroad_private.request AS driver ON driver.version_key = driver_version,
        uroad_private.pair_lengths(pickup_cm, rider_trip_cm, return_cm, driver_trip_cm, rate_per_km),
        uroad_private.pair_times(t, departs_us, leaves_ticks, pickup_ticks, dropoff_ticks, drive_ticks),
        uroad_private.rider_limits(t, rider),
        uroad_private.moment(earliest_us) AS earliest,
        uroad_private.moment(latest_us) AS latest,
        concat(
            format('pickup at %s, after %s m', date_trunc('second', pickup_at), pickup_m),
            CASE WHEN driver.departs_by IS NOT NULL THEN ', leaving at ' || date_trunc('second', departs_at) END) AS pickup,
        -- The limit on the detour counts at the slowest hour's pace, and so does its margin. The limit's own minutes
        -- and ticks give that pace. A limit of 0 has neither, so one minute stands in for it.
        coalesce(nullif(driver.max_detour_minutes, 0), 1) AS limit_minutes,
        uroad_private.limit_ticks(t, limit_minutes, driver.starts_us, driver.ends_us) AS limit_ticks,
        trim_scale(round(-excess_drive_ticks * limit_minutes * 60 / limit_ticks, 6)) AS spare_s,
        LATERAL (
            VALUES
                ('earliest_pickup', early_pickup_ticks <= 0, pickup, 'not before ' || earliest,
                    trim_scale(extract(epoch FROM pickup_at - earliest)), 'seconds'),
                ('latest_pickup', late_pickup_ticks <= 0, pickup, 'not after ' || latest,
                    trim_scale(extract(epoch FROM latest - pickup_at)), 'seconds'),
                ('dropoff_by', late_dropoff_ticks <= 0, 'drop-off at ' || date_trunc('second', dropoff_at),
                    'not after ' || rider.dropoff_by, trim_scale(extract(epoch FROM rider.dropoff_by - dropoff_at)), 'seconds'),
                ('arrives_by', late_arrival_ticks <= 0,
                    format('arrival at %s, after %s m',
                        date_trunc('second', driver_arrives_at), pickup_m + rider_trip_m + return_m),
                    'not after ' || driver.ends_at,
                    trim_scale(extract(epoch FROM driver.ends_at - driver_arrives_at)), 'seconds'),
                ('max_detour_minutes', excess_drive_ticks <= 0,
                    format('%s minutes more than alone, at the pace of the slowest hour',
                        round(driver.max_detour_minutes - spare_s / 60, 2)),
                    'at most ' || driver.max_detour_minutes, spare_s, 'seconds'),
                ('max_price', over_budget_cm <= 0,
                    format('price %s, for a trip of %s m and a detour of %s m', price, rider_trip_m, detour_m),
                    'at most ' || highest_price, highest_price - price, 'money'),
                ('may_pair', exclusion IS NULL, coalesce(exclusion, 'allowed'),
                    CASE WHEN exclusion IN ('other_community', 'kept_apart') THEN 'one community, and not kept apart'
                        WHEN exclusion = 'no_trip' THEN 'a rider with somewhere to go'
                        ELSE 'two people who have not declined' END,
                    NULL, NULL)
        ) AS checked (rule, holds, actual, required, margin, margin_unit)
    WHERE required IS NOT NULL;  -- Leaves out the optional limits that these requests do not have.
END;

COMMENT ON FUNCTION uroad.explain_pair(int, text, text) IS
    'Each rule that applies to one pair of a run, with its numbers. A negative margin says by how much the rule is '
    'broken. A null run_id means the rider''s last run.';
