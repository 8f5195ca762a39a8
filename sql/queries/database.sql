-- The statements of uroad_db/database/.

-- Connections ---------------------------------------------

-- name: set_session_settings()
-- Our locks rely on read committed, and no timeout meant for interactive use may cut a long step short.
-- The keepalives free our locks about a minute after our machine vanishes, where the default is two hours.
SELECT pg_catalog.set_config(name, value, false)
FROM (VALUES
    ('default_transaction_isolation', 'read committed'),
    ('statement_timeout', '0'),
    ('transaction_timeout', '0'),
    ('lock_timeout', '0'),
    ('idle_in_transaction_session_timeout', '0'),
    ('idle_session_timeout', '0'),
    ('tcp_keepalives_idle', '30'),
    ('tcp_keepalives_interval', '10'),
    ('tcp_keepalives_count', '3'),
    ('DateStyle', 'ISO'),
    ('extra_float_digits', '3'),
    ('cursor_tuple_fraction', '1'),  -- We read every cursor to its end.
    ('jit', 'off'),
    ('work_mem', '64MB')
) AS wanted (name, value)
WHERE pg_catalog.current_setting(name, true) IS NOT NULL  -- transaction_timeout came with PostgreSQL 17.

-- name: set_search_path()
-- The extensions' schema is looked up, since a managed server may keep them anywhere.
SELECT pg_catalog.set_config('search_path', pg_catalog.concat_ws(', ', 'pg_catalog', 'uroad_private', (
    SELECT pg_catalog.string_agg(DISTINCT extnamespace::regnamespace::text, ', ')
    FROM pg_catalog.pg_extension WHERE extname IN ('postgis', 'pgrouting')
), 'pg_temp'), false)

-- name: lacks_private_schema()
-- Whether schema uroad_private exists and this login may not use it.
SELECT EXISTS (
    SELECT FROM pg_catalog.pg_namespace
    WHERE nspname = 'uroad_private' AND NOT pg_catalog.has_schema_privilege(oid, 'USAGE')
)

-- name: blockers(waiters)
-- The sessions at the head of the lock queues in which the processes `waiters` wait. If `waiters` is NULL, those at the
-- head of every queue in this database, and also whoever holds the booking lock, since the next run would wait for it.
-- The server shows another login's state and age only to a superuser or a member of pg_read_all_stats.
WITH RECURSIVE in_line (pid) AS (
    SELECT unnest(pg_blocking_pids(pid))
    FROM pg_stat_activity
    WHERE coalesce(pid = ANY (:waiters::int[]), datname = current_database())
        AND coalesce(wait_event_type = 'Lock', state IS NULL)
    UNION
    SELECT pid
    FROM pg_locks
    JOIN pg_class ON pg_class.oid = relation
    WHERE :waiters::int[] IS NULL AND granted AND mode = 'ShareUpdateExclusiveLock'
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

-- Upgrades ------------------------------------------------

-- name: lock_out_other_upgrades()
-- Makes upgrades take turns. Creating a view waits for any open transaction that has created one of the same name,
-- even if it has dropped it since. This lock works on an empty database, and only the owner can take it.
DO $$
BEGIN
    BEGIN
        IF to_regnamespace('uroad_private') IS NULL THEN
            CREATE SCHEMA uroad_private;
        END IF;
    EXCEPTION WHEN unique_violation OR duplicate_schema THEN
        NULL;  -- Another upgrade has just made it.
    END;
    CREATE VIEW uroad_private.upgrade_under_way AS SELECT;
    DROP VIEW uroad_private.upgrade_under_way;
END
$$

-- name: installed_extensions(names)
-- PostGIS comes first, since pgRouting needs it.
SELECT name, installed_version, default_version
FROM pg_available_extensions
WHERE name = ANY (:names) AND installed_version IS NOT NULL
ORDER BY name DESC

-- name: lock_views()
-- Takes every lock that replacing sql/schema needs. The outermost view comes first, as it does for a query.
DO $$
DECLARE
    ours record;
BEGIN
    FOR ours IN
        SELECT oid::regclass AS name, relowner::regrole AS owner
        FROM pg_class, uroad_private.installation
        WHERE relkind = 'v' AND (relnamespace = to_regnamespace('uroad_private')
            OR relnamespace = to_regnamespace('uroad') AND relname = ANY (views))
        ORDER BY oid DESC
    LOOP
        -- This changes nothing, and locks only the view. LOCK would lock the tables under it too.
        EXECUTE format('ALTER VIEW %s OWNER TO %s', ours.name, ours.owner);
    END LOOP;
    LOCK uroad_private.booking IN SHARE ROW EXCLUSIVE MODE;  -- To replace its trigger.
END
$$

-- name: lock_tables()
-- Locks every table, since a migration may alter any. If the migration itself had to wait for a reader, everybody else
-- would queue behind it.
DO $$
BEGIN
    EXECUTE (
        SELECT format('LOCK %s', string_agg(oid::regclass::text, ', '))
        FROM pg_class WHERE relkind = 'r' AND relnamespace = 'uroad_private'::regnamespace
    );
END
$$

-- name: routine_versions()
-- Each function's signature, and the version of its catalogue row. Replacing a function changes that version, even
-- within one transaction, so comparing before and after shows which functions sql/schema defines.
SELECT format('%s.%I(%s)', pronamespace::regnamespace, proname, oidvectortypes(proargtypes)), concat(xmin, ctid)
FROM pg_proc
WHERE pronamespace IN ('uroad'::regnamespace, 'uroad_private'::regnamespace)

-- Roles and logins ----------------------------------------

-- name: grant_privileges()
-- Grants the two roles their privileges. Users' own grants stay. The only thing revoked is PUBLIC's default right to
-- execute functions, through which both roles could otherwise call every function.
DO $$
DECLARE
    analyst boolean := to_regrole('uroad_analyst') IS NOT NULL;
    intake boolean := to_regrole('uroad_intake') IS NOT NULL;
    routine record;
    view_name text;
BEGIN
    FOR routine IN
        SELECT oid::regprocedure AS signature, proname,
            pronamespace = 'uroad'::regnamespace AS is_public, provolatile <> 'v' AS only_reads
        FROM pg_proc
        WHERE oid IN (SELECT to_regprocedure(unnest(routines)) FROM uroad_private.installation)
    LOOP
        IF NOT routine.is_public AND (routine.only_reads OR routine.proname = 'run_died') THEN
            -- Reading a view needs the right to execute the functions in it. Nobody can call these directly, as
            -- they may not use the private schema.
            EXECUTE format('GRANT EXECUTE ON FUNCTION %s TO PUBLIC', routine.signature);
        ELSE
            EXECUTE format('REVOKE ALL ON FUNCTION %s FROM PUBLIC', routine.signature);
        END IF;
        CONTINUE WHEN NOT routine.is_public;
        IF analyst AND routine.only_reads THEN
            EXECUTE format('GRANT EXECUTE ON FUNCTION %s TO uroad_analyst', routine.signature);
        END IF;
        IF intake AND routine.proname IN (
            'quote', 'quotes', 'cancel_driver', 'cancel_rider', 'decline', 'keep_apart', 'driver_result', 'rider_result'
        ) THEN
            EXECUTE format('GRANT EXECUTE ON FUNCTION %s TO uroad_intake', routine.signature);
        END IF;
    END LOOP;

    IF analyst THEN
        GRANT USAGE ON SCHEMA uroad TO uroad_analyst;
        FOR view_name IN SELECT unnest(views) FROM uroad_private.installation LOOP
            EXECUTE format('GRANT SELECT ON uroad.%I TO uroad_analyst', view_name);
        END LOOP;
    END IF;
    IF intake THEN
        GRANT USAGE ON SCHEMA uroad TO uroad_intake;
        GRANT INSERT ON uroad.drivers, uroad.riders TO uroad_intake;
    END IF;
END
$$

-- name: login_search_path()
-- The schemas of a new login's search path. If it is ever given a schema of its own name, its tables go there.
SELECT name
FROM (
    VALUES (1, '$user'), (2, 'uroad'), (3, 'public')
    UNION ALL
    SELECT 4, nspname::text
    FROM pg_extension JOIN pg_namespace ON pg_namespace.oid = extnamespace
    WHERE extname IN ('postgis', 'pgrouting')
) AS path (position, name)
GROUP BY name
ORDER BY min(position), name

-- Time zones ----------------------------------------------

-- name: zone_spelling(timezone)
-- No row if the server does not know the zone.
SELECT name FROM pg_timezone_names WHERE lower(name) = lower(:timezone)

-- name: zone_coming_year(timezone)
-- Sample times over the coming year, and the server's UTC offset at each, as two arrays.
SELECT array_agg(epoch_s), array_agg(utc_offset_s(:timezone, epoch_s)) FROM coming_year_s() AS epoch_s

-- name: zone_stale_traffic()
-- One row if, in the coming year, the UTC offsets stored with the traffic differ from the server's. Otherwise none.
SELECT epoch_s
FROM traffic, current_network(), coming_year_s() AS epoch_s
WHERE era_offsets_s[width_bucket(epoch_s * 1000000, era_starts_us)] <> utc_offset_s(timezone, epoch_s)
LIMIT 1

-- name: rename_zone(timezone, old_name)
UPDATE network SET timezone = :timezone WHERE timezone = :old_name RETURNING replaced_at IS NULL AS is_current

-- The SQL reference, for scripts/sql-reference ------------

-- name: reference_columns()
-- Our public views, without any that users have added to the schema.
SELECT relname AS view, obj_description(pg_class.oid, 'pg_class') AS view_comment,
    attname AS name, format_type(atttypid, atttypmod) AS type, col_description(attrelid, attnum) AS comment
FROM installation
JOIN pg_class ON relnamespace = 'uroad'::regnamespace AND relname = ANY (views)
JOIN pg_attribute ON attrelid = pg_class.oid
ORDER BY relname, attnum

-- name: reference_functions()
SELECT proname AS name, pg_get_function_arguments(oid) AS arguments, pg_get_function_result(oid) AS result,
    obj_description(oid, 'pg_proc') AS comment
FROM pg_proc
WHERE pronamespace = 'uroad'::regnamespace AND oid IN (SELECT to_regprocedure(unnest(routines)) FROM installation)
ORDER BY proname
