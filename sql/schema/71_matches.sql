-- Bookings, their routes, and the totals over them. Dry runs book nobody, so they never count here.

CREATE OR REPLACE VIEW uroad.matches AS
SELECT match_id, run_id, rider.request_id AS rider_id, driver.request_id AS driver_id,
    rider.person_id AS rider_person_id, driver.person_id AS driver_person_id,
    pickup_m::numeric(14, 2), rider_trip_m::numeric(14, 2), return_m::numeric(14, 2), driver_trip_m::numeric(14, 2),
    detour_m::numeric(14, 2), price::numeric(16, 2),
    driver.starts_at AS departs_at, pickup_at, dropoff_at, driver_arrives_at,
    (pickup_at AT TIME ZONE timezone)::date AS service_date, booked_at, ended_at, booking.status, ended_by
FROM uroad_private.booking
JOIN uroad_private.run USING (run_id)
JOIN uroad_private.network USING (network_id)
JOIN uroad_private.request AS rider ON rider.version_key = rider_version
JOIN uroad_private.request AS driver ON driver.version_key = driver_version
CROSS JOIN uroad_private.ride(
    driver.starts_at, pickup_cm, rider.trip_cm, return_cm, driver.trip_cm, speed_kmh, rate_per_km);

CALL pg_temp.describe('matches', 'A booking, and how it ended if it did. Never from a dry run.');

-- A leg of no length is a line from its spot to itself: the start of next_road, which is the road that the car
-- takes next or else its last one reversed. A car that never moves stands at the rider's point.
CREATE OR REPLACE VIEW uroad_private.route_leg AS
SELECT match_id * 4 + leg.number AS route_key, match_id, run_id, rider_id, driver_id, status AS match_status,
    leg.name AS leg, leg.length_m, leg.starts_at AS leg_starts_at, leg.ends_at AS leg_ends_at,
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
    )::geometry(LineString, 4326) AS geom
FROM uroad_private.route
JOIN uroad.matches USING (match_id), LATERAL (
    VALUES
        (0, 'driver_trip', driver_trip_roads, driver_trip_m, departs_at, NULL,
            coalesce(pickup_roads[1], rider_trip_roads[1], return_roads[1])),
        (1, 'pickup', pickup_roads, pickup_m, departs_at, pickup_at,
            coalesce(rider_trip_roads[1], return_roads[1])),
        (2, 'rider_trip', rider_trip_roads, rider_trip_m, pickup_at, dropoff_at,
            coalesce(return_roads[1], -pickup_roads[cardinality(pickup_roads)])),
        (3, 'return', return_roads, return_m, dropoff_at, driver_arrives_at,
            -coalesce(rider_trip_roads[cardinality(rider_trip_roads)], pickup_roads[cardinality(pickup_roads)]))
) AS leg (number, name, roads, length_m, starts_at, ends_at, next_road);

CREATE OR REPLACE VIEW uroad.match_routes AS
SELECT route_key, match_id, run_id, rider_id, driver_id, match_status, leg, length_m, leg_starts_at, leg_ends_at, geom
FROM uroad_private.route_leg
WHERE leg <> 'driver_trip';

CALL pg_temp.describe('match_routes', 'One of the three legs of a booking''s route, for a map. See `runs.has_routes`.');

CREATE OR REPLACE VIEW uroad.driver_routes AS
SELECT match_id, run_id, driver_id, match_status, length_m, geom
FROM uroad_private.route_leg
WHERE leg = 'driver_trip';

CALL pg_temp.describe('driver_routes', 'The route that a booking''s driver would take alone, for a map.');

-- generate_series would have the planner expect 1,000 dates.
CREATE OR REPLACE FUNCTION uroad_private.dates_between(first_date date, last_date date) RETURNS SETOF date
LANGUAGE plpgsql IMMUTABLE STRICT PARALLEL SAFE ROWS 1 AS $$
BEGIN
    RETURN QUERY SELECT first_date + days FROM generate_series(0, last_date - first_date) AS days;
END
$$;

-- Each trip is first paired with its dates, so a filter on service_date spares the routes of all other days.
CREATE OR REPLACE VIEW uroad.road_load AS
SELECT (road_key::bigint << 23) + extract(epoch FROM quarter_starts_at)::bigint / 900 AS road_load_key,
    road_key, road_id, name AS road_name, highway, quarter_starts_at, trips, service_date
FROM (
    SELECT road_key, quarter_starts_at, day AS service_date, count(*)::int AS trips
    FROM uroad.matches
    JOIN uroad_private.run USING (run_id)
    JOIN uroad_private.network USING (network_id),
        uroad_private.dates_between(
            (departs_at AT TIME ZONE timezone)::date, (driver_arrives_at AT TIME ZONE timezone)::date) AS day,
        LATERAL (
            SELECT DISTINCT road_key, quarter_starts_at
            FROM (
                SELECT road_key, date_bin('15 minutes', uroad_private.after_driving(
                    departs_at, sum(length_cm) OVER (ORDER BY position) - length_cm, run.speed_kmh), '1970-01-01 00:00Z')
                FROM unnest((
                    SELECT pickup_roads || rider_trip_roads || return_roads
                    FROM uroad_private.route WHERE route.match_id = matches.match_id
                )) WITH ORDINALITY AS step (signed_key, position)
                JOIN uroad_private.road ON road_key = abs(signed_key)
                OFFSET 0
            ) AS entered (road_key, quarter_starts_at)
            WHERE (quarter_starts_at AT TIME ZONE timezone)::date = day
        ) AS passage
    WHERE matches.status = 'active'
    GROUP BY road_key, quarter_starts_at, day
) AS counted
JOIN uroad_private.road USING (road_key);

CALL pg_temp.describe('road_load',
    'Booked trips on a stretch of road in a quarter of an hour. Complete for the runs whose `has_routes` is true.');

-- OFFSET 0 keeps this one lookup for each booking. As joins, it can compare every rider of a run with every other.
CREATE OR REPLACE VIEW uroad.fairness AS
SELECT match_id, run_id, rider_id, driver_id, service_date, status AS match_status, candidates,
    price, cheapest_price::numeric(16, 2), (price - cheapest_price)::numeric(16, 2) AS extra_price,
    (detour_m - uroad_private.metres(least_detour_cm))::numeric(14, 2) AS extra_detour_m
FROM uroad.matches, LATERAL (
    SELECT result.candidates, least_detour_cm,
        uroad_private.price((rider_trip_m * 100)::bigint + least_detour_cm, rate_per_km) AS cheapest_price
    FROM uroad_private.booking
    JOIN uroad_private.run USING (run_id)
    JOIN uroad_private.run_rider AS result USING (run_id, rider_version)
    WHERE booking.match_id = matches.match_id
    OFFSET 0
) AS best;

CALL pg_temp.describe('fairness', 'What a booked rider pays, beside their cheapest candidate.');

CREATE OR REPLACE VIEW uroad.daily_totals AS
SELECT to_char(service_date, 'YYYYMMDD')::int AS date_key, service_date,
    sum(riders)::int AS riders, sum(drivers)::int AS drivers, count(price)::int AS matched,
    (count(price)::numeric / nullif(sum(riders), 0))::numeric(7, 6) AS match_rate,
    avg(price)::numeric(16, 2) AS mean_price, avg(detour_m)::numeric(14, 2) AS mean_detour_m,
    coalesce(sum(rider_trip_m - detour_m) / 1000, 0)::numeric(18, 3) AS vehicle_km_saved
FROM (
    SELECT service_date, 1 AS riders, 1 AS drivers, price, detour_m, rider_trip_m
    FROM uroad.matches WHERE status = 'active'
    UNION ALL
    SELECT (starts_at AT TIME ZONE timezone)::date, (kind = 'rider')::int, (kind = 'driver')::int, NULL, NULL, NULL
    FROM (
        SELECT DISTINCT ON (request_key) kind, state, starts_at, network_id
        FROM uroad_private.request
        -- Adding nothing unpacks the stored set once, not for every row.
        WHERE version_key <@ (SELECT versions + '{}' FROM uroad_private.served_pool)
        ORDER BY request_key, version_key DESC
    ) AS served
    JOIN uroad_private.network USING (network_id)
    WHERE state <> 'matched'
) AS counted
GROUP BY service_date;

CALL pg_temp.describe('daily_totals', 'A local day of service. Dry runs and ended bookings do not count.');

CREATE OR REPLACE FUNCTION uroad.driver_result(driver_id text)
RETURNS TABLE (
    status text, match_id bigint, rider_id text, price numeric, detour_m numeric,
    pickup_at timestamptz, dropoff_at timestamptz, driver_arrives_at timestamptz
)
LANGUAGE sql STABLE SECURITY DEFINER SET search_path FROM CURRENT
BEGIN ATOMIC
    SELECT uroad_private.status(state, kind, starts_at, ends_at), match_id, rider_id, price, detour_m,
        pickup_at, dropoff_at, driver_arrives_at
    FROM uroad_private.find_request('driver', driver_result.driver_id)
    LEFT JOIN LATERAL (
        SELECT * FROM uroad.matches WHERE match_id = uroad_private.active_match(version_key) LIMIT 1
    ) AS booked ON true;
END;

COMMENT ON FUNCTION uroad.driver_result(text) IS
    'The status of a driver''s request, and its active booking if it has one.';

CREATE OR REPLACE FUNCTION uroad.rider_result(rider_id text)
RETURNS TABLE (
    status text, match_id bigint, driver_id text, price numeric,
    pickup_at timestamptz, dropoff_at timestamptz, reason text
)
LANGUAGE sql STABLE SECURITY DEFINER SET search_path FROM CURRENT
BEGIN ATOMIC
    SELECT uroad_private.status(state, kind, starts_at, ends_at), match_id, driver_id, price, pickup_at, dropoff_at,
        (
            SELECT reason FROM uroad_private.run_rider JOIN uroad_private.run USING (run_id)
            WHERE rider_version = version_key AND NOT dry_run AND state = 'open'
            ORDER BY run_id DESC LIMIT 1
        )
    FROM uroad_private.find_request('rider', rider_result.rider_id)
    LEFT JOIN LATERAL (
        SELECT * FROM uroad.matches WHERE match_id = uroad_private.active_match(version_key) LIMIT 1
    ) AS booked ON true;
END;

COMMENT ON FUNCTION uroad.rider_result(text) IS
    'The status of a rider''s request, with its active booking, or else the reason that the last real run gave.';
