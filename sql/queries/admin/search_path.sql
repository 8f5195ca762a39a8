-- Managed servers keep the extensions in a schema of their choosing.
SELECT pg_catalog.set_config('search_path', pg_catalog.concat_ws(', ', 'pg_catalog', 'uroad_private', (
    SELECT pg_catalog.string_agg(DISTINCT extnamespace::regnamespace::text, ', ')
    FROM pg_catalog.pg_extension WHERE extname IN ('postgis', 'pgrouting')
), 'pg_temp'), false)
