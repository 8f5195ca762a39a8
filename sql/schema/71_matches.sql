-- Bookings, cars and their stops. Their times and prices are stored, so no later change of the settings alters them.

CREATE OR REPLACE VIEW uroad.matches AS
SELECT match_id, run_id, rider.request_id AS rider_id, driver.request_id AS driver_id,
    rider.person_id AS rider_person_id, driver.person_id AS driver_person_id,
    pickup_m::numeric(14, 2), rider_trip_m::numeric(14, 2), return_m::numeric(14, 2), driver_trip_m::numeric(14, 2),
    greatest(0, detour_m)::numeric(14, 2) AS detour_m,  -- The rounded distances of an erased ride can come to less.
    p.price::numeric(16, 2),
    p.departs_at, pickup_at, dropoff_at, p.arrives_at AS driver_arrives_at,
    (pickup_at AT TIME ZONE timezone)::date AS service_date, booked_at, ended_at, booking.status, ended_by,
    car_id, pickup_at AT TIME ZONE timezone AS pickup_local, dropoff_at AT TIME ZONE timezone AS dropoff_local,
    p.departs_at AT TIME ZONE timezone AS departs_local, p.arrives_at AT TIME ZONE timezone AS driver_arrives_local,
    booked_at AT TIME ZONE timezone AS booked_local, ended_at AT TIME ZONE timezone AS ended_local
FROM uroad_private.booking
-- Every booking has a passenger row. The outer join only stops the planner from starting at a rider's passenger rows,
-- of which each dry run adds one.
LEFT JOIN uroad_private.passenger AS p USING (passenger_key, car_id, rider_version)
JOIN uroad_private.run USING (run_id)
JOIN uroad_private.network USING (network_id)
JOIN uroad_private.request AS rider ON rider.version_key = rider_version
JOIN uroad_private.request AS driver ON driver.version_key = driver_version
CROSS JOIN uroad_private.pair_lengths(pickup_cm, rider.trip_cm, return_cm, driver.trip_cm, NULL);

CALL pg_temp.describe('matches',
    'A rider''s booking, and how it ended if it did. Never from a dry run. Its distances are the pair''s, so for a '
    'total detour add up `cars`; its times and price are those in the car.');

CREATE OR REPLACE VIEW uroad.cars AS
SELECT car_id, run_id, dry_run, request_id AS driver_id, car.riders, departs_at, arrives_at,
    uroad_private.metres(detour_cm)::numeric(14, 2) AS detour_m,
    round(extract(epoch FROM arrives_at - alone_arrives_at) / 60, 2)::numeric(12, 2) AS detour_minutes,
    car.status, person_id AS driver_person_id, community, car.seats, fare::numeric(16, 2), grows AS grows_car_id,
    (departs_at AT TIME ZONE timezone)::date AS service_date,
    departs_at AT TIME ZONE timezone AS departs_local, arrives_at AT TIME ZONE timezone AS arrives_local
FROM uroad_private.car
JOIN uroad_private.run USING (run_id)
JOIN uroad_private.network USING (network_id)
JOIN uroad_private.request ON version_key = driver_version;

CALL pg_temp.describe('cars', 'A driver with their riders, as the car stands now. Dry runs'' cars are here too.');

-- Positions are counted here, and not read from boards and alights. Those can have gaps, since a car that has set off
-- keeps the stops of riders who then cancel.
CREATE OR REPLACE VIEW uroad.stops AS
SELECT car_id * 16 + counted.position AS stop_key, car_id, counted.position, stop.kind, request_id AS rider_id, stop_at,
    spot[0] AS lon, spot[1] AS lat, person_id AS rider_person_id, stop.price::numeric(16, 2),
    stop_at AT TIME ZONE timezone AS stop_local,
    CASE WHEN network.replaced_at IS NOT NULL THEN kept_names ELSE (
        SELECT string_agg(DISTINCT name, ' & ')
        FROM (
            SELECT name FROM uroad_private.road WHERE stop_line IS NOT NULL AND spot IS NOT NULL
            ORDER BY stop_line <-> ST_Transform(ST_SetSRID(spot::geometry, 4326), 3395) FETCH FIRST ROW WITH TIES
        ) AS meeting
    ) END AS road_names
FROM uroad_private.passenger AS p
JOIN uroad_private.request ON version_key = rider_version
JOIN uroad_private.network USING (network_id), LATERAL (
    VALUES (boards, 'pickup', pickup_at, pickup_spot, price, pickup_road_names),
        (alights, 'dropoff', dropoff_at, dropoff_spot, NULL, dropoff_road_names)
) AS stop (path_position, kind, stop_at, spot, price, kept_names), LATERAL (
    SELECT (
        SELECT sum((other.boards <= path_position)::int + (other.alights <= path_position)::int)::int
        FROM uroad_private.passenger AS other WHERE other.car_id = p.car_id AND other.seat IS NOT NULL
    )
) AS counted (position)
WHERE seat IS NOT NULL;

CALL pg_temp.describe('stops', 'A rider getting in or out of a car, as it stands now.');

-- The subquery is one lookup for each booking. As plain joins, it can compare every rider of a run with every other.
CREATE OR REPLACE VIEW uroad.fairness AS
SELECT match_id, run_id, rider_id, driver_id, service_date, status AS match_status, candidates,
    price, cheapest_price::numeric(16, 2), (price - cheapest_price)::numeric(16, 2) AS extra_price,
    (detour_m - uroad_private.metres(least_detour_cm))::numeric(14, 2) AS extra_detour_m
FROM uroad.matches, LATERAL (
    SELECT result.candidates, least_detour_cm,
        uroad_private.fare((rider_trip_m * 100)::bigint, least_detour_cm, t.rate_per_km) AS cheapest_price
    FROM uroad_private.booking
    JOIN uroad_private.run USING (run_id)
    JOIN uroad_private.terms AS t USING (terms_id)
    JOIN uroad_private.run_rider AS result USING (run_id, rider_version)
    WHERE booking.match_id = matches.match_id
    OFFSET 0
) AS best;

CALL pg_temp.describe('fairness', 'What a booked rider pays, beside their cheapest candidate.');

CREATE OR REPLACE FUNCTION uroad.driver_result(driver_id text)
RETURNS TABLE (
    status text, match_id bigint, rider_id text, price numeric, detour_m numeric,
    pickup_at timestamptz, dropoff_at timestamptz, driver_arrives_at timestamptz
)
LANGUAGE sql STABLE SECURITY DEFINER SET search_path FROM CURRENT
BEGIN ATOMIC
    SELECT uroad_private.status(r), match_id, rider_id, price, detour_m,
        pickup_at, dropoff_at, driver_arrives_at
    FROM uroad_private.find_request('driver', driver_result.driver_id) AS r
    LEFT JOIN LATERAL (
        SELECT found.* FROM unnest(uroad_private.active_matches(version_key)) AS active (wanted),
            LATERAL (SELECT * FROM uroad.matches WHERE match_id = wanted OFFSET 0) AS found
    ) AS booked ON true
    ORDER BY pickup_at, match_id;
END;

COMMENT ON FUNCTION uroad.driver_result(text) IS
    'The status of a driver''s request, with a row for each booked rider in the order of their pickups.';

CREATE OR REPLACE FUNCTION uroad.rider_result(rider_id text)
RETURNS TABLE (
    status text, match_id bigint, driver_id text, price numeric,
    pickup_at timestamptz, dropoff_at timestamptz, reason text
)
LANGUAGE sql STABLE SECURITY DEFINER SET search_path FROM CURRENT
BEGIN ATOMIC
    SELECT uroad_private.status(r), match_id, driver_id, price, pickup_at, dropoff_at,
        (
            SELECT reason FROM uroad_private.run_rider JOIN uroad_private.run USING (run_id)
            WHERE rider_version = version_key AND NOT dry_run AND state = 'open'
            ORDER BY run_id DESC LIMIT 1
        )
    FROM uroad_private.find_request('rider', rider_result.rider_id) AS r
    LEFT JOIN LATERAL (
        SELECT found.* FROM unnest(uroad_private.active_matches(version_key)) AS active (wanted),
            LATERAL (SELECT * FROM uroad.matches WHERE match_id = wanted OFFSET 0) AS found
    ) AS booked ON true;
END;

COMMENT ON FUNCTION uroad.rider_result(text) IS
    'The status of a rider''s request, with its active booking, or else the reason that the last real run gave.';
