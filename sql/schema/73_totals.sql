-- Totals over bookings. Dry runs book nobody, so they never count here.

CREATE OR REPLACE FUNCTION uroad_private.note_seen(pool int8multirange) RETURNS void
LANGUAGE sql
BEGIN ATOMIC
    INSERT INTO uroad_private.seen
    SELECT unnest(pool - coalesce(
        (SELECT range_agg(versions) FROM uroad_private.seen WHERE versions && range_merge(pool)), '{}'));
END;

-- A car, and its detour, count with its first rider.
CREATE OR REPLACE VIEW uroad.daily_totals AS
SELECT to_char(service_date, 'YYYYMMDD')::int AS date_key, service_date,
    sum(riders)::int AS riders, sum(drivers)::int AS drivers, count(price)::int AS matched,
    (count(price)::numeric / nullif(sum(riders), 0))::numeric(7, 6) AS match_rate,
    avg(price)::numeric(16, 2) AS mean_price, avg(detour_m)::numeric(14, 2) AS mean_detour_m,
    ((coalesce(sum(rider_trip_m), 0) - coalesce(sum(detour_m), 0)) / 1000)::numeric(18, 3) AS vehicle_km_saved
FROM (
    SELECT m.service_date, 1 AS riders, first_rider::int AS drivers, price,
        CASE WHEN first_rider THEN cars.detour_m END AS detour_m, rider_trip_m
    FROM (
        SELECT *, row_number() OVER (PARTITION BY car_id ORDER BY pickup_at, match_id) = 1 AS first_rider
        FROM uroad.matches WHERE status = 'active'
    ) AS m
    JOIN uroad.cars USING (car_id)
    UNION ALL
    SELECT (starts_at AT TIME ZONE timezone)::date, (kind = 'rider')::int, (kind = 'driver')::int, NULL, NULL, NULL
    FROM (
        SELECT DISTINCT ON (request_key) kind, state, starts_at, network_id
        FROM uroad_private.request
        WHERE version_key <@ (SELECT range_agg(versions) FROM uroad_private.seen)
        ORDER BY request_key, version_key DESC
    ) AS served
    JOIN uroad_private.network USING (network_id)
    WHERE state <> 'matched'
) AS counted
GROUP BY service_date;

CALL pg_temp.describe('daily_totals', 'A local day of service. Dry runs and ended bookings do not count.');
