-- The road network: its roads, snapping a point to one of its nodes, and the speed of each road.

CREATE OR REPLACE FUNCTION uroad_private.current_network() RETURNS uroad_private.network
LANGUAGE plpgsql STABLE AS $$
DECLARE
    current uroad_private.network;
BEGIN
    SELECT * INTO current FROM uroad_private.network WHERE replaced_at IS NULL;
    IF NOT FOUND THEN
        RAISE 'No road network is loaded yet. Load one with `uroad network load PATH`.';
    END IF;
    RETURN current;
END
$$;

-- Deletes the roads of replaced networks, except those that a stored route uses.
CREATE OR REPLACE FUNCTION uroad_private.forget_unused_roads() RETURNS void
LANGUAGE plpgsql SET search_path FROM CURRENT AS $$
DECLARE
    last_old_key int := (SELECT max(last_road_key) FROM network WHERE replaced_at IS NOT NULL);
BEGIN
    DELETE FROM road
    WHERE road_key <= last_old_key AND NOT EXISTS (
        SELECT FROM route, unnest(pickup_roads || rider_trip_roads || return_roads || driver_trip_roads) AS used (signed_key)
        WHERE abs(signed_key) = road_key
    );
END
$$;

CREATE OR REPLACE VIEW uroad.networks AS
SELECT network_id, replaced_at IS NULL AS is_current, source, attribution, timezone,
    junctions, roads, oneway_roads, (length_cm * 0.00001)::numeric(14, 3) AS length_km,
    junctions_left_out, roads_left_out,
    ST_XMin(extent)::numeric(9, 6) AS west_lon, ST_YMin(extent)::numeric(9, 6) AS south_lat,
    ST_XMax(extent)::numeric(9, 6) AS east_lon, ST_YMax(extent)::numeric(9, 6) AS north_lat,
    network_id IN (SELECT network_id FROM uroad_private.distance_index) AS has_index,
    loaded_at, replaced_at
FROM uroad_private.network;

CALL pg_temp.describe('networks', 'A road network that is loaded, or once was.');

CREATE OR REPLACE VIEW uroad.road_lines AS
SELECT road_key, network_id, road_id, name AS road_name, highway, oneway, maxspeed_kmh,
    uroad_private.metres(road.length_cm)::numeric(14, 2) AS length_m, line::geometry(LineString, 4326) AS geom,
    speed_kmh AS source_speed_kmh
FROM uroad_private.road
JOIN uroad_private.network ON road_key BETWEEN first_road_key AND last_road_key;

CALL pg_temp.describe('road_lines',
    'A stretch of road, at most 500 m long, for a map. A replaced network keeps those that its routes use.');

-- Snapping

-- The node for a point that is not on one: the nearer end of the nearest road on which a car may stop, so at most 250 m
-- along it. If a private road is nearer still, the node is the exit by which that road joins the network.
-- Distances are compared in Mercator, which keeps proportions around any one point.
CREATE OR REPLACE FUNCTION uroad_private.nearest_stop_node(
    lon float8, lat float8, OUT node_key int, OUT offset_cm bigint, OUT road_gap_cm bigint
) LANGUAGE plpgsql STABLE SET search_path FROM CURRENT AS $$
DECLARE
    spot geometry := ST_Transform(ST_Point(lon, greatest(-89.9, least(89.9, lat)), 4326), 3395);
    -- Mercator's scale at this latitude. The constant is the square of the eccentricity of WGS 84.
    cm_per_unit float8 := 100 * cosd(lat) / sqrt(1 - 0.00669438 * sind(lat) ^ 2);
    gap float8;
BEGIN
    SELECT stop.node_key, nearest.gap, 100 * ST_Distance(
        ST_Point(stop.lon, stop.lat, 4326)::geography, ST_Point(nearest_stop_node.lon, nearest_stop_node.lat, 4326)::geography)
    INTO node_key, gap, offset_cm
    FROM (
        SELECT * FROM (
            (
                SELECT stop_line <-> spot, false, road_key, source, target, 0.5::float8, stop_line
                FROM road WHERE stop_line IS NOT NULL
                ORDER BY 1 FETCH FIRST ROW WITH TIES
            )
            UNION ALL
            (
                SELECT line <-> spot, true, private_road_key, source_exit, target_exit, source_share, line
                FROM private_road
                ORDER BY 1 FETCH FIRST ROW WITH TIES
            )
        ) AS near (gap, is_private, road_key, source, target, source_share, line)
        ORDER BY near.gap, is_private, road_key LIMIT 1
    ) AS nearest
    JOIN node AS stop
        ON stop.node_key = CASE WHEN ST_LineLocatePoint(line, spot) <= source_share THEN source ELSE target END;
    road_gap_cm := least(gap * cm_per_unit, offset_cm);
END
$$;

-- offset_cm is from the point to its node, and road_gap_cm from the point to the nearest road. A point exactly on a
-- node takes the first branch, and LIMIT 1 then spares the search.
CREATE OR REPLACE FUNCTION uroad_private.snap_point(lon float8, lat float8)
RETURNS TABLE (node_key int, offset_cm bigint, road_gap_cm bigint, plane geometry)
LANGUAGE sql STABLE
BEGIN ATOMIC
    (
        SELECT node_key, 0::bigint, 0::bigint, ST_Point(plane_x_cm, plane_y_cm)
        FROM uroad_private.node
        WHERE node.lon = snap_point.lon AND node.lat = snap_point.lat AND takes_stops
        ORDER BY node_key LIMIT 1
    )
    UNION ALL
    SELECT node_key, nearest.offset_cm, nearest.road_gap_cm, ST_Point(plane_x_cm, plane_y_cm)
    FROM uroad_private.nearest_stop_node(snap_point.lon, snap_point.lat) AS nearest
    JOIN uroad_private.node USING (node_key)
    LIMIT 1;
END;

-- Speeds, which count only while travel_times is `roads`.

CREATE OR REPLACE VIEW uroad_private.default_speed (class_key, highway, speed_kmh) AS
VALUES
    (1, 'motorway', 100), (2, 'trunk', 70), (3, 'primary', 45), (4, 'secondary', 40), (5, 'tertiary', 35),
    (6, 'residential', 25), (7, 'service', 15), (8, 'living_street', 15),
    (9, 'motorway_link', 50), (10, 'trunk_link', 40), (11, 'primary_link', 30), (12, 'secondary_link', 25),
    (13, 'tertiary_link', 20), (14, 'unclassified', 25), (15, 'other', 25);

CREATE OR REPLACE VIEW uroad.speeds AS
SELECT coalesce(class_key, 100 + speed_key) AS speed_key, highway, road_id,
    coalesce(imported.speed_kmh, built_in.speed_kmh)::numeric AS speed_kmh, imported.speed_kmh IS NOT NULL AS imported
FROM uroad_private.default_speed AS built_in
FULL JOIN uroad_private.imported_speed AS imported USING (highway);

CALL pg_temp.describe('speeds',
    'The speed of a class of road, or one imported for a single road. Class `other` serves roads of any class not '
    'listed, or of none. `road_speeds` shows which speed each road takes.');

-- A road's speed is the first that exists of: one imported for that road, its source's own, a share of its speed limit,
-- and its class's. A rough surface caps all but the first.
CREATE OR REPLACE VIEW uroad.road_speeds AS
SELECT road_key, road.road_id, name AS road_name, road.highway, chosen.speed_kmh, speed_source
FROM uroad_private.road
JOIN uroad_private.network ON replaced_at IS NULL AND road_key BETWEEN first_road_key AND last_road_key
LEFT JOIN uroad_private.imported_speed AS own ON own.road_id = road.road_id
LEFT JOIN uroad.speeds AS class ON class.highway = road.highway, LATERAL (
    SELECT
        coalesce(
            road.speed_kmh::numeric,
            CASE WHEN maxspeed_kmh >= 1 THEN
                maxspeed_kmh::numeric * CASE road.highway WHEN 'motorway' THEN 0.95 ELSE 0.8 END
            END,
            class.speed_kmh, (SELECT speed_kmh FROM uroad.speeds WHERE highway = 'other')),
        CASE WHEN road.speed_kmh IS NOT NULL THEN 'source' WHEN maxspeed_kmh >= 1 THEN 'speed_limit' ELSE 'class' END,
        CASE WHEN rough THEN 30 END
) AS found (if_paved_kmh, if_paved_source, surface_limit_kmh), LATERAL (
    SELECT
        coalesce(own.speed_kmh, least(if_paved_kmh, surface_limit_kmh)),
        CASE
            WHEN own.speed_kmh IS NOT NULL THEN 'imported'
            WHEN surface_limit_kmh < if_paved_kmh THEN 'surface'
            ELSE if_paved_source
        END
) AS chosen (speed_kmh, speed_source);

CALL pg_temp.describe('road_speeds', 'A stretch of the current network, with its speed on clear roads.');

-- Drops the routing graphs of old metrics, since they are large. A graph is needed until every run on it is purged, and
-- every car on it has left and has its routes. An erased booking has no path, so it needs no route.
CREATE OR REPLACE FUNCTION uroad_private.forget_unused_metrics() RETURNS void
LANGUAGE plpgsql SET search_path FROM CURRENT AS $$
DECLARE
    unused int[];
BEGIN
    WITH forgotten AS (
        UPDATE metric SET has_graph = false
        WHERE has_graph AND NOT is_current AND metric_id NOT IN (
            SELECT metric_id FROM terms JOIN run USING (terms_id) WHERE purged_at IS NULL
            UNION
            SELECT metric_id FROM terms JOIN car USING (terms_id) JOIN booking USING (car_id)
            JOIN passenger USING (passenger_key, car_id, rider_version)
            WHERE path IS NOT NULL AND (
                car.departs_at > statement_timestamp()
                OR NOT EXISTS (SELECT FROM route WHERE route.match_id = booking.match_id))
        )
        RETURNING metric_id
    )
    SELECT array_agg(metric_id) INTO unused FROM forgotten;
    DELETE FROM edge WHERE metric_id = ANY (unused);
    DELETE FROM core_edge WHERE metric_id = ANY (unused);
    DELETE FROM gate WHERE metric_id = ANY (unused);
END
$$;

-- Adds these speeds to those imported before or, with `replace`, replaces them all. After any change the metric is no
-- longer current, so the roads are timed again when next needed. Past runs and bookings keep the metric that they had.
CREATE OR REPLACE FUNCTION uroad_private.store_speeds(highways text[], road_ids bigint[], speeds_kmh numeric[], replace boolean)
RETURNS void
LANGUAGE plpgsql SET search_path FROM CURRENT AS $$
DECLARE
    before text;
BEGIN
    PERFORM lock_network();
    before := imported_speeds_digest();
    DELETE FROM imported_speed
    WHERE replace OR highway IN (SELECT unnest(highways)) OR road_id IN (SELECT unnest(road_ids));
    INSERT INTO imported_speed (highway, road_id, speed_kmh) SELECT * FROM unnest(highways, road_ids, speeds_kmh);
    IF imported_speeds_digest() IS DISTINCT FROM before THEN
        UPDATE metric SET is_current = false WHERE is_current;
        PERFORM forget_unused_metrics();
    END IF;
END
$$;

CREATE OR REPLACE FUNCTION uroad_private.imported_speeds_digest() RETURNS text
LANGUAGE sql STABLE
RETURN (
    SELECT md5(string_agg(ROW(highway, road_id, trim_scale(speed_kmh))::text, '' ORDER BY highway, road_id))
    FROM uroad_private.imported_speed
);
