-- The edges of an osm2pgrouting table. Its costs are in degrees, so only their sign is used.
-- A name in braces stands for the table's column, or for NULL if an optional one is absent.
SELECT
    edge.id,
    edge.source,
    edge.target,
    edge.forward,
    edge.backward,
    edge.length_m,
    edge.speed_kmh,
    edge.forward_limit_kmh,
    edge.backward_limit_kmh,
    edge.class_id,
    edge.name,
    ST_AsBinary(CASE WHEN ST_SRID(edge.line) = 0 THEN edge.line ELSE ST_Transform(edge.line, 4326) END) AS wkb
FROM (
    SELECT
        {id}::bigint AS id,
        {source}::bigint AS source,
        {target}::bigint AS target,
        coalesce({cost} >= 0, false) AS forward,
        coalesce({reverse_cost} >= 0, false) AS backward,
        {length_m}::float8 AS length_m,
        {speed_kmh}::float8 AS speed_kmh,
        {maxspeed_forward}::float8 AS forward_limit_kmh,
        {maxspeed_backward}::float8 AS backward_limit_kmh,
        coalesce({tag_id}::integer, {class_id}::integer) AS class_id,
        {name}::text AS name,
        {geometry}::geometry AS line
    FROM {table}
) AS edge
ORDER BY edge.id
