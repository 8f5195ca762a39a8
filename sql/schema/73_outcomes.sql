-- What became of each request. Dry runs book nobody and see nobody, so they never count here.

CREATE OR REPLACE FUNCTION uroad_private.note_seen(pool int8multirange) RETURNS void
LANGUAGE sql
BEGIN ATOMIC
    INSERT INTO uroad_private.seen
    SELECT unnest(pool - coalesce(
        (SELECT range_agg(versions) FROM uroad_private.seen WHERE versions && range_merge(pool)), '{}'));
END;

-- A booked request belongs to the day of its pickup, and a car's driver to that of its first.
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
                -- As a subquery, the span is worked out once, and not for each booking that the person ever had.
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
