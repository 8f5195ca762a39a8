-- Tells one map from another, by the stored rows of the current network. Sums make the order of the rows not matter.
-- Road keys differ with each load, and projected coordinates may differ between machines, so both are left out.
-- The counts make a network that has lost rows differ from its map, so that loading the map again mends it.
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
