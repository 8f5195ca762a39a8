-- Two runs side by side.

-- A request that was changed between the runs counts as another.
CREATE OR REPLACE FUNCTION uroad_private.requests_apart(run_a int, run_b int, OUT only_in_a bigint, OUT only_in_b bigint)
LANGUAGE plpgsql STABLE SET search_path FROM CURRENT AS $$
BEGIN
    WITH saw AS (
        SELECT compared, (finished_run(compared)).driver_versions
            + coalesce((SELECT range_agg(int8range(rider_version, rider_version, '[]')) FROM run_rider WHERE run_id = compared), '{}')
            AS versions
        FROM (SELECT run_a UNION SELECT run_b) AS both_runs (compared)
    )
    SELECT (SELECT count(*) FROM requests_in(a.versions - b.versions)), (SELECT count(*) FROM requests_in(b.versions - a.versions))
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
        uroad_private.requests_apart(run_a, run_b) AS apart, riders, LATERAL (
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
            ('requests_only_in_this_run', apart.only_in_a, apart.only_in_b)
    ) AS compared (measure, in_a, in_b);
END;

COMMENT ON FUNCTION uroad.compare_runs(int, int) IS
    'The settings and totals of two runs side by side, with how many riders fared differently. Either may be a '
    'dry run. `change` is run_b less run_a. Unless `requests_only_in_this_run` is 0 for both, they saw different '
    'requests, and a warning says so; `uroad what-if` compares like with like.';
