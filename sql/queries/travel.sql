-- The statements of uroad_db/travel/.

-- name: clear_times()
-- Each stretch's clear time, in milliseconds: a centimetre takes 36 ms at 1 km/h. A road must be rounded as a whole,
-- not stretch by stretch. So each stretch gets the rounded time to its end, less the rounded time to its start.
SELECT string_agg(int8send(road_key), ''), string_agg(int8send(source), ''), string_agg(int8send(target), ''),
    string_agg(int8send(oneway::int), ''), string_agg(int8send(length_cm), ''),
    string_agg(int8send(greatest(1, div(72 * so_far_cm + speed_kmh, 2 * speed_kmh)
        - div(72 * (so_far_cm - length_cm) + speed_kmh, 2 * speed_kmh))::bigint), '')
FROM (
    SELECT road_key, source, target, oneway, length_cm, speeds.speed_kmh,
        sum(length_cm) OVER (PARTITION BY road.road_id, speeds.speed_kmh ORDER BY road_key) AS so_far_cm
    FROM uroad.road_speeds AS speeds
    JOIN road USING (road_key)
    ORDER BY road_key
) AS stretch

-- name: plane_and_pockets()
SELECT string_agg(float8send(plane_x_cm), ''), string_agg(float8send(plane_y_cm), ''), string_agg(int4send(pocket), '')
FROM (SELECT * FROM node ORDER BY node_key) AS in_order

-- name: store_terms(terms)
SELECT t::text AS literal, terms_id, metric_id, ticks_per_progress, ticks_per_time, stop_ticks,
    least_time(t, top_speed) AS time_of_top_speed_cm, top_speed
FROM store_terms(:terms) AS t

-- name: built_in_speeds(replace)
-- The classes that have their built-in speed, or will have once the imported speeds are forgotten.
SELECT highway, speed_kmh::numeric
FROM default_speed
WHERE :replace OR NOT EXISTS (SELECT FROM imported_speed WHERE highway = default_speed.highway)

-- name: list_traffic()
-- In the form that `uroad traffic import` reads: an hour has one row, unless its days differ.
SELECT hour, percent, CASE WHEN count(*) < 7 THEN string_agg(day_name, ', ' ORDER BY weekday) END AS days
FROM uroad.traffic
GROUP BY hour, percent
ORDER BY hour, min(weekday)

-- name: outranked_classes(highways)
-- For each of these classes, how many of its roads have a speed of their own, and so do not take the class's.
SELECT highway, count(DISTINCT road_id) FILTER (WHERE speed_source <> 'class') AS own, count(DISTINCT road_id) AS roads
FROM uroad.road_speeds
WHERE highway = ANY (:highways)
GROUP BY highway
HAVING bool_or(speed_source <> 'class')
ORDER BY highway

-- name: snap_trips(origin_lons, origin_lats, destination_lons, destination_lats)
-- The nodes at the ends of these trips, in order, or the fault that keeps a trip off the network.
SELECT origin_node, destination_node, (coalesce(given_fault, fault)).*
FROM unnest(:origin_lons::float8[], :origin_lats::float8[], :destination_lons::float8[], :destination_lats::float8[])
        WITH ORDINALITY AS trip (origin_lon, origin_lat, destination_lon, destination_lat, position)
CROSS JOIN LATERAL (
    SELECT coalesce(point_fault('origin', origin_lon, origin_lat), point_fault('destination', destination_lon, destination_lat))
) AS checked (given_fault)
LEFT JOIN LATERAL (
    SELECT * FROM snap_ends(origin_lon, origin_lat, destination_lon, destination_lat, (SELECT max_offset_cm()))
    WHERE (given_fault).reason IS NULL
    OFFSET 0
) AS snapped ON true
ORDER BY position

-- name: unknown_to_network(highways, road_ids)
-- Of these classes and road ids, those that are neither listed nor on the current network. A speed stays listed after
-- its road has gone, and that list must still import.
WITH roads AS MATERIALIZED (
    SELECT road_id, highway FROM road JOIN network ON replaced_at IS NULL AND road_key BETWEEN first_road_key AND last_road_key
)
SELECT ARRAY(SELECT unnest(:highways::text[]) EXCEPT SELECT highway FROM uroad.speeds EXCEPT SELECT highway FROM roads) AS highways,
    ARRAY(SELECT unnest(:road_ids::bigint[]) EXCEPT SELECT road_id FROM uroad.speeds EXCEPT SELECT road_id FROM roads) AS road_ids,
    (SELECT string_agg(highway, ', ' ORDER BY class_key) FROM default_speed) AS classes
