-- The edges of a pgRouting table. Its costs may be in any unit, so they only say which directions are open.
-- A name in braces stands for the table's column, or for NULL if an optional one is absent.
SELECT
    {id}::bigint AS id,
    {source}::bigint AS source,
    {target}::bigint AS target,
    {cost}::float8 AS cost,
    {reverse_cost}::float8 AS reverse_cost,
    coalesce(btrim({oneway}::text), '') AS oneway,
    {length_m}::float8 AS length_m,
    {speed_kmh}::float8 AS speed_kmh,
    coalesce(nullif({maxspeed_forward}::text, ''), {maxspeed}::text) AS forward_limit,
    coalesce(nullif({maxspeed_backward}::text, ''), {maxspeed}::text) AS backward_limit,
    {surface}::text AS surface,
    {smoothness}::text AS smoothness,
    {tracktype}::text AS tracktype,
    coalesce({tag_id}::integer, {class_id}::integer) AS class_id,
    nullif(lower(btrim({highway}::text)), '') AS highway,
    nullif({name}::text, '') AS name,
    lower(btrim({access}::text)) AS access,
    ARRAY[{tunnel}::text, {bridge}::text, {motorroad}::text] AS no_stopping_values,
    -- Only lines are sent, because GEOS crashes on deeply nested collections.
    CASE WHEN ST_GeometryType({geometry}::geometry) IN ('ST_LineString', 'ST_MultiLineString') THEN
        ST_AsBinary(CASE ST_SRID({geometry}::geometry)
            WHEN 0 THEN {geometry}::geometry ELSE ST_Transform({geometry}::geometry, 4326)
        END)
    END AS wkb
FROM {table}
ORDER BY 1
