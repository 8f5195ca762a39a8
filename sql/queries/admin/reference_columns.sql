-- Our public views, without any that users have added to the schema.
SELECT relname AS view, obj_description(pg_class.oid, 'pg_class') AS view_comment,
    attname AS name, format_type(atttypid, atttypmod) AS type, col_description(attrelid, attnum) AS comment
FROM installation
JOIN pg_class ON relnamespace = 'uroad'::regnamespace AND relname = ANY (views)
JOIN pg_attribute ON attrelid = pg_class.oid
ORDER BY relname, attnum
