SELECT string_agg(name, ', ' ORDER BY name)
FROM (
    SELECT name FROM installation, unnest(routines) AS name WHERE to_regprocedure(name) IS NULL
    UNION ALL
    SELECT 'uroad.' || name FROM installation, unnest(views) AS name WHERE to_regclass('uroad.' || name) IS NULL
) AS missing
