-- The sessions at the head of the lock queues in which the given ones stand. With none given, those at the head of
-- every queue in this database, and whoever has the booking lock, for whom the next run would wait.
-- The server shows another login's state and age only to a superuser or a member of pg_read_all_stats.
WITH RECURSIVE in_line (pid) AS (
    SELECT unnest(pg_blocking_pids(pid))
    FROM pg_stat_activity
    WHERE coalesce(pid = ANY (%(waiters)s::int[]), datname = current_database())
        AND coalesce(wait_event_type = 'Lock', state IS NULL)
    UNION
    SELECT pid
    FROM pg_locks
    JOIN pg_class ON pg_class.oid = relation
    WHERE %(waiters)s::int[] IS NULL AND granted AND mode = 'ShareUpdateExclusiveLock'
        AND relname = 'bookings_lock' AND relnamespace = to_regnamespace('uroad_private')
        AND database = (SELECT oid FROM pg_database WHERE datname = current_database())
    UNION
    SELECT unnest(pg_blocking_pids(pid)) FROM in_line
)
SELECT nullif(pid, 0) AS pid,  -- A prepared transaction has no process.
    usename AS login, application_name AS application, state,
    extract(epoch FROM clock_timestamp() - coalesce(xact_start, state_change))::float8 AS age_s
FROM in_line
LEFT JOIN pg_stat_activity USING (pid)
WHERE coalesce(cardinality(pg_blocking_pids(pid)), 0) = 0
ORDER BY pid
