-- Road distances and routes through pgRouting's Dijkstra.

CREATE OR REPLACE FUNCTION uroad_private.heading(origin geometry, destination geometry) RETURNS float8
LANGUAGE sql IMMUTABLE PARALLEL SAFE
RETURN atan2(ST_Y(destination) - ST_Y(origin), ST_X(destination) - ST_X(origin));

-- How far a spot lies in the direction of a vector just shorter than 1. Steps of 1/1024 keep every sum exact.
CREATE OR REPLACE FUNCTION uroad_private.headway_cm(x_cm float8, y_cm float8, heading point) RETURNS float8
LANGUAGE sql IMMUTABLE PARALLEL SAFE
RETURN floor((x_cm * heading[0] + y_cm * heading[1]) * 1024) / 1024;

-- The way in which these searches mostly go, as such a vector.
CREATE OR REPLACE FUNCTION uroad_private.mean_heading(hubs int[], spokes int[]) RETURNS point
LANGUAGE sql STABLE
RETURN (
    SELECT point(0.999 * cos(angle), 0.999 * sin(angle))
    FROM (
        SELECT coalesce(atan2(sum(s.plane_y_cm - h.plane_y_cm), sum(s.plane_x_cm - h.plane_x_cm)), 0)
        FROM generate_series(1, cardinality(hubs), 1 + cardinality(hubs) / 500) AS sampled
        JOIN uroad_private.node AS h ON h.node_key = hubs[sampled]
        JOIN uroad_private.node AS s ON s.node_key = spokes[sampled]
    ) AS mean (angle)
);

-- The edges as pgRouting takes them, for searches along the traffic or against it: the core and the given
-- pockets (see uroad_db/routing/core.py), or with no pockets given, the whole network road by road.
--
-- Each cost is the length less the headway made. That takes the same amount off every route between two
-- nodes, so shortest routes stay shortest, but Dijkstra reaches nodes in that direction first. Every cost is
-- positive, because no straight line in the plane is longer than its road.
CREATE OR REPLACE FUNCTION uroad_private.edges(pockets int[], backwards boolean, heading point)
RETURNS TABLE (id int, source int, target int, cost float8, reverse_cost float8)
LANGUAGE sql STABLE
BEGIN ATOMIC
    SELECT road_key, source, target,
        CASE WHEN onward_cm < 0 THEN -1 ELSE onward_cm - headway_cm END,
        CASE WHEN reverse_cm < 0 THEN -1 ELSE reverse_cm + headway_cm END
    FROM (
        SELECT 0, source, target, forward_cm, backward_cm, source_x_cm, source_y_cm, target_x_cm, target_y_cm
        FROM uroad_private.core_edge WHERE pockets IS NOT NULL
        UNION ALL
        SELECT road_key, source, target, forward_cm, backward_cm, source_x_cm, source_y_cm, target_x_cm, target_y_cm
        FROM uroad_private.edge WHERE pockets IS NULL OR pocket = ANY (pockets)
    ) AS searched (road_key), LATERAL (
        SELECT CASE WHEN backwards THEN backward_cm ELSE forward_cm END,
            CASE WHEN backwards THEN forward_cm ELSE backward_cm END,
            uroad_private.headway_cm(target_x_cm, target_y_cm, heading)
                - uroad_private.headway_cm(source_x_cm, source_y_cm, heading)
    ) AS facing (onward_cm, reverse_cm, headway_cm);
END;

-- pgRouting takes its inputs as queries, which must not depend on the search path.
CREATE OR REPLACE FUNCTION uroad_private.edges_sql(pockets int[], backwards boolean, heading point) RETURNS text
LANGUAGE sql STABLE SET extra_float_digits = 3
RETURN format('SELECT * FROM uroad_private.edges(%L, %L, %L)', pockets, backwards, heading);

-- Null for no pairs, which spares the call.
CREATE OR REPLACE FUNCTION uroad_private.pairs_sql(sources int[], targets int[]) RETURNS text
LANGUAGE sql STABLE
RETURN CASE WHEN sources <> targets THEN format(
    'SELECT DISTINCT * FROM unnest(%L::int[], %L::int[]) AS pair (source, target) WHERE source <> target', sources, targets)
END;

-- Road distances from each hub to its spoke, or from the spoke to the hub if backwards, in the order given.
-- pgRouting runs one search for each distinct hub, and returns no row from a node to itself.
-- To unnest the result, call this in a subquery. Otherwise the planner runs it too, just to count its rows.
CREATE OR REPLACE FUNCTION uroad_private.road_distances_cm(hubs int[], spokes int[], backwards boolean)
RETURNS int[]
LANGUAGE plpgsql STABLE
SET search_path FROM CURRENT SET jit = off SET work_mem = '128MB'
SET plan_cache_mode = force_custom_plan SET enable_mergejoin = off AS $$
DECLARE
    heading point := mean_heading(hubs, spokes);
    pockets int[] := ARRAY(SELECT DISTINCT pocket FROM node WHERE node_key IN (SELECT unnest(hubs)));
BEGIN
    RETURN ARRAY(
        WITH approach AS MATERIALIZED (
            SELECT position, hub,
                CASE WHEN h.pocket = s.pocket THEN spoke ELSE gate_node END AS goal,
                CASE WHEN h.pocket = s.pocket THEN 0 ELSE rest_cm END
                    - headway_cm(h.plane_x_cm, h.plane_y_cm, heading) AS rest_cm
            FROM unnest(hubs, spokes) WITH ORDINALITY AS pair (hub, spoke, position)
            JOIN node AS h ON h.node_key = hub
            JOIN node AS s ON s.node_key = spoke
            JOIN gate ON gate.node_key = spoke,
                LATERAL (SELECT CASE WHEN backwards THEN to_gate_cm ELSE from_gate_cm END) AS beyond (rest_cm)
            WHERE rest_cm >= 0
        )
        SELECT min(CASE WHEN hub = goal THEN 0 ELSE agg_cost END + headway_cm(plane_x_cm, plane_y_cm, heading) + rest_cm)::int
        FROM approach
        JOIN node ON node_key = goal
        LEFT JOIN pgr_dijkstraCost(
            edges_sql(pockets, backwards, heading), (SELECT pairs_sql(array_agg(hub), array_agg(goal)) FROM approach), true
        ) ON start_vid = hub AND end_vid = goal
        GROUP BY position
        ORDER BY position
    );
END
$$;

-- Shortest routes as signed road keys, in the order given.
CREATE OR REPLACE FUNCTION uroad_private.road_routes(origins int[], destinations int[]) RETURNS SETOF int[]
LANGUAGE plpgsql STABLE SET search_path FROM CURRENT SET jit = off SET work_mem = '128MB' AS $$
BEGIN
    RETURN QUERY
    SELECT coalesce(driven.roads, '{}')
    FROM unnest(origins, destinations) WITH ORDINALITY AS pair (origin, destination, position)
    LEFT JOIN (
        SELECT step.start_vid, step.end_vid,
            array_agg(CASE WHEN step.node = road.source THEN road_key ELSE -road_key END ORDER BY step.path_seq)
        FROM pgr_dijkstra(
            edges_sql(NULL, false, mean_heading(origins, destinations)), pairs_sql(origins, destinations), true
        ) AS step
        JOIN road ON road_key = step.edge
        GROUP BY step.start_vid, step.end_vid
    ) AS driven (origin, destination, roads) USING (origin, destination)
    ORDER BY position;
END
$$;
