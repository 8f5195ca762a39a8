-- The statements of uroad_db/reporting/.

-- ---- The status (results.py) ----

-- name: travel_and_staff_status()
-- How trips are timed, and how many people are on the staff list.
SELECT (SELECT value_text FROM uroad.settings WHERE name = 'travel_times') AS travel_times,
    (SELECT value FROM uroad.settings WHERE name = 'speed_kmh') AS speed_kmh,
    min(percent) AS lowest_traffic_percent,
    max(percent) AS highest_traffic_percent,
    (SELECT count(*) FROM uroad.commuters) AS commuters
FROM uroad.traffic

-- name: pool_status()
-- Counts of requests by status: a row for drivers and one for riders, even if there are none.
SELECT requests,
    count(status) FILTER (WHERE status = 'open') AS open,
    count(status) FILTER (WHERE status = 'matched') AS matched,
    count(status) FILTER (WHERE status = 'cancelled') AS cancelled,
    count(status) FILTER (WHERE status = 'expired') AS expired,
    count(status) FILTER (WHERE status = 'open' AND trip_m IS NULL) AS unmeasured
FROM (VALUES ('drivers'), ('riders')) AS kinds (requests)
LEFT JOIN (
    SELECT 'drivers', status, trip_m FROM uroad.drivers
    UNION ALL
    SELECT 'riders', status, trip_m FROM uroad.riders
) AS stored (requests, status, trip_m) USING (requests)
GROUP BY requests
ORDER BY requests

-- name: last_runs()
SELECT run_id, status, dry_run, started_at, router, riders, drivers, candidates, matched, seconds, error
FROM uroad.runs
ORDER BY run_id DESC
LIMIT 5

-- ---- Exports (results.py and export.py) ----

-- name: export_cars(day, run_id)
-- A row for each rider, car by car in the order of their pickups: the active cars, or else those of one run.
-- People go by their person_id where they have one. The clock times are local, to the second.
SELECT c.service_date, car_id, coalesce(driver_person_id, driver_id) AS driver,
    date_trunc('second', departs_local)::time::text AS leaves,
    coalesce(pickup.rider_person_id, rider_id) AS rider,
    date_trunc('second', pickup.stop_local)::time::text AS pickup, pickup.road_names AS pickup_place,
    date_trunc('second', dropoff.stop_local)::time::text AS dropoff, dropoff.road_names AS dropoff_place,
    date_trunc('second', arrives_local)::time::text AS driver_arrives, pickup.price,
    pickup.lon AS pickup_lon, pickup.lat AS pickup_lat, dropoff.lon AS dropoff_lon, dropoff.lat AS dropoff_lat,
    pickup.position AS pickup_stop, dropoff.position AS dropoff_stop, riders, detour_m, detour_minutes, community,
    driver_id, rider_id, departs_at, pickup.stop_at AS pickup_at, dropoff.stop_at AS dropoff_at
FROM uroad.cars AS c
JOIN uroad.stops AS pickup USING (car_id)
JOIN uroad.stops AS dropoff USING (car_id, rider_id)
WHERE pickup.kind = 'pickup' AND dropoff.kind = 'dropoff' AND c.service_date = coalesce(:day, c.service_date)
    AND CASE WHEN :run_id::int IS NULL THEN status = 'active'
        ELSE run_id = :run_id OR car_id IN (SELECT car_id FROM uroad.matches WHERE run_id = :run_id)
    END
ORDER BY departs_at, car_id, pickup.position

-- name: geometry_of_matches()
-- Each geometry_of_* is a subquery that gives GeoJSON for the exported row, which is named `result`.
-- A match has the three parts of its route: to the pickup, the rider's trip, and on to the driver's destination.
SELECT ST_AsGeoJSON(ST_Collect(geom ORDER BY route_key), 7) FROM uroad.match_routes WHERE match_id = result.match_id

-- name: geometry_of_cars()
-- A straight line from the rider's pickup to their drop-off. `export matches` has the roads.
SELECT ST_AsGeoJSON(ST_MakeLine(ST_Point(pickup_lon, pickup_lat), ST_Point(dropoff_lon, dropoff_lat)), 7)

-- name: geometry_of_candidates()
-- Straight lines from the driver's origin, through the rider's two points, to the driver's destination.
-- The points are as the requests have them now, which may differ from what the run saw.
SELECT ST_AsGeoJSON(ST_MakeLine(ARRAY[
    ST_Point(d.origin_lon, d.origin_lat), ST_Point(r.origin_lon, r.origin_lat),
    ST_Point(r.destination_lon, r.destination_lat), ST_Point(d.destination_lon, d.destination_lat)]), 7)
FROM uroad.drivers AS d, uroad.riders AS r
WHERE d.driver_id = result.driver_id AND r.rider_id = result.rider_id

-- name: geometry_of_unmatched()
-- A straight line from the rider's origin to their destination, as the request has them now.
SELECT ST_AsGeoJSON(ST_MakeLine(ST_Point(origin_lon, origin_lat), ST_Point(destination_lon, destination_lat)), 7)
FROM uroad.riders
WHERE rider_id = result.rider_id

-- ---- Why (why.py) ----

-- name: rider_outcome(rider_id, run_id)
-- A rider's funnel and outcome in that run, or by default in the last run that saw them.
-- A what-if is only a replay, so it is the default only if no other run saw the rider.
SELECT run_id, dry_run, rider_id, drivers, after_time, after_euclid, after_pickup, candidates, driver_id, reason,
    (SELECT explanation FROM uroad.unmatched_riders AS u WHERE u.run_rider_key = f.run_rider_key)
FROM uroad.rider_funnel AS f
WHERE rider_id = :rider_id AND run_id = coalesce(:run_id::int, run_id)
ORDER BY (SELECT what_if FROM uroad.runs AS r WHERE r.run_id = f.run_id), run_id DESC
LIMIT 1

-- name: what_an_id_names(id)
-- Whether an id is a rider's, a driver's or a person's. It reads only public views, so that an analyst may ask.
SELECT EXISTS (SELECT FROM uroad.riders WHERE rider_id = :id) AS is_rider,
    EXISTS (SELECT FROM uroad.drivers WHERE driver_id = :id) AS is_driver,
    EXISTS (SELECT FROM uroad.drivers WHERE person_id = :id)
        OR EXISTS (SELECT FROM uroad.commuters WHERE person_id = :id) AS is_person,
    ARRAY(SELECT rider_id FROM uroad.riders WHERE person_id = :id ORDER BY earliest_pickup DESC, rider_id LIMIT 4)
        AS latest_rides

-- ---- The report (report/facts.py) ----

-- name: report_bookings(run_id, day)
-- Every booking that a run made, or else the active bookings of a day.
-- OFFSET 0 keeps the planner from merging the subquery, so that fairness is computed only for these bookings.
SELECT match_id AS key, match_id, car_id, rider_id, driver_id, status, ended_by,
    pickup_m, rider_trip_m, return_m, driver_trip_m, detour_m, price,
    departs_at, pickup_at, dropoff_at, driver_arrives_at, candidates, cheapest_price
FROM uroad.matches AS m
LEFT JOIN LATERAL (SELECT candidates, cheapest_price FROM uroad.fairness WHERE match_id = m.match_id OFFSET 0) AS fair ON true
WHERE run_id = :run_id OR service_date = :day AND status = 'active'
ORDER BY match_id

-- name: report_chosen_pairs(run_id)
-- A dry run's choices, with the columns of report_bookings that the page needs. Times and prices are from the stops.
SELECT row_number() OVER (ORDER BY candidate_key) AS key, NULL AS match_id, car_id, rider_id, driver_id, status,
    NULL AS ended_by, pickup_m, rider_trip_m, return_m, driver_trip_m, pair.detour_m, seat.price, seat.pickup_at,
    candidates, cheapest_price
FROM (
    SELECT *, count(*) OVER rider AS candidates, min(price) OVER rider AS cheapest_price
    FROM uroad.candidates
    WHERE run_id = :run_id
    WINDOW rider AS (PARTITION BY rider_id)
) AS pair
JOIN (
    SELECT car_id, rider_id, status, price, stop_at AS pickup_at
    FROM uroad.cars JOIN uroad.stops USING (car_id)
    WHERE run_id = :run_id AND kind = 'pickup'
) AS seat USING (rider_id)
WHERE chosen
ORDER BY candidate_key

-- name: report_stages(run_id)
SELECT stage, pairs_in, pairs_out, seconds FROM uroad.run_stages WHERE run_id = :run_id ORDER BY position

-- name: report_run_unserved(run_id)
SELECT rider_id, reason, explanation, status, earliest_pickup, latest_pickup, trip_m, max_price,
    origin_lon, origin_lat, destination_lon, destination_lat
FROM uroad.unmatched_riders
JOIN uroad.riders USING (rider_id)
WHERE run_id = :run_id
ORDER BY rider_key

-- name: report_day_runs(day)
-- The real runs that saw a rider of the day. They may have been made on an earlier day.
SELECT *
FROM uroad.runs
WHERE NOT dry_run AND status = 'done' AND run_id IN (
    SELECT run_id FROM uroad.rider_funnel JOIN uroad.rider_outcomes USING (rider_id) WHERE service_date = :day
)
ORDER BY run_id

-- name: report_day_unserved(day)
-- A day's riders with no seat, with the columns of report_run_unserved. If no run gave a reason, the outcome is used.
SELECT o.rider_id, coalesce(reason, nullif(outcome, 'unserved')) AS reason,
    coalesce(explanation, CASE outcome
        WHEN 'missed' THEN 'The request expired before any run saw it.'
        WHEN 'waiting' THEN 'No run has seen the request yet.'
    END) AS explanation,
    outcome AS status, earliest_pickup, latest_pickup, o.trip_m, max_price,
    o.origin_lon, o.origin_lat, o.destination_lon, o.destination_lat
FROM uroad.rider_outcomes AS o
JOIN uroad.riders USING (rider_key)
WHERE service_date = :day AND outcome IN ('unserved', 'missed', 'waiting')
ORDER BY rider_key

-- name: report_cars(car_ids)
SELECT car_id, driver_id, departs_at, arrives_at, detour_m, detour_minutes
FROM uroad.cars
WHERE car_id = ANY (:car_ids::bigint[])

-- name: report_stops(car_ids)
SELECT car_id, kind, rider_id, stop_at, price, lon, lat
FROM uroad.stops
WHERE car_id = ANY (:car_ids::bigint[])
ORDER BY car_id, position

-- name: report_routes(match_ids)
-- The stored routes of bookings: the three parts of the car's route, and the driver's own trip.
SELECT match_id, leg, ST_AsBinary(geom) FROM uroad.match_routes WHERE match_id = ANY (:match_ids::bigint[])
UNION ALL
SELECT match_id, 'driver_trip', ST_AsBinary(geom) FROM uroad.driver_routes WHERE match_id = ANY (:match_ids::bigint[])

-- name: report_request_points(rider_ids, driver_ids)
SELECT kind, request_id, point, ST_X(geom), ST_Y(geom)
FROM uroad.request_points
WHERE (kind, request_id) IN (
    SELECT 'rider', unnest(:rider_ids::text[]) UNION ALL SELECT 'driver', unnest(:driver_ids::text[])
)

-- name: report_roads(network_id, limit)
-- Rank 0 is the smallest kind of road. A network too large for one page loses its shortest small roads first.
SELECT CASE
        WHEN highway = 'motorway' THEN 3
        WHEN highway IN ('trunk', 'primary', 'motorway_link') THEN 2
        WHEN highway IN ('secondary', 'tertiary', 'trunk_link', 'primary_link') OR highway IS NULL THEN 1
        ELSE 0
    END AS rank,
    highway, road_name, ST_AsBinary(geom)
FROM uroad.road_lines
WHERE network_id = :network_id
ORDER BY rank DESC, length_m DESC, road_key
LIMIT :limit

-- ---- The dashboard (dashboard.py) ----

-- name: login_privileges(login)
-- Whether a login is the schema's owner, and whether it may read the views. No row if there is no such login.
SELECT pg_has_role(pg_roles.oid, nspowner, 'MEMBER') AS is_owner,
    has_schema_privilege(pg_roles.oid, pg_namespace.oid, 'USAGE')
        AND has_table_privilege(pg_roles.oid, 'uroad.daily_totals', 'SELECT') AS reads_views
FROM pg_roles, pg_namespace
WHERE rolname = :login AND rolcanlogin AND nspname = 'uroad'

-- ---- The doctor (doctor.py) ----

-- name: doctor_missing_objects()
-- The functions and views that `uroad init` made and that no longer exist, as one text. NULL if there are none.
SELECT string_agg(name, ', ' ORDER BY name)
FROM (
    SELECT name FROM installation, unnest(routines) AS name WHERE to_regprocedure(name) IS NULL
    UNION ALL
    SELECT 'uroad.' || name FROM installation, unnest(views) AS name WHERE to_regclass('uroad.' || name) IS NULL
) AS missing

-- name: doctor_roles_have_grants()
SELECT has_schema_privilege('uroad_analyst', 'uroad', 'USAGE') AND has_schema_privilege('uroad_intake', 'uroad', 'USAGE')
    AND bool_and(has_table_privilege('uroad_analyst', 'uroad.' || name, 'SELECT'))
    AND has_table_privilege('uroad_intake', 'uroad.drivers', 'INSERT')
    AND has_table_privilege('uroad_intake', 'uroad.riders', 'INSERT')
FROM installation, unnest(views) AS name

-- name: doctor_sample_route()
-- The cost from the first node to the last, which also shows that pgRouting's library loads.
SELECT (road_costs(0, ARRAY[0], ARRAY[nodes - 1], false))[1] FROM current_network()

-- name: doctor_index_fits()
-- Whether the distance index has a 4-byte entry for each node, and for each direction of each edge, of the network.
SELECT length(node_order) = 4 * nodes
    AND 4 * (SELECT sum(1 + (backward_cost > 0)::int) FROM edge WHERE metric_id = 0)
        = ALL (ARRAY[length(arc_tails), length(arc_heads), length(arc_lengths_cm), length(arc_roads)])
FROM distance_index
JOIN current_network() USING (network_id)
