-- Removing what is no longer needed, or no longer wanted.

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

-- Erases every version of these requests. One that is open, or booked for a ride still to come, is cancelled.
-- Candidates go too, since distances from many known spots would give a place away.
CREATE OR REPLACE FUNCTION uroad_private.erase(
    request_keys bigint[], OUT requests int, OUT bookings_ended int, OUT routes int, OUT candidates bigint
)
LANGUAGE plpgsql SET search_path FROM CURRENT AS $$
DECLARE
    versions bigint[];
    all_runs int[];
BEGIN
    PERFORM lock_locations();  -- Waits for any run that could still store something about them.
    -- Locked against a purge, which deletes the same candidates in another order.
    all_runs := ARRAY(SELECT run_id FROM run WHERE purged_at IS NULL ORDER BY run_id FOR SHARE);
    PERFORM lock_bookings();
    requests := cardinality(request_keys);
    versions := ARRAY(SELECT version_key FROM request WHERE request_key = ANY (request_keys));

    SELECT count(cancel(kind, request_id)) INTO bookings_ended
    FROM request
    WHERE version_key = ANY (versions) AND replaced_at IS NULL AND (
        state = 'open' OR (SELECT min(pickup_at) FROM uroad.matches WHERE match_id = ANY (active_matches(version_key)))
            > clock_timestamp());

    UPDATE request SET origin = NULL, destination = NULL, origin_plane = NULL, destination_plane = NULL,
        origin_node = NULL, destination_node = NULL, origin_offset_cm = NULL, destination_offset_cm = NULL
    WHERE version_key = ANY (versions);

    UPDATE passenger SET pickup_spot = NULL, dropoff_spot = NULL WHERE rider_version = ANY (versions);
    DELETE FROM route WHERE match_id IN (
        SELECT match_id FROM booking WHERE rider_version = ANY (versions) OR driver_version = ANY (versions));
    GET DIAGNOSTICS routes = ROW_COUNT;
    PERFORM forget_unused_roads();

    DELETE FROM candidate
    WHERE (run_id = ANY (all_runs) AND rider_version = ANY (versions))
        OR (run_id = ANY (all_runs) AND driver_version = ANY (versions));
    GET DIAGNOSTICS candidates = ROW_COUNT;
END
$$;
