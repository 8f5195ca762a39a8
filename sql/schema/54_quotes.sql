-- Quotes: a trip's distance, time and lowest price, before anybody submits it as a request. Nothing is stored.

-- The cost of the cheapest route within an ellipse, or null if there is none. The ellipse holds the points whose
-- straight lines to the two ends add up to at most reach_cm. The ends' own pockets are searched whole.
CREATE OR REPLACE FUNCTION uroad_private.cost_in_ellipse(
    on_metric int, origin uroad_private.node, destination uroad_private.node, reach_cm float8
) RETURNS int
LANGUAGE plpgsql STABLE SET search_path FROM CURRENT SET extra_float_digits = 3 AS $$
DECLARE
    one_end point := point(origin.plane_x_cm, origin.plane_y_cm);
    other_end point := point(destination.plane_x_cm, destination.plane_y_cm);
    centre point := center(box(one_end, other_end));
    edges_sql text := format($edges$
        SELECT 0 AS id, source, target, forward_cost AS cost, backward_cost AS reverse_cost
        FROM uroad_private.core_edge
        WHERE metric_id = %1$s AND source_x_cm BETWEEN %2$L AND %3$L AND source_y_cm BETWEEN %4$L AND %5$L
            AND (point(source_x_cm, source_y_cm) <-> %6$L) + (point(source_x_cm, source_y_cm) <-> %7$L) <= %8$L
        UNION ALL
        SELECT 0, source, target, forward_cost, backward_cost
        FROM uroad_private.edge WHERE metric_id = %1$s AND pocket IN (%9$s, %10$s)
        $edges$,
        on_metric, centre[0] - reach_cm / 2, centre[0] + reach_cm / 2, centre[1] - reach_cm / 2, centre[1] + reach_cm / 2,
        one_end, other_end, reach_cm, origin.pocket, destination.pocket);
BEGIN
    RETURN (SELECT agg_cost FROM pgr_dijkstraCost(edges_sql, origin.node_key, destination.node_key, true));
END
$$;

-- A first reach for the ellipse, which is enough for most trips through a grid of streets.
CREATE OR REPLACE FUNCTION uroad_private.guessed_reach_cm(origin uroad_private.node, destination uroad_private.node)
RETURNS float8
LANGUAGE sql IMMUTABLE PARALLEL SAFE
RETURN 150000 + 1.4 * (point(origin.plane_x_cm, origin.plane_y_cm) <-> point(destination.plane_x_cm, destination.plane_y_cm));

-- What road_costs gives, but quicker for a single trip: nearly all of its time goes into building the graph, and an
-- ellipse has a smaller one. Once some route is known, any cheaper one lies within a reach of that cost /
-- least_cost_per_cm. So the first answer is exact if its ellipse was that wide, and otherwise a second search is.
CREATE OR REPLACE FUNCTION uroad_private.trip_costs(on_metric int, origins int[], destinations int[]) RETURNS int[]
LANGUAGE plpgsql STABLE SET search_path FROM CURRENT AS $$
DECLARE
    origin node := (SELECT node FROM node WHERE node_key = origins[1]);
    destination node := (SELECT node FROM node WHERE node_key = destinations[1]);
    first_reach_cm float8 := guessed_reach_cm(origin, destination);
    needed_reach_cm float8;
    found_cost int;
BEGIN
    IF cardinality(origins) = 1 AND origins = destinations THEN
        RETURN '{0}';
    ELSIF cardinality(origins) = 1 THEN
        found_cost := cost_in_ellipse(on_metric, origin, destination, first_reach_cm);
    END IF;
    needed_reach_cm := found_cost / least_cost_per_cm(on_metric);
    RETURN CASE
        WHEN found_cost IS NULL THEN road_costs(on_metric, origins, destinations, false)  -- Many trips, or no route yet.
        WHEN needed_reach_cm > first_reach_cm THEN ARRAY[cost_in_ellipse(on_metric, origin, destination, needed_reach_cm)]
        ELSE ARRAY[found_cost]
    END;
END
$$;

-- The trips are routed in batches, sorted by heading: pgRouting builds its graph once for each batch, and is quickest
-- when a batch's trips head the same way.
CREATE OR REPLACE FUNCTION uroad.quotes(
    origin_lon float8[], origin_lat float8[], destination_lon float8[], destination_lat float8[],
    departs_at timestamptz[] DEFAULT NULL
) RETURNS TABLE (
    "position" int, trip_m numeric, trip_minutes numeric, min_price numeric, problem text,
    origin_offset_m numeric, destination_offset_m numeric
)
LANGUAGE plpgsql STABLE SECURITY DEFINER SET search_path FROM CURRENT SET jit = off AS $$
#variable_conflict use_column
DECLARE
    t terms := current_terms();
    limit_cm bigint := max_offset_cm();
    batch_cm CONSTANT float8 := 5e8;  -- Of straight lines: 150 trips across a large city, or many more short ones.
    lengths int[] := ARRAY[
        coalesce(cardinality(origin_lon), 0), coalesce(cardinality(origin_lat), 0),
        coalesce(cardinality(destination_lon), 0), coalesce(cardinality(destination_lat), 0), cardinality(departs_at)];
BEGIN
    IF lengths[1] <> ANY (lengths) THEN
        RAISE invalid_parameter_value USING MESSAGE = format(
            'The arrays must have one value for each trip, but their lengths are %s.', array_to_string(lengths, ', '));
    END IF;
    PERFORM current_network();
    IF t.metric_id IS NULL THEN
        RAISE 'The roads have not been timed yet. Their owner can do so with `uroad config set travel_times roads`.';
    END IF;
    RETURN QUERY
    WITH checked AS MATERIALIZED (
        SELECT *, coalesce(
            point_fault('origin', origin_lon, origin_lat), point_fault('destination', destination_lon, destination_lat),
            CASE WHEN departs_at IS NOT NULL THEN moment_fault('departs_at', departs_at) END) AS given_fault
        FROM unnest(origin_lon, origin_lat, destination_lon, destination_lat, departs_at)
            WITH ORDINALITY AS given (origin_lon, origin_lat, destination_lon, destination_lat, departs_at, position)
    ), snapped AS MATERIALIZED (
        SELECT position, departs_at, trip.*,
            floor(sum(ST_Distance(origin_plane, destination_plane))
                OVER (ORDER BY heading(origin_plane, destination_plane)) / batch_cm) AS batch
        FROM checked, snap_ends(origin_lon, origin_lat, destination_lon, destination_lat, limit_cm) AS trip
        WHERE (given_fault).reason IS NULL
    ), batches AS MATERIALIZED (
        SELECT array_agg(position) AS positions, array_agg(origin_node) AS origins, array_agg(destination_node) AS destinations
        FROM snapped WHERE (fault).reason IS NULL GROUP BY batch
    ), measured AS MATERIALIZED (
        SELECT positions, trip_costs(0, origins, destinations) AS lengths_cm,
            CASE WHEN t.metric_id > 0 THEN trip_costs(t.metric_id, origins, destinations) END AS times
        FROM batches
    )
    SELECT position::int, metres(length_cm),
        trip_minutes(t, time, epoch_us(snapped.departs_at)), price(length_cm, t.rate_per_km),
        nullif(describe_fault(coalesce(given_fault, fault)), ''), metres(origin_offset_cm), metres(destination_offset_cm)
    FROM checked
    LEFT JOIN snapped USING (position)
    LEFT JOIN (
        SELECT trip.*
        FROM measured, unnest(positions, lengths_cm, coalesce(times, lengths_cm)) AS trip (position, length_cm, time)
    ) AS answered USING (position)
    ORDER BY position;
END
$$;

COMMENT ON FUNCTION uroad.quotes(float8[], float8[], float8[], float8[], timestamptz[]) IS
    'Quotes for many trips at once, with `position` from 1 in the order given. A trip with a departure gets its '
    'minutes in that hour''s traffic. One that cannot be quoted gets a `problem`, and the rest are answered.';

CREATE OR REPLACE FUNCTION uroad.quote(
    origin_lon float8, origin_lat float8, destination_lon float8, destination_lat float8
) RETURNS TABLE (
    trip_m numeric, trip_minutes numeric, min_price numeric, origin_offset_m numeric, destination_offset_m numeric
)
LANGUAGE plpgsql STABLE SECURITY DEFINER SET search_path FROM CURRENT AS $$
DECLARE
    trip record := uroad.quotes(ARRAY[origin_lon], ARRAY[origin_lat], ARRAY[destination_lon], ARRAY[destination_lat]);
BEGIN
    IF trip.problem IS NOT NULL THEN
        RAISE check_violation USING MESSAGE = format('No quote: %s.', trip.problem);
    END IF;
    RETURN QUERY SELECT trip.trip_m, trip.trip_minutes, trip.min_price, trip.origin_offset_m, trip.destination_offset_m;
END
$$;

COMMENT ON FUNCTION uroad.quote(float8, float8, float8, float8) IS
    'A trip''s road distance, its time on clear roads and its lowest possible price, at the current settings. '
    'For many trips, or for the time in traffic, use `quotes`.';
