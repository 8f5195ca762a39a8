-- The current network: what it is, and its roads.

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

-- A replaced network keeps only the roads that stored routes use.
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
