-- The statements of uroad_db/matching/, in the order in which a run sends them.
--
-- string_agg(int8send(x), '') packs a whole column into one bytea, which NumPy reads far faster than rows.

-- ---- Freezing the pool ----

-- name: pool(as_of, horizon_hours, network_id, metric)
-- Who takes part: the open requests within the horizon, and the booked cars with a seat free. One statement reads them
-- all, so they come from one snapshot. Each kind is found through an index, so requests outside the horizon cost
-- nothing.
WITH horizon AS NOT MATERIALIZED (
    SELECT :as_of::timestamptz AS opens, :as_of + :horizon_hours * interval '1 hour' AS closes
), with_room AS MATERIALIZED (
    SELECT car_id, revision, driver_version, detour_cm, rider_versions
    FROM car, horizon, LATERAL (
        SELECT array_agg(version_key ORDER BY version_key) FILTER (WHERE kind = 'rider'),
            bool_and(origin_node IS NOT NULL AND network_id = :network_id AND (kind = 'rider' OR starts_at <= closes))
        FROM request
        WHERE version_key = ANY (
            driver_version || ARRAY(SELECT rider_version FROM passenger WHERE car_id = car.car_id AND seat IS NOT NULL))
    ) AS inside (rider_versions, can_grow)
    WHERE status = 'active' AND riders < seats AND departs_at >= opens AND can_grow
), taking_part AS (
    SELECT version_key, kind, network_id, trip_cm + trip_time(:metric, request) IS NULL AS unmeasured
    FROM request, horizon
    WHERE state = 'open' AND replaced_at IS NULL AND origin_node IS NOT NULL AND (
        kind = 'rider' AND tstzrange(starts_at, ends_at, '[]') && tstzrange(opens, closes, '[]')
        OR kind = 'driver' AND (starts_at BETWEEN opens AND closes OR departs_by >= opens AND starts_at < opens))
)
SELECT string_agg(int8send(version_key), '') FILTER (WHERE kind = 'rider') AS riders,
    string_agg(int8send(version_key), '') FILTER (WHERE kind = 'driver') AS drivers,
    string_agg(int8send(version_key), '') FILTER (WHERE unmeasured) AS unmeasured,
    array_agg(version_key) FILTER (WHERE network_id <> :network_id) AS on_old_network,
    (SELECT coalesce(jsonb_agg(with_room ORDER BY car_id), '[]') FROM with_room) AS cars
FROM taking_part

-- name: rider_columns(terms, no_limit, versions)
-- A packed array for each column of Riders (model.py) and RequestDetails (pool.py).
SELECT string_agg(int8send(version_key), '') AS version, string_agg(int8send(tie_break), '') AS tie_break,
    string_agg(int8send(origin_node), '') AS origin, string_agg(int8send(destination_node), '') AS destination,
    string_agg(int8send(trip_cm), '') AS trip_cm, string_agg(int8send(trip_time), '') AS trip_time,
    string_agg(int8send(progress(:terms, earliest_us)), '') AS earliest_pickup,
    string_agg(int8send(progress(:terms, latest_us)), '') AS latest_pickup,
    string_agg(int8send(coalesce(progress(:terms, until_us), :no_limit)), '') AS dropoff_by,
    string_agg(int8send(longest_ride_ticks), '') AS longest_ride_ticks,
    string_agg(int8send(allowance_cm), '') AS allowance_cm,
    string_agg(int8send(person_key(person_id)), '') AS person,
    string_agg(int8send(earliest_us), '') AS starts_us, string_agg(int8send(latest_us), '') AS ends_us,
    string_agg(point_send(destination_plane::point), '') AS destination_cm
FROM requests_in(:versions) AS r, rider_limits(:terms, r), LATERAL (
    SELECT CASE WHEN person_id IS NULL THEN dropoff_by_us ELSE aboard_until_us(:terms, r) END OFFSET 0
) AS aboard (until_us)

-- name: driver_columns(terms, no_limit, as_of_us, versions)
-- A packed array for each column of Drivers (model.py) and RequestDetails (pool.py).
SELECT string_agg(int8send(version_key), '') AS version, string_agg(int8send(tie_break), '') AS tie_break,
    string_agg(int8send(origin_node), '') AS origin, string_agg(int8send(destination_node), '') AS destination,
    string_agg(int8send(trip_cm), '') AS trip_cm, string_agg(int8send(trip_time), '') AS trip_time,
    string_agg(int8send(progress(:terms, starts_us)), '') AS departs_at,
    string_agg(int8send(CASE WHEN departs_by IS NULL THEN 0 ELSE ticks_between(:terms, starts_us, first_departure_us) END), '')
        AS first_departure_ticks,
    string_agg(int8send(CASE WHEN departs_by IS NULL THEN 0 ELSE ticks_between(:terms, starts_us, last_departure_us) END), '')
        AS last_departure_ticks,
    string_agg(int8send(progress(:terms, ends_us)), '') AS arrives_by,
    string_agg(int8send(coalesce(longest_drive_ticks, :no_limit)), '') AS longest_drive_ticks,
    string_agg(int8send(usable_seats), '') AS seats,
    string_agg(int8send(person_key(person_id)), '') AS person,
    string_agg(int8send(first_departure_us), '') AS starts_us, string_agg(int8send(ends_us), '') AS ends_us,
    string_agg(point_send(destination_plane::point), '') AS destination_cm
FROM (
    SELECT *, trip_time((:terms::terms).metric_id, d), first_departure_us(d, :as_of_us), last_departure_us(d),
        longest_drive_ticks(:terms, d), seats(:terms, d) AS usable_seats
    FROM requests_in(:versions) AS d
) AS limits

-- name: exclusions(riders)
-- The declined matches of these rider versions, and the separations that keep people apart now.
SELECT
    ARRAY(
        SELECT match_id
        FROM requests_in(:riders), LATERAL (
            SELECT match_id FROM booking WHERE rider_key = request_key AND status = 'declined' OFFSET 0
        ) AS declined
    ) AS declined_matches,
    ARRAY(SELECT separation_key FROM separation WHERE ended_at IS NULL) AS apart_keys

-- name: why_none_take_part(as_of, kind)
-- Counts of the riders or of the drivers, from which Python explains why none of them is in the pool.
SELECT count(*) AS stored,
    count(*) FILTER (WHERE is_open) AS open,
    count(*) FILTER (WHERE is_open AND NOT usable) AS off_network,
    min(starts_at) FILTER (WHERE usable AND expires_at(request) < :as_of) AS first_past,
    min(starts_at) FILTER (WHERE usable AND starts_at > :as_of) AS first_future
FROM request, LATERAL (
    SELECT is_changeable(state, erased_at), state = 'open' AND origin_node IS NOT NULL
) AS checked (is_open, usable)
WHERE kind = :kind AND replaced_at IS NULL

-- ---- Starting a run, and pruning ----

-- name: start_run(dry_run, replay, what_if, as_of, router, network_id, terms_id, horizon_hours, riders, drivers, driver_versions, declined_matches, apart_keys)
-- Inserts a run's row, and marks any run that has died as failed. hold_run takes the run's lock before others can see
-- the row, so a run that is alive never looks dead.
WITH mark_dead_runs AS (
    UPDATE run SET status = 'failed', error = 'Its process or its connection ended before it finished.'
    WHERE status = 'running' AND run_id IN (
        SELECT run_id FROM run WHERE purged_at IS NULL AND status = 'running' AND run_died(run_id) FOR UPDATE SKIP LOCKED)
)
INSERT INTO run (dry_run, replay, what_if, as_of, router, network_id, terms_id, horizon_hours,
    riders, drivers, driver_versions, declined_matches, apart_keys)
VALUES (:dry_run, :replay, :what_if, :as_of, :router, :network_id, :terms_id, :horizon_hours,
    :riders, :drivers, :driver_versions, :declined_matches, :apart_keys)
RETURNING run_id, started_at, hold_run(run_id)

-- name: prune_settings()!
-- The planner cannot estimate the joins of `prune`, and a wrong guess would compare every pair.
SET LOCAL enable_nestloop = off;
SET LOCAL enable_mergejoin = off;
SET LOCAL enable_seqscan = off;
SET LOCAL enable_sort = off;
SET LOCAL enable_indexscan = off;  -- A bitmap scan of the same index reads each page once.
SET LOCAL work_mem = '256MB';

-- name: prune(terms, declined_matches, apart_keys, as_of_us, first_departure_us, longest_drive_us, riders, drivers, cell_cm, most_pairs)
-- The stages `time` and `euclid` for a batch of riders. It only reads, so it runs on a replica too. It returns a row
-- for each rider, with the versions of the surviving drivers packed as bytes.
--
-- A pair survives if its pickup and return would fit its limits (sql/schema/23_bounds.sql) as straight lines. Testing
-- every pair would be slow, so the map is cut into square cells, and the test is first put to each corridor: all the
-- drivers who start in one cell and end in one cell.
--
--        +-------+                                 +-------+
--        |  d    |                                 |    d' |        A and B are the corridor's anchors,
--        A - - - - - - r ================> r' - - - - - - -B        and r to r' is the rider's trip.
--        |     e |                                 | e'    |
--        +-------+                                 +-------+
--
-- Imagine that each driver starts at A and ends at B. The line from A to their origin is their lead, and the line from
-- their destination to B is their tail. Add both to their trip and to their limits. By the triangle inequality, a
-- driver who suits a rider still does so on this anchored trip.
--
-- Say that the anchored trips of d and e are 13 and 14 km, and that the rider's price needs pickup and return together
-- to be 7 km shorter than the driver's trip. Then neither driver will do unless the two straight lines from the
-- anchors come to at most 14 - 7 = 7 km, and one comparison rules out both.
--
-- Points are PostgreSQL's own type rather than PostGIS's, since <-> on those is plain arithmetic.
WITH rider AS MATERIALIZED (
    SELECT version_key, earliest_us, opens_cm, closes_cm, ride_cm::float8, allowance_cm::float8,
        origin_plane::point AS origin, destination_plane::point AS destination,
        person_id, community, declined_drivers, avoided_people,
        highest_price < price(trip_cm, (:terms::terms).rate_per_km) AS underpriced,
        tstzrange(moment(earliest_us), moment(latest_us), '[]') AS pickup_window,
        ST_Expand(origin_plane, 1 + least(any_legs_cm, greatest(0, closes_cm - first_cm))) AS origin_reach,
        ST_Expand(destination_plane, 1 + any_legs_cm) AS destination_reach
    FROM request, rider_limits(:terms, request), avoided_by(request, :declined_matches, :apart_keys),
        window_cm(:terms, :as_of_us, earliest_us, latest_us),
        departures_cm(:terms, :as_of_us, :first_departure_us, NULL) AS first_driver,
        LATERAL (SELECT ride_cm(:terms, trip_time)) AS own (ride_cm),
        LATERAL (
            SELECT greatest(0, driven_cm(:longest_drive_us, (:terms::terms).fastest_speed) - ride_cm)
        ) AS any_driver (any_legs_cm)
    WHERE version_key = ANY (:riders::bigint[])
),
-- The time stage, as one GiST range query: the drivers who are on the road during some rider's window, and who start
-- and end within reach of the batch.
in_reach AS (
    SELECT version_key, request_key, person_id, community, ends_us, trip_cm::float8,
        first_departure_us(request, :as_of_us), last_departure_us(request), longest_drive_ticks(:terms, request),
        origin_plane::point AS origin, destination_plane::point AS destination
    FROM request
    WHERE kind = 'driver'
        AND tstzrange(starts_at, ends_at, '[]') && (SELECT range_agg(pickup_window) FROM rider)
        AND ST_Envelope(origin_plane) && (SELECT ST_Extent(origin_reach)::geometry FROM rider)
        AND ST_Envelope(destination_plane) && (SELECT ST_Extent(destination_reach)::geometry FROM rider)
        AND version_key <@ :drivers::int8multirange
    OFFSET 0
),
in_cells AS (
    SELECT cell(origin, :cell_cm) AS origin_cell, cell(destination, :cell_cm) AS destination_cell, *
    FROM in_reach, departures_cm(:terms, :as_of_us, first_departure_us, last_departure_us)
    OFFSET 0
),
-- Each driver's lead and tail get 1 cm extra, so that no rounding can rule out a pair that is exactly on its limit.
anchored AS (
    SELECT 1 + (origin <-> anchor(origin_cell, destination_cell, :cell_cm)) AS lead_cm,
        1 + (destination <-> anchor(destination_cell, origin_cell, :cell_cm)) AS tail_cm, *
    FROM in_cells
    OFFSET 0
),
driver AS MATERIALIZED (
    SELECT band(origin_cell, destination_cell, cell_number(first_cm - lead_cm, 1.25 * :cell_cm)),
        lead_cm + trip_cm + tail_cm AS anchored_trip_cm,
        first_cm - lead_cm AS anchored_first_cm, last_cm - lead_cm AS anchored_last_cm,
        origin, destination, first_cm, last_cm, trip_cm,
        range_cm(:terms, first_departure_us, ends_us, longest_drive_ticks)::float8,
        ends_us, version_key, request_key, person_id, community
    FROM anchored
),
-- A band is the drivers of a corridor who leave its anchor at about the same time. Each band, and each corridor,
-- takes the loosest limits of its drivers.
band AS MATERIALIZED (
    SELECT band, max(anchored_trip_cm) AS trip_cm, max(anchored_trip_cm - trip_cm + range_cm) AS range_cm,
        min(anchored_first_cm) AS first_cm, max(anchored_last_cm) AS last_cm
    FROM driver
    GROUP BY band
),
corridor AS MATERIALIZED (
    SELECT anchor(origin_cell, destination_cell, :cell_cm) AS origin,
        anchor(destination_cell, origin_cell, :cell_cm) AS destination,
        trip_cm, range_cm, corridor, clock_timestamp() AS fetched_at
    FROM (SELECT corridor(band), max(trip_cm) AS trip_cm, max(range_cm) AS range_cm FROM band GROUP BY 1) AS grouped,
        corridor_cells(corridor)
),
-- The lines from a corridor's anchors also say how long a trip its drivers need, and when they must leave. Those
-- three comparisons rule out most of its bands, and then most drivers of the other bands, before the full test.
near_corridor AS (
    SELECT c.corridor, pickup_cm + return_cm - r.allowance_cm AS least_trip_cm, r.closes_cm - pickup_cm AS leaves_by_cm,
        r.opens_cm - (greatest_legs_cm - return_cm) AS leaves_from_cm, r.*
    FROM rider AS r, corridor AS c, LATERAL (
        SELECT c.origin <-> r.origin, r.destination <-> c.destination,
            longest_legs_cm(c.range_cm, c.trip_cm, r.ride_cm, r.allowance_cm)
    ) AS from_anchors (pickup_cm, return_cm, greatest_legs_cm)
    WHERE pickup_cm + return_cm <= greatest_legs_cm
    OFFSET 0
),
near_band AS (
    SELECT b.band, r.*
    FROM near_corridor AS r
    JOIN band AS b ON corridor(b.band) = r.corridor
    WHERE b.first_cm <= r.leaves_by_cm AND b.last_cm >= r.leaves_from_cm AND b.trip_cm >= r.least_trip_cm
    OFFSET 0
),
survivor AS (
    SELECT r.version_key AS rider_version, d.version_key AS driver_version
    FROM near_band AS r
    JOIN driver AS d USING (band)
    WHERE d.anchored_trip_cm >= r.least_trip_cm
        AND d.anchored_first_cm <= r.leaves_by_cm AND d.anchored_last_cm >= r.leaves_from_cm
        AND passes_euclid(
            r.opens_cm - d.last_cm, r.closes_cm - d.first_cm, longest_legs_cm(d.range_cm, d.trip_cm, r.ride_cm, r.allowance_cm),
            d.origin <-> r.origin, r.destination <-> d.destination)
        AND d.ends_us >= r.earliest_us
        AND exclusion(r.person_id, r.community, r.declined_drivers, r.avoided_people, d.person_id, d.community, d.request_key) IS NULL
    LIMIT :most_pairs
),
survivors_of_rider AS MATERIALIZED (
    SELECT rider_version, string_agg(int8send(driver_version), '') AS survivors FROM survivor GROUP BY rider_version
),
-- The few riders with no survivor need a reason code. It depends on whether some driver would fit them, if we ignored
-- exclusions and drivers coming too early.
left_out AS MATERIALIZED (
    SELECT * FROM rider WHERE version_key NOT IN (SELECT rider_version FROM survivors_of_rider)
),
close_to_somebody AS (
    SELECT DISTINCT r.version_key
    FROM left_out AS r
    JOIN corridor AS c ON (c.origin <-> r.origin) + (r.destination <-> c.destination)
        <= longest_legs_cm(c.range_cm, c.trip_cm, r.ride_cm, r.allowance_cm)
    JOIN driver AS d ON corridor(d.band) = c.corridor
    WHERE d.ends_us >= r.earliest_us AND passes_euclid(
        0, r.closes_cm - d.first_cm, longest_legs_cm(d.range_cm, d.trip_cm, r.ride_cm, r.allowance_cm),
        d.origin <-> r.origin, r.destination <-> d.destination)
)
SELECT version_key AS version, underpriced IS TRUE AS underpriced,
    survivors IS NOT NULL OR version_key IN (TABLE close_to_somebody) AS any_close,
    (SELECT extract(epoch FROM min(fetched_at) - statement_timestamp())::float8 FROM corridor) AS time_stage_s,
    coalesce(length(survivors), 0) / 8 AS after_euclid, coalesce(survivors, '') AS survivors
FROM rider
LEFT JOIN survivors_of_rider ON rider_version = version_key

-- ---- Eligibility ----

-- name: constraints(terms, back_then, riders, versions)
-- Each request's span, whether its person is busy during it, and the state of its round trip. A request has no row if
-- it is in no round trip and its person has no other request.
SELECT version_key AS version, person_key(person_id) AS person, lower(span_us) AS from_us, upper(span_us) AS to_us,
    EXISTS (SELECT FROM booked_during(:terms, person_id, span_us, :back_then) WHERE booked_version <> version_key OFFSET 0)
        OR kind = 'driver' AND EXISTS (SELECT FROM stranded_during(:terms, person_id, span_us, :back_then) OFFSET 0)
        AS busy,
    round_trip_id,
    CASE WHEN round_trip_id IS NOT NULL THEN (
        SELECT progress FROM round_trip(person_id, round_trip_id, :riders, :back_then)
    ) END AS round_trip_state
FROM (
    SELECT version_key, kind, person_id, round_trip_id,
        int8range(span_start_us(:terms, r), span_end_us(:terms, r)) AS span_us
    FROM requests_in(:versions) AS r
    WHERE round_trip_id IS NOT NULL OR EXISTS (
        SELECT FROM request AS other WHERE other.person_id = r.person_id AND other.request_key <> r.request_key OFFSET 0)
    OFFSET 0
) AS linked

-- name: people_kept_apart(apart_keys)
SELECT person_key(one_person), person_key(other_person) FROM separation WHERE separation_key = ANY (:apart_keys)

-- name: unavailable_versions(versions, booked_drivers, not_before, car_ids, revisions, apart_keys)
-- The versions in a run's pool that can no longer be booked as the run saw them: requests that were changed, cancelled
-- or booked, drivers who have left, and drivers whose booked car has changed.
SELECT version_key FROM requests_in(:versions) AS r
WHERE replaced_at IS NOT NULL OR state <> 'open' AND version_key <> ALL (:booked_drivers::bigint[])
    OR kind = 'driver' AND expires_at(r) < :not_before
UNION ALL
SELECT driver_version
FROM unnest(:car_ids::bigint[], :revisions::int[]) AS frozen (car_id, revision)
JOIN car USING (car_id)
WHERE car.revision <> frozen.revision OR departs_at < :not_before
UNION ALL
-- People who were set apart during the run wait for the next one.
SELECT version_key
FROM separation, LATERAL (SELECT version_key FROM request WHERE person_id IN (one_person, other_person) OFFSET 0) AS theirs
WHERE ended_at IS NULL AND separation_key <> ALL (:apart_keys::bigint[])

-- name: pairs_declined_since(riders, declined_matches)
-- The rider and driver versions of pairs that another run booked, and that were declined, since the pool was frozen.
SELECT r.version_key, d.version_key
FROM requests_in(:riders) AS r, LATERAL (
    SELECT driver_key FROM booking
    WHERE rider_key = r.request_key AND status = 'declined' AND match_id <> ALL (:declined_matches::bigint[])
    OFFSET 0
) AS declined, LATERAL (SELECT version_key FROM request WHERE request_key = driver_key OFFSET 0) AS d

-- ---- Ending a run ----

-- name: finish_run(seconds, candidates, cars, total_detour_cm, optimal, matched_at_most, run_id)
UPDATE run SET status = 'done', finished_at = clock_timestamp(), seconds = :seconds, candidates = :candidates,
    cars = :cars, total_detour_cm = :total_detour_cm, optimal = :optimal, matched_at_most = :matched_at_most,
    (matched, total_price) = (
        SELECT count(*), coalesce(sum(price), 0)
        FROM run_rider AS result, LATERAL (
            SELECT price FROM car JOIN passenger USING (car_id)
            WHERE driver_version = result.driver_version AND rider_version = result.rider_version AND seat IS NOT NULL
                AND CASE WHEN run.dry_run THEN car.run_id = run.run_id ELSE car.status = 'active' END
            OFFSET 0
        ) AS seated
        WHERE result.run_id = run.run_id AND result.driver_version IS NOT NULL
    )
WHERE run_id = :run_id

-- name: fail_run(error, run_id)!
UPDATE run SET status = 'failed', error = :error, finished_at = clock_timestamp() WHERE run_id = :run_id AND status = 'running'

-- name: cars_to_route(run_id)
-- The cars of this run's bookings, and those still to leave whose plan has changed since they were routed.
SELECT ARRAY(
    SELECT car_id FROM booking WHERE run_id = :run_id
    UNION
    SELECT car_id FROM car WHERE status = 'active' AND riders < seats AND departs_at > statement_timestamp() AND revision > 0
)

-- name: run_stages(run_id)
SELECT stage, pairs_in, pairs_out, seconds FROM uroad.run_stages WHERE run_id = :run_id ORDER BY position

-- ---- Watching and purging ----

-- name: last_freed_at(since)
-- When something last happened that may free requests for booking: a booking or a separation ended, or a person
-- cancelled a request. All of these take the booking lock, so they commit in the order of their times.
SELECT greatest(
    (SELECT max(ended_at) FROM booking),
    (SELECT max(ended_at) FROM separation),
    (SELECT cancelled_at FROM request WHERE cancelled_at > :since::timestamptz AND person_id IS NOT NULL ORDER BY cancelled_at DESC LIMIT 1),
    :since::timestamptz)

-- name: runs_to_purge(days)
SELECT ARRAY(
    SELECT run_id FROM uroad.runs
    WHERE purged_at IS NULL AND started_at <= statement_timestamp() - :days * interval '24 hours' AND status <> 'running'
    ORDER BY run_id
)

-- ---- What-ifs ----

-- name: what_if_of_run(run_id)
-- The terms and the requests of a past run. A driver whom an earlier run had booked took part with riders aboard, and
-- is left out.
WITH saw AS (
    SELECT r, state_at(r, past.started_at) = 'matched' AS was_booked
    FROM finished_run(:run_id::int) AS past, requests_in(past.driver_versions + '{}') AS r
    UNION ALL
    SELECT r, false FROM run_rider JOIN request AS r ON version_key = rider_version WHERE run_id = :run_id::int
)
SELECT t::text AS terms, what_if, as_of, started_at::text AS back_then, declined_matches, apart_keys, requests.*
FROM finished_run(:run_id::int)
JOIN terms AS t USING (terms_id), (
    SELECT count(*) FILTER (WHERE was_booked) AS booked_cars,
        array_agg((r).version_key) FILTER (WHERE NOT was_booked) AS versions
    FROM saw
) AS requests

-- name: what_if_of_date(day)
-- The same columns for a local date: the requests that start on it, as they are now, with the terms of the last real
-- run that saw one of its riders. A date that no run saw gets the current settings.
WITH day AS (
    SELECT :day::timestamp AT TIME ZONE timezone AS opens, (:day + 1)::timestamp AT TIME ZONE timezone AS closes
    FROM current_network()
), that_day AS MATERIALIZED (
    SELECT version_key, kind, state FROM request, day WHERE starts_at >= opens AND starts_at < closes AND replaced_at IS NULL
)
SELECT coalesce(
        (
            SELECT t::text FROM that_day JOIN run_rider ON rider_version = version_key JOIN run USING (run_id)
            JOIN terms AS t USING (terms_id)
            WHERE NOT dry_run ORDER BY run_id DESC LIMIT 1
        ),
        current_terms()::text) AS terms,
    opens AS as_of, 'infinity' AS back_then, NULL AS declined_matches, NULL AS apart_keys, 0 AS booked_cars,
    (SELECT array_agg(version_key) FROM that_day WHERE state <> 'cancelled') AS versions
FROM day

-- name: what_if_terms(terms, travel_times, speed_kmh, rate_per_km, price_percent, window_minutes, seats)
SELECT t::text AS literal, metric_id
FROM changed_terms(
    :terms, :travel_times, :speed_kmh, :rate_per_km, :price_percent::numeric, :window_minutes::numeric, :seats::int
) AS t

-- name: what_if_versions(versions, network_id)
-- Those of these versions that can be replayed, and how many cannot.
SELECT string_agg(int8send(version_key), '') FILTER (WHERE is_usable AND kind = 'rider') AS riders,
    string_agg(int8send(version_key), '') FILTER (WHERE is_usable AND kind = 'driver') AS drivers,
    count(*) FILTER (WHERE origin IS NULL) AS erased, count(*) FILTER (WHERE origin IS NOT NULL AND NOT is_usable) AS off_network
FROM requests_in(:versions), LATERAL (SELECT origin_node IS NOT NULL AND network_id = :network_id) AS checked (is_usable)
