-- Road costs and routes through pgRouting's Dijkstra. On metric 0 a cost is a length in centimetres, and on any other
-- a clear time in milliseconds. Two things make the searches quicker, and neither changes an answer:
--
--   * They run on the *core*, which is the network with its side streets folded away (uroad_db/routing/core.py). Those
--     form *pockets*, each of which meets the core at a few *gates*. A node's costs to and from its gates are stored.
--   * As in A*, edges() reweights the edges with a potential, so that Dijkstra explores towards its targets first.

CREATE OR REPLACE FUNCTION uroad_private.heading(origin geometry, destination geometry) RETURNS float8
LANGUAGE sql IMMUTABLE PARALLEL SAFE
RETURN atan2(ST_Y(destination) - ST_Y(origin), ST_X(destination) - ST_X(origin));

-- How far a point lies in the direction of `heading`, in units of cost. It is rounded down to 1/1024, which keeps every
-- sum exact in floating point.
CREATE OR REPLACE FUNCTION uroad_private.potential(x_cm float8, y_cm float8, heading point) RETURNS float8
LANGUAGE sql IMMUTABLE PARALLEL SAFE
RETURN floor((x_cm * heading[0] + y_cm * heading[1]) * 1024) / 1024;

-- A lower bound on the road cost of each centimetre of straight line. The 0.999 keeps it strictly below.
CREATE OR REPLACE FUNCTION uroad_private.least_cost_per_cm(on_metric int) RETURNS float8
LANGUAGE sql STABLE
RETURN 0.999 * coalesce((SELECT 36000::float8 / top_speed FROM uroad_private.metric WHERE metric_id = on_metric), 1);

-- The mean direction from hubs to spokes, over a sample of about 500, as a vector of length least_cost_per_cm.
CREATE OR REPLACE FUNCTION uroad_private.mean_heading(on_metric int, hubs int[], spokes int[]) RETURNS point
LANGUAGE sql STABLE
RETURN (
    SELECT point(size * cos(angle), size * sin(angle))
    FROM (
        SELECT coalesce(atan2(sum(s.plane_y_cm - h.plane_y_cm), sum(s.plane_x_cm - h.plane_x_cm)), 0)
        FROM generate_series(1, cardinality(hubs), 1 + cardinality(hubs) / 500) AS sampled
        JOIN uroad_private.node AS h ON h.node_key = hubs[sampled]
        JOIN uroad_private.node AS s ON s.node_key = spokes[sampled]
    ) AS mean (angle), uroad_private.least_cost_per_cm(on_metric) AS size
);

-- The edges as pgRouting takes them: the core and the given pockets or, if pockets is null, every road of the network.
-- With `backwards` they are reversed, for a search from a destination.
--
-- Each cost is the road's own, less the potential gained along it. That takes the same amount off every route between
-- two nodes, so shortest routes stay shortest, but Dijkstra reaches nodes in the direction of `heading` first. Every
-- cost stays positive, because no straight line in the plane is longer than its road.
CREATE OR REPLACE FUNCTION uroad_private.edges(on_metric int, pockets int[], backwards boolean, heading point)
RETURNS TABLE (id int, source int, target int, cost float8, reverse_cost float8)
LANGUAGE sql STABLE
BEGIN ATOMIC
    SELECT road_key, source, target,
        CASE WHEN onward_cost < 0 THEN -1 ELSE onward_cost - potential_gain END,
        CASE WHEN return_cost < 0 THEN -1 ELSE return_cost + potential_gain END
    FROM (
        SELECT 0, source, target, forward_cost, backward_cost, source_x_cm, source_y_cm, target_x_cm, target_y_cm
        FROM uroad_private.core_edge WHERE metric_id = on_metric AND pockets IS NOT NULL
        UNION ALL
        SELECT road_key, source, target, forward_cost, backward_cost, source_x_cm, source_y_cm, target_x_cm, target_y_cm
        FROM uroad_private.edge WHERE metric_id = on_metric AND (pockets IS NULL OR pocket = ANY (pockets))
    ) AS searched (road_key), LATERAL (
        SELECT CASE WHEN backwards THEN backward_cost ELSE forward_cost END,
            CASE WHEN backwards THEN forward_cost ELSE backward_cost END,
            uroad_private.potential(target_x_cm, target_y_cm, heading)
                - uroad_private.potential(source_x_cm, source_y_cm, heading)
    ) AS facing (onward_cost, return_cost, potential_gain);
END;

-- pgRouting takes its inputs as queries, which must not depend on the search path.
CREATE OR REPLACE FUNCTION uroad_private.edges_sql(on_metric int, pockets int[], backwards boolean, heading point) RETURNS text
LANGUAGE sql STABLE SET extra_float_digits = 3
RETURN format('SELECT * FROM uroad_private.edges(%L, %L, %L, %L)', on_metric, pockets, backwards, heading);

-- The query for pgRouting's pairs of nodes. It is null if no pair needs a search, and pgRouting is then not called.
CREATE OR REPLACE FUNCTION uroad_private.pairs_sql(sources int[], targets int[]) RETURNS text
LANGUAGE sql STABLE
RETURN CASE WHEN sources <> targets THEN format(
    'SELECT DISTINCT * FROM unnest(%L::int[], %L::int[]) AS pair (source, target) WHERE source <> target', sources, targets)
END;

-- Road costs from each hub to its spoke, or from the spoke to the hub if backwards, in the order given. pgRouting runs
-- one search for each distinct hub, so the hubs should be the side with fewer distinct nodes.
-- To unnest the result, call this in a subquery. Otherwise the planner runs it too, just to count its rows.
CREATE OR REPLACE FUNCTION uroad_private.road_costs(on_metric int, hubs int[], spokes int[], backwards boolean)
RETURNS int[]
LANGUAGE plpgsql STABLE
SET search_path FROM CURRENT SET jit = off SET work_mem = '128MB'
SET plan_cache_mode = force_custom_plan SET enable_mergejoin = off AS $$
DECLARE
    heading point := mean_heading(on_metric, hubs, spokes);
    pockets int[] := ARRAY(SELECT DISTINCT pocket FROM node WHERE node_key IN (SELECT unnest(hubs)));
BEGIN
    RETURN ARRAY(
        -- A spoke in its hub's pocket is searched for directly. Any other has a row for each of its gates, and the
        -- cheapest wins. The potentials undo the reweighting. pgRouting gives no row from a node to itself.
        WITH approach AS MATERIALIZED (
            SELECT position, hub,
                CASE WHEN h.pocket = s.pocket THEN spoke ELSE gate_node END AS goal,
                CASE WHEN h.pocket = s.pocket THEN 0 ELSE rest_cost END
                    - potential(h.plane_x_cm, h.plane_y_cm, heading) AS rest_cost
            FROM unnest(hubs, spokes) WITH ORDINALITY AS pair (hub, spoke, position)
            JOIN node AS h ON h.node_key = hub
            JOIN node AS s ON s.node_key = spoke
            JOIN gate ON gate.node_key = spoke AND gate.metric_id = on_metric,
                LATERAL (SELECT CASE WHEN backwards THEN to_gate_cost ELSE from_gate_cost END) AS beyond (rest_cost)
            WHERE rest_cost >= 0
        )
        SELECT min(CASE WHEN hub = goal THEN 0 ELSE agg_cost END + potential(plane_x_cm, plane_y_cm, heading) + rest_cost)::int
        FROM approach
        JOIN node ON node_key = goal
        LEFT JOIN pgr_dijkstraCost(
            edges_sql(on_metric, pockets, backwards, heading),
            (SELECT pairs_sql(array_agg(hub), array_agg(goal)) FROM approach), true
        ) ON start_vid = hub AND end_vid = goal
        GROUP BY position
        ORDER BY position
    );
END
$$;

-- The cheapest routes, in the order given, as road keys. A negative key is a road driven from its target to its source.
CREATE OR REPLACE FUNCTION uroad_private.road_routes(on_metric int, origins int[], destinations int[]) RETURNS SETOF int[]
LANGUAGE plpgsql STABLE SET search_path FROM CURRENT SET jit = off SET work_mem = '128MB' AS $$
BEGIN
    RETURN QUERY
    SELECT coalesce(driven.roads, '{}')
    FROM unnest(origins, destinations) WITH ORDINALITY AS pair (origin, destination, position)
    LEFT JOIN (
        SELECT step.start_vid, step.end_vid,
            array_agg(CASE WHEN step.node = road.source THEN road_key ELSE -road_key END ORDER BY step.path_seq)
        FROM pgr_dijkstra(
            edges_sql(on_metric, NULL, false, mean_heading(on_metric, origins, destinations)),
            pairs_sql(origins, destinations), true
        ) AS step
        JOIN road ON road_key = step.edge
        GROUP BY step.start_vid, step.end_vid
    ) AS driven (origin, destination, roads) USING (origin, destination)
    ORDER BY position;
END
$$;

-- A lower bound on the road distance between two nodes: if one is 9 km from a landmark and the other 2 km, they are at
-- least 7 km apart. It is 0 if a run that began at started_at had no landmarks. uroad_db/routing/landmarks.py stores
-- each node's distances to 16 landmarks, as two bytes each, the low byte first.
CREATE OR REPLACE FUNCTION uroad_private.landmark_bound_cm(one_node int, other_node int, started_at timestamptz) RETURNS bigint
LANGUAGE plpgsql STABLE AS $$
BEGIN
    RETURN (
        SELECT greatest(0, max(abs(
            get_byte(one, low) - get_byte(other, low) + 256 * (get_byte(one, low + 1) - get_byte(other, low + 1))
        )) - 1)::bigint * coalesce(min(unit_cm), 0)
        FROM (
            SELECT unit_cm, substr(distances, 32 * one_node + 1, 32), substr(distances, 32 * other_node + 1, 32)
            FROM uroad_private.landmarks WHERE since < started_at
            OFFSET 0
        ) AS stored (unit_cm, one, other), generate_series(0, 30, 2) AS low
    );
END
$$;
