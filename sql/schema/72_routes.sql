-- The roads that booked cars drive, the fastest from stop to stop: as lines for a map, and as load on each road.

-- The three legs of each booking's route, and the driver's own trip. A leg's line is the first of these that exists:
--
--   1. Its roads, end to end.
--   2. For a leg of no length, a line from the car's position to itself. That is the start of next_road, which is the
--      road that the car takes next, or else its last road reversed.
--   3. For a car that never moves, such a line at the rider's origin.
CREATE OR REPLACE VIEW uroad_private.route_leg AS
SELECT match_id * 4 + leg.number AS route_key, match_id, run_id, rider_id, driver_id, status AS match_status,
    leg.name AS leg, uroad_private.metres(leg.length_cm)::numeric(14, 2) AS length_m,
    leg.starts_at AS leg_starts_at, leg.ends_at AS leg_ends_at,
    coalesce(
        (
            SELECT ST_MakeLine(CASE WHEN signed_key > 0 THEN line ELSE ST_Reverse(line) END ORDER BY position)
            FROM unnest(leg.roads) WITH ORDINALITY AS step (signed_key, position)
            JOIN uroad_private.road ON road_key = abs(signed_key)
        ),
        (
            SELECT ST_MakeLine(spot, spot)
            FROM uroad_private.road, ST_PointN(line, sign(leg.next_road)::int) AS spot
            WHERE road_key = abs(leg.next_road)
        ),
        (
            SELECT ST_MakeLine(origin, origin)
            FROM uroad_private.booking JOIN uroad_private.request ON version_key = rider_version
            WHERE booking.match_id = route.match_id
        )
    )::geometry(LineString, 4326) AS geom,
    service_date,
    (SELECT leg.starts_at AT TIME ZONE timezone FROM uroad_private.run JOIN uroad_private.network USING (network_id)
        WHERE run_id = matches.run_id) AS leg_starts_local
FROM uroad_private.route
JOIN uroad.matches USING (match_id), LATERAL (
    VALUES
        (0, 'driver_trip', driver_trip_roads, lengths_cm[4], departs_at, NULL,
            coalesce(pickup_roads[1], rider_trip_roads[1], return_roads[1])),
        (1, 'pickup', pickup_roads, lengths_cm[1], departs_at, pickup_at,
            coalesce(rider_trip_roads[1], return_roads[1])),
        (2, 'rider_trip', rider_trip_roads, lengths_cm[2], pickup_at, dropoff_at,
            coalesce(return_roads[1], -pickup_roads[cardinality(pickup_roads)])),
        (3, 'return', return_roads, lengths_cm[3], dropoff_at, driver_arrives_at,
            -coalesce(rider_trip_roads[cardinality(rider_trip_roads)], pickup_roads[cardinality(pickup_roads)]))
) AS leg (number, name, roads, length_cm, starts_at, ends_at, next_road);

CREATE OR REPLACE VIEW uroad.match_routes AS
SELECT route_key, match_id, run_id, rider_id, driver_id, match_status, leg, length_m, leg_starts_at, leg_ends_at, geom,
    service_date, leg_starts_local
FROM uroad_private.route_leg
WHERE leg <> 'driver_trip';

CALL pg_temp.describe('match_routes',
    'One of the three legs of a booking''s route, for a map. They follow the car: to this rider, with them aboard, and '
    'on to the end. See `runs.has_routes`.');

CREATE OR REPLACE VIEW uroad.driver_routes AS
SELECT match_id, run_id, driver_id, match_status, length_m, geom
FROM uroad_private.route_leg
WHERE leg = 'driver_trip';

CALL pg_temp.describe('driver_routes', 'The route that a booking''s driver would take alone, for a map.');

-- The dates from first to last. Calling generate_series directly would make the planner expect 1,000 rows, and not one.
CREATE OR REPLACE FUNCTION uroad_private.dates_between(first_date date, last_date date) RETURNS SETOF date
LANGUAGE plpgsql IMMUTABLE STRICT PARALLEL SAFE ROWS 1 AS $$
BEGIN
    RETURN QUERY SELECT first_date + days FROM generate_series(0, last_date - first_date) AS days;
END
$$;

-- The roads that a booked car enters in each quarter of an hour. Every booking of a car stores the car's whole route,
-- so only the first rider's is read. A booking is joined to its dates before its route, so that a filter on
-- service_date skips the routes of all other days.
CREATE OR REPLACE VIEW uroad_private.car_quarter AS
SELECT day AS service_date, quarter_starts_at, quarter_starts_local,
    road_keys[coalesce(entered_by_quarter[quarter - 1], 0) + 1 : entered_by_quarter[quarter]] AS entered_roads
FROM uroad_private.booking
JOIN uroad_private.passenger USING (passenger_key, car_id, rider_version)
JOIN uroad_private.run USING (run_id)
JOIN uroad_private.network USING (network_id),
    uroad_private.dates_between((departs_at AT TIME ZONE timezone)::date, (arrives_at AT TIME ZONE timezone)::date) AS day,
    LATERAL (
        SELECT pickup_roads || rider_trip_roads || return_roads AS road_keys, entered_by_quarter
        FROM uroad_private.route WHERE route.match_id = booking.match_id OFFSET 0
    ) AS driven,
    LATERAL (SELECT generate_subscripts(entered_by_quarter, 1)) AS numbered (quarter),
    LATERAL (
        SELECT date_bin('15 minutes', departs_at, '1970-01-01 00:00Z') + (quarter - 1) * interval '15 minutes'
    ) AS binned (quarter_starts_at),
    LATERAL (SELECT quarter_starts_at AT TIME ZONE timezone) AS on_the_clock (quarter_starts_local)
WHERE booking.status = 'active' AND quarter_starts_local::date = day AND NOT EXISTS (
    SELECT FROM uroad_private.passenger AS earlier
    WHERE earlier.car_id = booking.car_id AND earlier.seat IS NOT NULL AND earlier.boards < passenger.boards);

-- Roads are counted a quarter at a time, so that what depends only on the quarter is computed once. Sorting the cars by
-- quarter first spares sorting their roads, which are far more numerous.
CREATE OR REPLACE VIEW uroad.road_load AS
WITH quarters AS (
    SELECT quarter_starts_at, quarter_starts_local, service_date, array_agg(road_key) AS entered_keys,
        extract(epoch FROM quarter_starts_at)::bigint / 900 AS quarter_number
    FROM (SELECT * FROM uroad_private.car_quarter ORDER BY quarter_starts_at, quarter_starts_local, service_date) AS cars,
        LATERAL (SELECT DISTINCT abs(unnest(entered_roads))) AS entered (road_key)
    GROUP BY quarter_starts_at, quarter_starts_local, service_date
), counted AS (
    SELECT road_key, trips, quarter_starts_at, quarter_starts_local, service_date, quarter_number
    FROM quarters, LATERAL (
        SELECT road_key, count(*)::int AS trips FROM (SELECT unnest(entered_keys)) AS entered (road_key) GROUP BY road_key
    ) AS of_quarter
    ORDER BY road_key  -- So that each road is looked up once, next to the one before.
)
SELECT (road_key::bigint << 23) + quarter_number AS road_load_key,
    road_key, road_id, name AS road_name, highway, quarter_starts_at, trips, service_date, quarter_starts_local
FROM counted
JOIN uroad_private.road USING (road_key);

CALL pg_temp.describe('road_load',
    'Booked cars on a stretch of road in a quarter of an hour. Complete for the runs whose `has_routes` is true.');
