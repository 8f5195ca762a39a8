-- The statements of uroad_db/experiments/.

-- Generating workloads ------------------------------------

-- name: stop_junctions()
-- The junctions at which a car can stop. Where several lie on one spot, the one to which a point there snaps.
SELECT DISTINCT ON (lon, lat) node_key, lon, lat, plane_x_cm, plane_y_cm
FROM node
WHERE takes_stops
ORDER BY lon, lat, node_key

-- name: seconds_allowed(terms, factor, times, departures_us)
-- For each driver, the seconds on the clock that a trip `factor` times as long as their own takes, rounded up.
SELECT ceil((after_ticks_us(:terms, departs_us, ceil(:factor::numeric * time * (:terms::terms).ticks_per_time)::bigint)
    - departs_us) / 1000000.0)::bigint
FROM unnest(:times::int[], :departures_us::bigint[]) AS trip (time, departs_us)

-- name: highest_prices(factor, trips_cm)
-- For each rider, `factor` times their lowest price.
SELECT round(:factor::numeric * price(trip_cm, (SELECT setting('rate_per_km'))), 2) FROM unnest(:trips_cm::int[]) AS trip_cm

-- The demo ------------------------------------------------

-- name: first_pickups()
SELECT rider_id, driver_id, pickup_at, rider_trip_m, detour_m, price FROM uroad.matches ORDER BY pickup_at LIMIT 5

-- name: first_unmatched_rider()
SELECT min(rider_id) FROM uroad.unmatched_riders WHERE reason <> 'person_already_booked'

-- The benchmarks, which run only in a scratch database ----

-- name: clear_workload()!
TRUNCATE request, run, run_stage, run_rider, run_block, candidate, car, passenger, engagement, seen, booking, route,
    commuter, day_off, planned_request, setting, traffic
RESTART IDENTITY

-- name: set_limits(factor, kind)!
-- Gives each driver `factor` times their trip's time, or each rider `factor` times their lowest price.
-- Outside a benchmark, requests are never changed in place.
UPDATE request SET
    ends_at = CASE kind
        WHEN 'driver' THEN moment(after_ticks_us(t, starts_us, (:factor::numeric * trip_cm)::bigint * ticks_per_time))
        ELSE ends_at
    END,
    max_price = CASE kind WHEN 'rider' THEN round(:factor::numeric * price(trip_cm, rate_per_km), 2) END
FROM current_terms() AS t
WHERE kind = :kind

-- name: other_backends()
-- The server's processes for this database, apart from the one that asks.
SELECT ARRAY(SELECT pid FROM pg_stat_activity WHERE datname = current_database() AND pid <> pg_backend_pid())

-- name: run_savings(run_id)
-- The kilometres that a run's cars save if each rider would otherwise have driven alone, and the mean extra minutes.
SELECT (SELECT round(sum(trip_m) / 1000) FROM uroad.stops JOIN uroad.cars USING (car_id) JOIN uroad.riders USING (rider_id)
        WHERE run_id = :run_id AND kind = 'pickup') - round(sum(detour_m) / 1000) AS km_saved,
    round(avg(detour_minutes), 1) AS driver_extra_minutes,
    (
        SELECT round(avg(extract(epoch FROM dropoff_at - pickup_at) / 60
            - trip_minutes(t, trip_time(t.metric_id, r), epoch_us(pickup_at))), 1)
        FROM car JOIN terms AS t USING (terms_id) JOIN passenger USING (car_id) JOIN request AS r ON version_key = rider_version
        WHERE run_id = :run_id
    ) AS rider_extra_minutes
FROM uroad.cars
WHERE run_id = :run_id

-- name: baseline_arcs()
-- The directed roads. Of parallel ones only the shortest, since a sparse matrix would add them up.
SELECT tail, head, min(length_cm)
FROM edge, LATERAL (VALUES (source, target, forward_cost), (target, source, backward_cost)) AS arc (tail, head, length_cm)
WHERE metric_id = 0 AND length_cm > 0
GROUP BY tail, head

-- name: baseline_affordable_cm(rate_per_km, versions)
-- For each of these riders in order, the most trip plus detour that they can pay for.
SELECT array_agg(affordable_cm(max_price, :rate_per_km) ORDER BY position)
FROM unnest(:versions::bigint[]) WITH ORDINALITY AS rider (version_key, position)
JOIN request USING (version_key)
