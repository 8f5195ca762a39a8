-- Runs: their totals, funnel and candidates, why they left riders over, comparing two, and purging old ones.

-- A pair's distances in metres, and its price. It is inlined, so a column that is not asked for costs nothing.
CREATE OR REPLACE FUNCTION uroad_private.pair_lengths(
    pickup_cm bigint, rider_trip_cm bigint, return_cm bigint, driver_trip_cm bigint, rate_per_km numeric
) RETURNS TABLE (
    pickup_m numeric, rider_trip_m numeric, return_m numeric, driver_trip_m numeric, detour_m numeric, price numeric
)
LANGUAGE sql STABLE PARALLEL SAFE
BEGIN ATOMIC
    SELECT uroad_private.metres(pickup_cm), uroad_private.metres(rider_trip_cm), uroad_private.metres(return_cm),
        uroad_private.metres(driver_trip_cm),
        uroad_private.metres(uroad_private.detour_cm(pickup_cm, rider_trip_cm, return_cm, driver_trip_cm)),
        uroad_private.pair_price(pickup_cm, rider_trip_cm, return_cm, driver_trip_cm, rate_per_km);
END;

CREATE OR REPLACE VIEW uroad.runs AS
SELECT run_id,
    CASE WHEN status = 'running' AND uroad_private.run_died(run_id) THEN 'failed' ELSE status END AS status,
    dry_run, as_of, router, network_id,
    t.speed_kmh::numeric(7, 3), t.rate_per_km::numeric(13, 6), horizon_hours::numeric(11, 6),
    riders, drivers, candidates, matched,
    uroad_private.metres(total_detour_cm)::numeric(18, 2) AS total_detour_m, total_price::numeric(24, 2), seconds,
    status = 'done' AND NOT dry_run AND NOT EXISTS (
        -- A subquery looks each route up. A join might read the routes of every run.
        SELECT FROM uroad_private.booking
        WHERE booking.run_id = run.run_id
            AND (SELECT true FROM uroad_private.route WHERE route.match_id = booking.match_id) IS NULL
    ) AS has_routes,
    error, started_at, finished_at, purged_at,
    cars, optimal, matched_at_most, travel_times, stop_seconds::numeric(7, 3), max_extra_minutes::numeric(11, 6),
    what_if, price_percent, uroad_private.in_minutes(widening_us) AS window_minutes, seats AS seats_for_all,
    as_of AT TIME ZONE timezone AS as_of_local, started_at AT TIME ZONE timezone AS started_local
FROM uroad_private.run
JOIN uroad_private.terms AS t USING (terms_id)
JOIN uroad_private.network USING (network_id);

CALL pg_temp.describe('runs', 'A run of the matcher, with its settings and its totals when it finished.');

CREATE OR REPLACE VIEW uroad.run_stages AS
SELECT run_id * 100::bigint + position AS run_stage_key, run_id, position, stage, pairs_in, pairs_out, seconds
FROM uroad_private.run_stage;

CALL pg_temp.describe('run_stages', 'A stage of a run: the funnel.');

CREATE OR REPLACE VIEW uroad.blocks AS
SELECT (run_id::bigint << 31) + block AS block_key, run_id, dry_run, block, b.riders, b.drivers, b.candidates, b.matched
FROM uroad_private.run_block AS b
JOIN uroad_private.run USING (run_id);

CALL pg_temp.describe('blocks', 'A connected block of a run''s detour table. No candidate joins two blocks.');

CREATE OR REPLACE VIEW uroad.candidates AS
SELECT (c.run_id::bigint << 31) + result.candidates_before + c.position AS candidate_key, c.run_id, dry_run,
    rider.request_id AS rider_id, driver.request_id AS driver_id,
    pickup_m::numeric(14, 2), rider_trip_m::numeric(14, 2), return_m::numeric(14, 2), driver_trip_m::numeric(14, 2),
    detour_m::numeric(14, 2), price::numeric(16, 2), pickup_at, dropoff_at, driver_arrives_at,
    result.block, (result.driver_version = c.driver_version) IS TRUE AS chosen,
    pickup_at AT TIME ZONE timezone AS pickup_local
FROM uroad_private.candidate AS c
JOIN uroad_private.run USING (run_id)
JOIN uroad_private.network USING (network_id)
JOIN uroad_private.terms AS t USING (terms_id)
JOIN uroad_private.request AS rider ON rider.version_key = c.rider_version
JOIN uroad_private.request AS driver ON driver.version_key = c.driver_version
-- The + 0 stops the planner from applying a filter on run_id to this table too. It would then expect a handful of
-- riders in that run, and compare each candidate with every one of them.
LEFT JOIN uroad_private.run_rider AS result ON (result.run_id, result.rider_version) = (c.run_id + 0, c.rider_version)
CROSS JOIN uroad_private.pair_lengths(pickup_cm, rider.trip_cm, return_cm, driver.trip_cm, t.rate_per_km)
CROSS JOIN uroad_private.pair_ticks(
    t, coalesce(pickup_ms, pickup_cm), uroad_private.trip_time(t.metric_id, rider), coalesce(return_ms, return_cm))
CROSS JOIN LATERAL (
    -- The last departure is null, since a candidate is known to keep it. The first is spelt out, since calling
    -- first_departure_us from this subquery would copy the driver's whole row.
    SELECT CASE WHEN driver.departs_by IS NULL THEN 0 ELSE uroad_private.departure_ticks(
        uroad_private.ticks_between(t, driver.starts_us, greatest(driver.starts_us, uroad_private.epoch_us(as_of))), NULL,
        uroad_private.ticks_between(t, driver.starts_us, uroad_private.span_start_us(t, rider)), pickup_ticks)
    END
    OFFSET 0  -- Makes this a plain value, without which the planner would not inline after_ticks_us.
) AS departure (leaves_ticks)
CROSS JOIN uroad_private.pair_times(t, driver.starts_us, leaves_ticks, pickup_ticks, dropoff_ticks, drive_ticks);

CALL pg_temp.describe('candidates',
    'A pair that keeps the rules: a cell of a run''s detour table. Its times and price are those of a car of one.');

-- A reason's code as a sentence. Each claims no more than the run established.
CREATE OR REPLACE FUNCTION uroad_private.explanation(reason text) RETURNS text
LANGUAGE sql IMMUTABLE PARALLEL SAFE
RETURN CASE reason
    WHEN 'price_below_minimum' THEN 'The highest price is below the lowest possible price of the trip.'
    WHEN 'no_driver_at_that_time' THEN 'No driver is on the road during the pickup window.'
    WHEN 'no_driver_close_enough' THEN
        'No driver on the road at that time passes close enough to keep the limits, even in a straight line.'
    WHEN 'no_driver_fits' THEN
        'Some drivers pass close enough in a straight line, but each breaks a rule or may not take this rider.'
    WHEN 'candidates_taken' THEN 'Every candidate was given to someone else.'
    WHEN 'candidates_withdrawn' THEN
        'Candidates cancelled, changed, left or were booked elsewhere during the run; any others went to someone else.'
    WHEN 'withdrawn_during_run' THEN 'The request was cancelled, changed or booked elsewhere during the run.'
    WHEN 'no_trip' THEN 'The origin and the destination snap to the same spot, so there is nowhere to go.'
    WHEN 'person_already_booked' THEN 'The same person is booked to ride or to drive at an overlapping time.'
    WHEN 'round_trip_waiting' THEN
        'The round trip waits until at least two rides are submitted, and all of them can take part in one run.'
    WHEN 'round_trip_incomplete' THEN 'This ride had candidates, but not every ride of the round trip got a seat.'
    WHEN 'candidates_not_free' THEN
        'Every candidate was given to someone else, or is a person who cannot drive then because of their other plans.'
    WHEN 'booking_ended' THEN 'The rider was booked, but that was cancelled or declined, and no run has seen them since.'
    WHEN 'not_chosen' THEN 'A candidate was free, but the best answer that the run found has no seat for this rider.'
END;

CREATE OR REPLACE VIEW uroad.rider_funnel AS
SELECT run_rider_key, run_id, dry_run, rider.request_id AS rider_id,
    run.drivers, after_time, after_euclid, after_pickup, result.candidates, block,
    driver.request_id AS driver_id, reason
FROM uroad_private.run_rider AS result
JOIN uroad_private.run USING (run_id)
JOIN uroad_private.request AS rider ON rider.version_key = rider_version
LEFT JOIN uroad_private.request AS driver ON driver.version_key = driver_version;

CALL pg_temp.describe('rider_funnel', 'A rider in a run: how many drivers each stage left them, and the outcome.');

CREATE OR REPLACE VIEW uroad.unmatched_riders AS
SELECT run_rider_key, run_id, dry_run, rider_id, reason, uroad_private.explanation(reason) AS explanation
FROM uroad.rider_funnel
WHERE reason IS NOT NULL;

CALL pg_temp.describe('unmatched_riders',
    'A rider whom a run left over, with the reason: once for each run. To count riders, use `rider_outcomes`.');

CREATE OR REPLACE FUNCTION uroad_private.finished_run(wanted int) RETURNS uroad_private.run
LANGUAGE plpgsql STABLE SET search_path FROM CURRENT AS $$
DECLARE
    found_run run;
BEGIN
    SELECT * INTO found_run FROM run WHERE run_id = wanted;
    IF NOT FOUND THEN
        RAISE no_data_found USING MESSAGE = format('There is no run %s. `uroad status` lists the last runs.', wanted);
    ELSIF found_run.status <> 'done' THEN
        RAISE 'Run % has not finished, so it has no results.', wanted;
    ELSIF found_run.purged_at IS NOT NULL THEN
        RAISE 'Run % was purged, so only its totals and bookings remain.', wanted;
    END IF;
    RETURN found_run;
END
$$;

-- How many requests only one of two runs saw, with a warning if there are any. A request that was changed between the
-- runs counts as two different ones.
CREATE OR REPLACE FUNCTION uroad_private.count_unshared_requests(
    run_a int, run_b int, OUT only_in_a bigint, OUT only_in_b bigint
) LANGUAGE plpgsql STABLE SET search_path FROM CURRENT AS $$
BEGIN
    WITH saw AS (
        SELECT compared, (finished_run(compared)).driver_versions + coalesce(
            (SELECT range_agg(int8range(rider_version, rider_version, '[]')) FROM run_rider WHERE run_id = compared), '{}'
        ) AS versions
        FROM (SELECT run_a UNION SELECT run_b) AS both_runs (compared)
    )
    SELECT (SELECT count(*) FROM requests_in(a.versions - b.versions)),
        (SELECT count(*) FROM requests_in(b.versions - a.versions))
    INTO only_in_a, only_in_b
    FROM saw AS a, saw AS b
    WHERE a.compared = run_a AND b.compared = run_b;
    IF only_in_a + only_in_b > 0 THEN
        RAISE WARNING 'Runs % and % saw different requests, so their totals do not show the effect of their terms.', run_a, run_b
        USING HINT = '`uroad what-if` replays the same requests on changed terms.';
    END IF;
END
$$;

CREATE OR REPLACE FUNCTION uroad.compare_runs(run_a int, run_b int)
RETURNS TABLE (measure text, in_run_a numeric, in_run_b numeric, change numeric)
LANGUAGE sql STABLE SECURITY DEFINER SET search_path FROM CURRENT
BEGIN ATOMIC
    WITH choice AS (
        SELECT a.driver_id AS driver_a, b.driver_id AS driver_b
        FROM (SELECT rider_id, driver_id FROM uroad.rider_funnel WHERE run_id = run_a) AS a
        FULL JOIN (SELECT rider_id, driver_id FROM uroad.rider_funnel WHERE run_id = run_b) AS b USING (rider_id)
    ), riders AS (
        SELECT count(driver_a) FILTER (WHERE driver_b IS NULL) AS only_in_a,
            count(driver_b) FILTER (WHERE driver_a IS NULL) AS only_in_b,
            count(*) FILTER (WHERE driver_a <> driver_b) AS moved
        FROM choice
    )
    SELECT measure, in_a, in_b, in_b - in_a
    FROM uroad_private.finished_run(run_a) AS a JOIN uroad_private.terms AS a_terms ON a_terms.terms_id = a.terms_id,
        uroad_private.finished_run(run_b) AS b JOIN uroad_private.terms AS b_terms ON b_terms.terms_id = b.terms_id,
        uroad_private.count_unshared_requests(run_a, run_b) AS unshared, riders, LATERAL (
        VALUES
            ('speed_kmh', a_terms.speed_kmh, b_terms.speed_kmh),
            ('rate_per_km', a_terms.rate_per_km, b_terms.rate_per_km),
            ('riders', a.riders, b.riders),
            ('drivers', a.drivers, b.drivers),
            ('candidates', a.candidates, b.candidates),
            ('matched', a.matched, b.matched),
            ('total_detour_m', uroad_private.metres(a.total_detour_cm), uroad_private.metres(b.total_detour_cm)),
            ('total_price', a.total_price, b.total_price),
            ('mean_detour_m', round(uroad_private.metres(a.total_detour_cm) / nullif(a.matched, 0), 2),
                round(uroad_private.metres(b.total_detour_cm) / nullif(b.matched, 0), 2)),
            ('mean_price', round(a.total_price / nullif(a.matched, 0), 2),
                round(b.total_price / nullif(b.matched, 0), 2)),
            ('matched_only_in_this_run', riders.only_in_a, riders.only_in_b),
            ('matched_to_another_driver', moved, moved),
            ('cars', a.cars, b.cars),
            ('requests_only_in_this_run', unshared.only_in_a, unshared.only_in_b)
    ) AS compared (measure, in_a, in_b);
END;

COMMENT ON FUNCTION uroad.compare_runs(int, int) IS
    'The settings and totals of two runs side by side, with how many riders fared differently. Either may be a '
    'dry run. `change` is run_b less run_a. Unless `requests_only_in_this_run` is 0 for both, they saw different '
    'requests, and a warning says so; `uroad what-if` compares like with like.';

-- Deletes a run's candidates, blocks and proposed cars, and returns how many candidates there were. It keeps the run's
-- totals, its bookings with their riders' funnels, and each rider's latest reason.
CREATE OR REPLACE FUNCTION uroad_private.purge_run(old_run int) RETURNS bigint
LANGUAGE plpgsql SET search_path FROM CURRENT AS $$
DECLARE
    was_dry boolean;
    dropped bigint;
BEGIN
    UPDATE run SET purged_at = clock_timestamp(), driver_versions = NULL, declined_matches = NULL, apart_keys = NULL,
        status = replace(status, 'running', 'failed')  -- Only a run that died is purged unfinished.
    WHERE run_id = old_run AND purged_at IS NULL
    RETURNING dry_run INTO was_dry;
    DELETE FROM candidate WHERE run_id = old_run;
    GET DIAGNOSTICS dropped = ROW_COUNT;
    DELETE FROM run_block WHERE run_id = old_run;
    DELETE FROM car WHERE run_id = old_run AND status = 'proposed';
    -- Reasons that earlier purges kept as a rider's latest, and that this run has superseded.
    DELETE FROM run_rider AS earlier USING run_rider AS own, run
    WHERE own.run_id = old_run AND NOT was_dry AND earlier.rider_version = own.rider_version
        AND earlier.run_id < old_run AND earlier.driver_version IS NULL
        AND run.run_id = earlier.run_id AND run.purged_at IS NOT NULL;
    -- All rows of a dry run, or else this run's reasons that a later real run has superseded.
    DELETE FROM run_rider AS old
    WHERE run_id = old_run AND (was_dry OR driver_version IS NULL AND EXISTS (
        SELECT FROM run_rider AS later JOIN run USING (run_id)
        WHERE later.rider_version = old.rider_version AND later.run_id > old_run AND NOT dry_run
    ));
    RETURN dropped;
END
$$;
