-- Placing points on the current network.

-- The nearer end of the nearest road that takes stops. Loading cuts roads to 500 m at most, so that end is
-- within 250 m along the road. If a private road is nearer still, it is the exit to which that road leads.
-- Mercator serves only to compare distances around one spot, where it is true.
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

-- offset_cm is from the point to its place, and road_gap_cm from the point to the road that placed it.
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
