-- Placing points on the current network.

-- The nearer end of the nearest road that takes stops. Loading cuts roads to 500 m at most, so that end is
-- within 250 m along the road. Mercator serves only to compare distances around one spot, where it is true.
CREATE OR REPLACE FUNCTION uroad_private.nearest_stop(lon float8, lat float8, OUT node_key int, OUT offset_cm bigint)
LANGUAGE plpgsql STABLE SET search_path FROM CURRENT AS $$
DECLARE
    spot geometry := ST_Transform(ST_Point(lon, greatest(-89.9, least(89.9, lat)), 4326), 3395);
BEGIN
    SELECT stop.node_key, 100 * ST_Distance(
        ST_Point(stop.lon, stop.lat, 4326)::geography, ST_Point(nearest_stop.lon, nearest_stop.lat, 4326)::geography)
    INTO node_key, offset_cm
    FROM node AS stop
    WHERE stop.node_key = (
        SELECT CASE WHEN ST_LineLocatePoint(stop_line, spot) <= 0.5 THEN source ELSE target END
        FROM (
            SELECT road_key, source, target, stop_line FROM road
            WHERE stop_line IS NOT NULL
            ORDER BY stop_line <-> spot FETCH FIRST ROW WITH TIES
        ) AS nearest
        ORDER BY road_key LIMIT 1
    );
END
$$;

-- offset_cm is from the point to its place, and road_gap_cm from the point to the road that placed it.
CREATE OR REPLACE FUNCTION uroad_private.place_point(lon float8, lat float8)
RETURNS TABLE (node_key int, offset_cm bigint, road_gap_cm bigint, plane geometry)
LANGUAGE sql STABLE
BEGIN ATOMIC
    (
        SELECT node_key, 0::bigint, 0::bigint, ST_Point(plane_x_cm, plane_y_cm)
        FROM uroad_private.node
        WHERE node.lon = place_point.lon AND node.lat = place_point.lat AND takes_stops
        ORDER BY node_key LIMIT 1
    )
    UNION ALL
    SELECT node_key, nearest.offset_cm, nearest.offset_cm, ST_Point(plane_x_cm, plane_y_cm)
    FROM uroad_private.nearest_stop(place_point.lon, place_point.lat) AS nearest
    JOIN uroad_private.node USING (node_key)
    LIMIT 1;
END;
