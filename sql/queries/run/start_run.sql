-- The lock is taken before the row can be seen, so a run that is alive never looks dead.
WITH buried AS (
    UPDATE run SET status = 'failed', error = 'Its process or its connection ended before it finished.'
    WHERE status = 'running' AND run_id IN (
        SELECT run_id FROM run WHERE purged_at IS NULL AND status = 'running' AND run_died(run_id) FOR UPDATE SKIP LOCKED)
)
INSERT INTO run (dry_run, replay, what_if, as_of, router, network_id, terms_id, horizon_hours,
    riders, drivers, driver_versions, declined_matches, apart_keys)
VALUES (%(dry_run)s, %(replay)s, %(what_if)s, %(as_of)s, %(router)s, %(network_id)s, %(terms_id)s, %(horizon_hours)s,
    %(riders)s, %(drivers)s, %(driver_versions)s, %(declined_matches)s, %(apart_keys)s)
RETURNING run_id, started_at, hold_run(run_id)
