-- Where a user's edge table is, its columns, and which tables of road classes lie beside it.
SELECT
    namespace.nspname,
    relation.relname,
    ARRAY(
        SELECT attname::text
        FROM pg_attribute
        WHERE attrelid = relation.oid AND attnum > 0 AND NOT attisdropped
    ),
    to_regclass(quote_ident(namespace.nspname) || '.configuration') IS NOT NULL,
    to_regclass(quote_ident(namespace.nspname) || '.osm_way_classes') IS NOT NULL
FROM pg_class AS relation
JOIN pg_namespace AS namespace ON namespace.oid = relation.relnamespace
WHERE relation.oid = to_regclass(%(table)s)
