-- A schema of the login's own name comes first, if it is given one, so that its own tables go there.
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
