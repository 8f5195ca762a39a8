-- What became of each request, and the totals. Every total adds up these outcomes, so it agrees with the rows behind
-- it. Dry runs never count here: they book nobody, and a request that only they took in was not *seen* by a run.

-- Records that a real run saw these versions, adding only the ranges that are new.
CREATE OR REPLACE FUNCTION uroad_private.note_seen(pool int8multirange) RETURNS void
LANGUAGE sql
BEGIN ATOMIC
    INSERT INTO uroad_private.seen
    SELECT unnest(pool - coalesce(
        (SELECT range_agg(versions) FROM uroad_private.seen WHERE versions && range_merge(pool)), '{}'));
END;

-- Each current request with its outcome. service_date is the day of a booked rider's pickup, or of a booked driver's
-- first pickup, and otherwise that of the request's start. was_seen says whether a real run saw any version of it.
CREATE OR REPLACE VIEW uroad_private.outcome AS
SELECT request_key, version_key, kind, request_id, person_id, community, starts_us, ends_us,
    (coalesce(pickup_at, starts_at) AT TIME ZONE timezone)::date AS service_date,
    starts_at, starts_at AT TIME ZONE timezone AS starts_local,
    extract(hour FROM starts_at AT TIME ZONE timezone)::int AS hour,
    ST_X(origin) AS origin_lon, ST_Y(origin) AS origin_lat,
    ST_X(destination) AS destination_lon, ST_Y(destination) AS destination_lat,
    uroad_private.metres(trip_cm)::numeric(14, 2) AS trip_m,
    CASE
        WHEN state = 'matched' THEN 'booked'
        WHEN state = 'cancelled' THEN 'cancelled'
        WHEN coalesce(NOT was_needed, person_id IS NOT NULL AND EXISTS (
            SELECT FROM uroad_private.engagement AS e
            WHERE e.person_key = uroad_private.person_key(person_id)
                -- As a subquery, the span is computed once, and not for each booking that the person ever had.
                AND busy_us && (
                    SELECT int8range(starts_us, uroad_private.span_end_us((SELECT uroad_private.current_terms()), r)))
        )) THEN 'not_needed'
        WHEN uroad_private.status(r) = 'open' THEN 'waiting'
        WHEN was_seen THEN 'unserved'
        ELSE 'missed'
    END AS outcome,
    cancelled_at, cancelled_at AT TIME ZONE timezone AS cancelled_local, was_seen, match_id, car_id, price
FROM uroad_private.request AS r
JOIN uroad_private.network USING (network_id)
LEFT JOIN (
    SELECT rider_version, match_id, car_id, pickup_at, price
    FROM uroad_private.booking JOIN uroad_private.passenger USING (passenger_key, car_id, rider_version)
    WHERE status = 'active'
    UNION ALL
    SELECT driver_version, NULL, car_id, min(pickup_at), sum(price)
    FROM uroad_private.booking JOIN uroad_private.passenger USING (passenger_key, car_id, rider_version)
    WHERE status = 'active'
    GROUP BY driver_version, car_id
) AS booked (version_key) USING (version_key)
CROSS JOIN LATERAL (
    SELECT version_key <@ (SELECT coalesce(range_agg(versions), '{}') FROM uroad_private.seen)
        OR version_key <> request_key AND EXISTS (
            SELECT FROM uroad_private.request AS earlier JOIN uroad_private.seen ON versions @> earlier.version_key
            WHERE earlier.request_key = r.request_key)
) AS history (was_seen)
WHERE r.replaced_at IS NULL;

CREATE OR REPLACE VIEW uroad.rider_outcomes AS
SELECT request_key AS rider_key, request_id AS rider_id, person_id, community, service_date, starts_at, starts_local, hour,
    origin_lon, origin_lat, destination_lon, destination_lat, trip_m, outcome, cancelled_at, cancelled_local,
    reason, uroad_private.explanation(reason) AS explanation, price::numeric(16, 2), match_id, car_id
FROM uroad_private.outcome
LEFT JOIN LATERAL (
    SELECT coalesce(reason, 'booking_ended') AS reason
    FROM uroad_private.request AS version
    JOIN uroad_private.run_rider ON rider_version = version.version_key
    JOIN uroad_private.run USING (run_id)
    WHERE version.request_key = outcome.request_key AND NOT dry_run AND outcome IN ('unserved', 'waiting')
    ORDER BY run_id DESC LIMIT 1
) AS latest ON true
WHERE kind = 'rider';

CALL pg_temp.describe('rider_outcomes', 'A rider''s request, exactly once, with what became of it.');

CREATE OR REPLACE VIEW uroad.driver_outcomes AS
SELECT request_key AS driver_key, request_id AS driver_id, person_id, community, service_date, starts_at, starts_local, hour,
    origin_lon, origin_lat, destination_lon, destination_lat, trip_m, outcome, cancelled_at, cancelled_local,
    price::numeric(16, 2) AS fares, car_id
FROM uroad_private.outcome
WHERE kind = 'driver';

CALL pg_temp.describe('driver_outcomes', 'A driver''s request, exactly once, with what became of it.');

-- Totals

CREATE OR REPLACE FUNCTION uroad_private.co2_kg(distance_m numeric, co2_g_per_km numeric) RETURNS numeric
LANGUAGE sql IMMUTABLE PARALLEL SAFE
RETURN distance_m * co2_g_per_km * 0.000001;

-- Outcomes with the distance that each saves: a booked rider saves their own trip, and a booked driver adds a detour.
CREATE OR REPLACE VIEW uroad_private.counted_request AS
SELECT o.*, kind = 'rider' AS is_rider, outcome = 'booked' AS is_booked, detour_m,
    CASE WHEN outcome <> 'booked' THEN 0 WHEN kind = 'rider' THEN trip_m ELSE -detour_m END AS saved_m
FROM uroad_private.outcome AS o
LEFT JOIN (
    SELECT driver_version, uroad_private.metres(detour_cm) FROM uroad_private.car WHERE status = 'active'
) AS driven (version_key, detour_m) USING (version_key);

CREATE OR REPLACE VIEW uroad.daily_totals AS
SELECT to_char(service_date, 'YYYYMMDD')::int AS date_key, service_date, riders, drivers, matched,
    (matched::numeric / nullif(riders, 0))::numeric(7, 6) AS match_rate,
    (fares / nullif(matched, 0))::numeric(16, 2) AS mean_price, mean_detour_m::numeric(14, 2),
    (saved_m / 1000)::numeric(18, 3) AS vehicle_km_saved,
    requested, cancelled, missed, cars, fares::numeric(24, 2),
    uroad_private.co2_kg(saved_m, (SELECT value FROM uroad.settings WHERE name = 'co2_g_per_km'))::numeric(18, 3) AS co2_kg_saved,
    unserved, waiting, not_needed,
    (matched::numeric / nullif(requested - cancelled - not_needed, 0))::numeric(7, 6) AS served_share
FROM (
    SELECT service_date,
        count(*) FILTER (WHERE is_rider AND was_seen)::int AS riders,
        count(*) FILTER (WHERE NOT is_rider AND was_seen)::int AS drivers,
        count(*) FILTER (WHERE is_rider)::int AS requested,
        count(*) FILTER (WHERE is_rider AND is_booked)::int AS matched,
        count(*) FILTER (WHERE is_rider AND outcome = 'cancelled')::int AS cancelled,
        count(*) FILTER (WHERE is_rider AND outcome = 'missed')::int AS missed,
        count(*) FILTER (WHERE is_rider AND outcome = 'unserved')::int AS unserved,
        count(*) FILTER (WHERE is_rider AND outcome = 'waiting')::int AS waiting,
        count(*) FILTER (WHERE is_rider AND outcome = 'not_needed')::int AS not_needed,
        count(detour_m)::int AS cars, avg(detour_m) AS mean_detour_m,
        coalesce(sum(price) FILTER (WHERE is_rider), 0) AS fares, sum(saved_m) AS saved_m
    FROM uroad_private.counted_request
    GROUP BY service_date
) AS day;

CALL pg_temp.describe('daily_totals', 'A local day that has requests. Dry runs and ended bookings do not count.');

-- Cells are 0.02 degrees a side: 2.2 km high, and 1.8 km wide at the latitude of Los Angeles.
CREATE OR REPLACE VIEW uroad.shortage AS
SELECT (((service_date - date '1970-01-01')::bigint * 24 + hour) * 20000 + cell_x + 10000) * 10000 + cell_y + 5000 AS shortage_key,
    service_date, hour, service_date + make_interval(hours => hour) AS hour_local,
    ((cell_x + 0.5) * 0.02)::float8 AS cell_lon, ((cell_y + 0.5) * 0.02)::float8 AS cell_lat,
    riders, booked, riders - booked AS without_a_seat, drivers, unbooked_drivers,
    cell::geometry(Polygon, 4326) AS geom, ST_AsGeoJSON(cell) AS geojson
FROM (
    SELECT service_date, hour, floor(origin_lon / 0.02)::int AS cell_x, floor(origin_lat / 0.02)::int AS cell_y,
        count(*) FILTER (WHERE kind = 'rider')::int AS riders,
        count(*) FILTER (WHERE kind = 'rider' AND outcome = 'booked')::int AS booked,
        count(*) FILTER (WHERE kind = 'driver')::int AS drivers,
        count(*) FILTER (WHERE kind = 'driver' AND outcome <> 'booked')::int AS unbooked_drivers
    FROM uroad_private.outcome
    WHERE outcome NOT IN ('cancelled', 'not_needed') AND origin_lon IS NOT NULL
    GROUP BY 1, 2, 3, 4
) AS counted, LATERAL (
    SELECT ST_MakeEnvelope(cell_x * 0.02, cell_y * 0.02, (cell_x + 1) * 0.02, (cell_y + 1) * 0.02, 4326)
) AS drawn (cell);

CALL pg_temp.describe('shortage',
    'Where and when drivers are short: the requests that start in a map cell, about 2 km a side, in a local hour. '
    'Those that are cancelled, not needed or erased are left out.');

-- Somebody whose offer to drive is not booked drives alone. If several of their offers overlap, only the first counts.
-- The key is a hash cut to 53 bits, which a tool that reads numbers as floating point keeps exactly.
CREATE OR REPLACE VIEW uroad.planned_savings AS
SELECT uroad_private.hash64(service_date - date '1970-01-01' || ' ' || coalesce(community, '')) >> 11 AS savings_key,
    service_date, community, people, riders + cars AS person_trips, cars, shared_cars,
    ((riders + cars)::numeric / nullif(cars, 0))::numeric(7, 3) AS people_per_car,
    (saved_m / 1000)::numeric(18, 3) AS planned_km_saved,
    uroad_private.co2_kg(saved_m, (SELECT value FROM uroad.settings WHERE name = 'co2_g_per_km'))::numeric(18, 3)
        AS planned_co2_kg_saved
FROM (
    SELECT service_date, community, (count(DISTINCT person_id) + count(*) FILTER (WHERE person_id IS NULL))::int AS people,
        count(*) FILTER (WHERE is_rider AND is_booked)::int AS riders,
        count(*) FILTER (WHERE NOT is_rider AND (is_booked OR drives_alone))::int AS cars,
        count(detour_m)::int AS shared_cars, sum(saved_m) AS saved_m
    FROM (
        SELECT *, person_id IS NULL OR (max(ends_us) OVER earlier_offers > starts_us) IS NOT TRUE AS drives_alone
        FROM uroad_private.counted_request
        WHERE outcome NOT IN ('cancelled', 'not_needed')
        WINDOW earlier_offers AS (
            PARTITION BY service_date, person_id, kind ORDER BY starts_us, request_key
            ROWS BETWEEN UNBOUNDED PRECEDING AND 1 PRECEDING)
    ) AS travelling
    GROUP BY service_date, community
) AS day;

CALL pg_temp.describe('planned_savings',
    'For an employer: a local day of one community. These are plans, not observed trips. The savings assume that every '
    'booked rider would otherwise have driven alone.');

-- A car enters many stretches of one road, so adding up road_load's trips by name would count it many times.
CREATE OR REPLACE VIEW uroad.road_totals AS
SELECT uroad_private.hash64(service_date - date '1970-01-01' || ' ' || coalesce(name, '')) >> 11 AS road_total_key,
    service_date, name AS road_name, (uroad_private.metres(sum(cars * length_cm)::bigint) / 1000)::numeric(18, 3) AS car_km,
    max(cars)::int AS busiest_stretch_cars
FROM (SELECT service_date, road_key, sum(trips) AS cars FROM uroad.road_load GROUP BY service_date, road_key) AS stretch
JOIN (SELECT road_key, nullif(name, '') AS name, length_cm FROM uroad_private.road) AS road USING (road_key)
GROUP BY service_date, name;

CALL pg_temp.describe('road_totals',
    'Booked cars on the roads of one name in a local day, added up from `road_load`. Roads with no name share a row.');
