-- No row if there is no such login.
SELECT pg_has_role(pg_roles.oid, nspowner, 'MEMBER') AS is_owner,
    has_schema_privilege(pg_roles.oid, pg_namespace.oid, 'USAGE')
        AND has_table_privilege(pg_roles.oid, 'uroad.daily_totals', 'SELECT') AS reads_views
FROM pg_roles, pg_namespace
WHERE rolname = %(login)s AND rolcanlogin AND nspname = 'uroad'
