SELECT EXISTS (
    SELECT FROM pg_catalog.pg_namespace
    WHERE nspname = 'uroad_private' AND NOT pg_catalog.has_schema_privilege(oid, 'USAGE')
)
