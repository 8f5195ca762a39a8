-- The statements of uroad_db/network/.

-- Reading a user's table of edges

-- name: users_search_path()
-- Puts the user's own search path before ours for this transaction, so that a table's name means what they expect.
SELECT set_config('search_path', concat_ws(', ', nullif(reset_val, ''), setting), true)
FROM pg_settings WHERE name = 'search_path'

-- name: describe_edge_table(table)
-- The table's schema, name and columns, and whether that schema has each of osm2pgrouting's tables of road classes.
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
WHERE relation.oid = to_regclass(:table)

-- name: edge_table_rows()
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

-- name: edge_table_classes()
-- The OpenStreetMap tag behind each tag_id, from osm2pgrouting 2.3 on, and the speed limit that it assumes for a
-- way that has none. Where its mapconfig.xml gives a class no limit, it writes 40 here but 50 in the ways.
SELECT tag_id, tag_key, tag_value, CASE limit_kmh WHEN 40 THEN 50 ELSE limit_kmh END
FROM {schema}.configuration AS tag,
    CAST(to_jsonb(tag) ->> 'maxspeed' AS float8) AS limit_kmh  -- A table made by hand may lack the column.

-- name: edge_table_classes_before_2_3()
-- The OpenStreetMap tag behind each class_id, before osm2pgrouting 2.3.
SELECT way_class.class_id, way_type.name, way_class.name, (to_jsonb(way_class) ->> 'default_maxspeed')::float8
FROM {schema}.osm_way_classes AS way_class
JOIN {schema}.osm_way_types AS way_type USING (type_id)

-- Replacing the network

-- name: network_digest()
-- A hash of the current network's stored rows, which tells one map from another. It is a sum, so their order does not
-- matter. Road keys differ with each load, and projected coordinates may differ between machines, so both are left
-- out. The counts make a network that has lost rows differ from its map, so that loading the map again restores them.
SELECT ARRAY[
    (SELECT sum(hashtextextended(ROW(node_key, lon, lat, takes_stops)::text, 0)) FROM node),
    (
        SELECT sum(hashtextextended(ROW(
            road_id, road.source, target, road.length_cm, oneway, highway, name, maxspeed_kmh, speed_kmh, rough,
            line, stop_line IS NULL
        )::text, 0))
        FROM road, current_network() WHERE road_key BETWEEN first_road_key AND last_road_key
    ),
    (SELECT sum(hashtextextended(ROW(source_exit, target_exit, ST_SnapToGrid(line, 0.01))::text, 0)) FROM private_road),
    (SELECT count(*) FROM edge WHERE metric_id = 0),
    (SELECT count(*) FROM core_edge WHERE metric_id = 0),
    (SELECT count(*) FROM gate WHERE metric_id = 0)
]::text

-- name: stop_names(network_id)
-- A JSON object with the road names at each spot where a car stops on this network. Many stops share a spot, so each
-- spot is looked up once.
WITH spot AS MATERIALIZED (
    SELECT lon, lat, min(car_id) AS car_id
    FROM uroad.stops JOIN car USING (car_id) JOIN run USING (run_id)
    WHERE network_id = :network_id AND lon IS NOT NULL
    GROUP BY lon, lat
)
SELECT jsonb_object_agg(point(lon, lat)::text, (
    SELECT road_names FROM uroad.stops WHERE (car_id, lon, lat) = (spot.car_id, spot.lon, spot.lat) LIMIT 1
))::text
FROM spot

-- name: keep_stop_names(names, network_id)!
-- Stores the names that `stop_names` found before the old roads were deleted. The caller holds the booking lock.
UPDATE passenger
SET pickup_road_names = :names::jsonb ->> pickup_spot::text, dropoff_road_names = :names::jsonb ->> dropoff_spot::text
WHERE seat IS NOT NULL AND car_id IN (SELECT car_id FROM car JOIN run USING (run_id) WHERE network_id = :network_id)

-- name: snap_open_requests()
-- Snaps every open request to the new network. Gives the kind, id and reason of each that does not fit it.
SELECT * FROM snap_again(ARRAY(SELECT version_key FROM request WHERE state = 'open' AND replaced_at IS NULL))

-- What the user is told afterwards

-- name: days_planned_ahead()
-- The days that have requests planned from the staff list, and not yet expired.
SELECT DISTINCT day
FROM planned_request JOIN request AS r USING (request_key)
WHERE replaced_at IS NULL AND state <> 'cancelled' AND expires_at(r) > statement_timestamp()
ORDER BY day

-- name: rides_to_come(row_limit)
-- The earliest booked rides that are still ahead, each with the count of all such rides.
SELECT match_id, pickup_local, rider_id, driver_id, count(*) OVER () AS total
FROM uroad.matches
WHERE status = 'active' AND pickup_at > statement_timestamp()
ORDER BY pickup_at, match_id
LIMIT :row_limit
