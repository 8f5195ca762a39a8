-- Removing what is no longer needed.

-- Keeps a run's totals, its bookings with their riders' funnels, and each rider's latest reason.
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
    -- Rows that earlier purges kept as the latest, and that this run has superseded.
    DELETE FROM run_rider AS earlier USING run_rider AS own, run
    WHERE own.run_id = old_run AND NOT was_dry AND earlier.rider_version = own.rider_version
        AND earlier.run_id < old_run AND earlier.driver_version IS NULL
        AND run.run_id = earlier.run_id AND run.purged_at IS NOT NULL;
    DELETE FROM run_rider AS old
    WHERE run_id = old_run AND (was_dry OR driver_version IS NULL AND EXISTS (
        SELECT FROM run_rider AS later JOIN run USING (run_id)
        WHERE later.rider_version = old.rider_version AND later.run_id > old_run AND NOT dry_run
    ));
    RETURN dropped;
END
$$;
