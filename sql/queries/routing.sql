-- The statements of uroad_db/routing/. Metric 0 is the length of a road in centimetres.

-- ---- Searching ----

-- name: hub_to_spoke_costs(metric, hubs, spokes, backwards)
SELECT string_agg(int4send(cost), '')
FROM unnest((SELECT road_costs(:metric, :hubs::int[], :spokes::int[], :backwards))) AS cost

-- name: headings(origins, destinations)
-- The direction of each trip as the crow flies, in radians.
SELECT string_agg(float8send(atan2(d.plane_y_cm - o.plane_y_cm, d.plane_x_cm - o.plane_x_cm)), '' ORDER BY position)
FROM unnest(:origins::int[], :destinations::int[]) WITH ORDINALITY AS trip (origin, destination, position)
JOIN node AS o ON o.node_key = origin
JOIN node AS d ON d.node_key = destination

-- name: cost_of_each_road(metric)
-- Road keys and their costs, packed. A road costs the same both ways. Loops have no row, since no route takes one.
SELECT string_agg(int4send(road_key), ''), string_agg(int4send(forward_cost), '') FROM edge WHERE metric_id = :metric

-- ---- Building the distance index and the landmarks ----

-- name: network_arrays()
-- Packed arrays of the nodes' lon and lat, and of the stretches' key, source, target, length and whether it is one-way.
SELECT *
FROM (
    SELECT string_agg(float8send(lon), '' ORDER BY node_key), string_agg(float8send(lat), '' ORDER BY node_key)
    FROM node
) AS nodes, (
    SELECT string_agg(int4send(road_key), ''), string_agg(int4send(source), ''), string_agg(int4send(target), ''),
        string_agg(int4send(forward_cost), ''), string_agg(int4send((backward_cost < 0)::int), '')
    FROM (SELECT * FROM edge WHERE metric_id = 0 ORDER BY road_key) AS in_order
) AS edges

-- name: store_index(network_id, node_order, arc_tails, arc_heads, arc_lengths_cm, arc_roads)!
INSERT INTO distance_index (network_id, node_order, arc_tails, arc_heads, arc_lengths_cm, arc_roads)
VALUES (:network_id, :node_order, :arc_tails, :arc_heads, :arc_lengths_cm, :arc_roads)
ON CONFLICT (network_id) DO UPDATE SET (node_order, arc_tails, arc_heads, arc_lengths_cm, arc_roads) =
    (excluded.node_order, excluded.arc_tails, excluded.arc_heads, excluded.arc_lengths_cm, excluded.arc_roads)

-- name: shortest_stretches()
-- The shortest stretch from each node to each of its neighbours.
SELECT string_agg(int4send(source), ''), string_agg(int4send(target), ''), string_agg(int4send(length_cm), '')
FROM (SELECT source, target, min(forward_cost) FROM edge WHERE metric_id = 0 GROUP BY source, target) AS link (source, target, length_cm)

-- ---- The routes of bookings ----

-- name: lacks_routes(run_id, car_ids)
-- Whether any of these bookings may lack a route. It reads only public views, so that an analyst can ask too.
SELECT EXISTS (
    SELECT FROM uroad.runs
    WHERE NOT has_routes AND NOT dry_run AND matched > 0 AND run_id = coalesce(:run_id, run_id)
        AND (:car_ids::bigint[] IS NULL
            OR run_id IN (SELECT run_id FROM uroad.matches WHERE car_id = ANY (:car_ids::bigint[])))
)

-- name: unrouted_bookings(network_id, run_id, car_ids)
-- The bookings that have no route, with their cars' plans. quarter_ends_ticks counts from the car's departure to the
-- end of each quarter of an hour in which it drives.
SELECT match_id, metric_id, ticks_per_time, stop_ticks, path, boards, alights, p.departs_at,
    run.network_id = :network_id AND path IS NOT NULL AND rider.origin IS NOT NULL AND driver.origin IS NOT NULL
        AND metric_id NOT IN (SELECT metric_id FROM metric WHERE NOT has_graph) AS routable,
    ARRAY(
        SELECT ticks_between(t, epoch_us(p.departs_at), epoch_us(quarter + interval '15 minutes'))
        FROM generate_series(date_bin('15 minutes', p.departs_at, '1970-01-01 00:00Z'), p.arrives_at, '15 minutes') AS quarter
    ) AS quarter_ends_ticks
FROM booking
JOIN run USING (run_id)
JOIN passenger AS p USING (passenger_key, car_id, rider_version)
JOIN car USING (car_id)
JOIN terms AS t ON t.terms_id = car.terms_id
JOIN request AS rider ON rider.version_key = rider_version
JOIN request AS driver ON driver.version_key = booking.driver_version
WHERE (booking.run_id = :run_id OR :run_id::int IS NULL)
    AND (car_id = ANY (:car_ids::bigint[]) OR :car_ids::bigint[] IS NULL)
    AND NOT EXISTS (SELECT FROM route WHERE route.match_id = booking.match_id)

-- name: still_unrouted(match_ids)
-- The current plans of those of these bookings that still have no route.
SELECT match_id, path, p.departs_at
FROM booking JOIN passenger AS p USING (passenger_key, car_id, rider_version)
WHERE match_id = ANY (:match_ids) AND NOT EXISTS (SELECT FROM route WHERE route.match_id = booking.match_id)
