-- The time and euclid stages for a batch of riders. It only reads, so it runs on a replica too.
--
-- A result row is a rider, with the versions of the surviving drivers packed as bytes.
--
-- The test asks whether pickup and return would fit the pair's limits (sql/schema/23_bounds.sql) if they were
-- straight lines. It is put first to whole groups of drivers, who start in one cell and end in one cell:
--
--     +-------+                                 +-------+
--     | d  A--|----- r ================> r' ----|--B    |     A and B are the centres of the two cells,
--     |    e  |                                 | e'  d'|     and r to r' is the rider's trip.
--     +-------+                                 +-------+
--
-- Say that d has a trip of 10 km and e of 12, that each has two ends which lie 1 km from the centres in all, and
-- that the rider's price lets pickup and return exceed a driver's trip by -7 km. Then neither driver will do unless
-- the two straight lines from the centres come to 12 + 1 - 7 = 6 km at most, and one comparison rules out both.
--
-- Points are PostgreSQL's own here, since <-> on those is plain arithmetic. OFFSET 0 has a value computed once,
-- where the planner would repeat it at each use.
WITH rider AS MATERIALIZED (
    SELECT version_key, earliest_us, opens_cm, closes_cm, ride_cm::float8, allowance_cm::float8,
        origin_plane::point AS origin, destination_plane::point AS destination,
        person_id, community, declined_drivers, avoided_people,
        highest_price < price(trip_cm, (%(terms)s::terms).rate_per_km) AS underpriced,
        tstzrange(moment(earliest_us), moment(latest_us), '[]') AS pickup_window,
        ST_Expand(origin_plane, 1 + least(any_legs_cm, greatest(0, closes_cm - first_cm))) AS origin_reach,
        ST_Expand(destination_plane, 1 + any_legs_cm) AS destination_reach
    FROM request, rider_limits(%(terms)s, request), avoided_by(request, %(declined_matches)s, %(apart_keys)s),
        window_cm(%(terms)s, %(as_of_us)s, earliest_us, latest_us),
        departures_cm(%(terms)s, %(as_of_us)s, %(first_departure_us)s, NULL) AS first_driver,
        LATERAL (SELECT ride_cm(%(terms)s, trip_time)) AS own (ride_cm),
        LATERAL (
            SELECT greatest(0, driven_cm(%(longest_drive_us)s, (%(terms)s::terms).fastest_speed) - ride_cm)
        ) AS any_driver (any_legs_cm)
    WHERE version_key = ANY (%(riders)s::bigint[])
),
-- One GiST range query: on the road during some window, and starting and ending within somebody's reach.
in_reach AS (
    SELECT version_key, request_key, person_id, community, ends_us, trip_cm::float8,
        first_departure_us(request, %(as_of_us)s), last_departure_us(request), longest_drive_ticks(%(terms)s, request),
        origin_plane::point AS origin, destination_plane::point AS destination
    FROM request
    WHERE kind = 'driver'
        AND tstzrange(starts_at, ends_at, '[]') && (SELECT range_agg(pickup_window) FROM rider)
        AND ST_Envelope(origin_plane) && (SELECT ST_Extent(origin_reach)::geometry FROM rider)
        AND ST_Envelope(destination_plane) && (SELECT ST_Extent(destination_reach)::geometry FROM rider)
        AND version_key <@ %(drivers)s::int8multirange
    OFFSET 0
),
driver AS MATERIALIZED (
    SELECT cell_pair(origin, destination, %(cell_cm)s) AS cells,
        trip_cm + off_centre_cm(origin, destination, %(cell_cm)s) AS centred_trip_cm,
        first_cm, last_cm, ends_us, origin, destination, trip_cm,
        range_cm(%(terms)s, first_departure_us, ends_us, longest_drive_ticks)::float8,
        version_key, request_key, person_id, community
    FROM in_reach, departures_cm(%(terms)s, %(as_of_us)s, first_departure_us, last_departure_us)
),
-- Drivers in groups by their cells, and those groups again by cells twice as wide: see sql/schema/31_cells.sql.
small_group AS MATERIALIZED (
    SELECT cell_pair(origin, destination, 2 * %(cell_cm)s) AS wide_cells, *,
        off_centre_cm(origin, destination, 2 * %(cell_cm)s), clock_timestamp() AS fetched_at
    FROM (
        SELECT cell_centre(min(origin[0]), min(origin[1]), %(cell_cm)s) AS origin,
            cell_centre(min(destination[0]), min(destination[1]), %(cell_cm)s) AS destination,
            max(centred_trip_cm) AS trip_cm, max(centred_trip_cm - trip_cm + range_cm) AS range_cm, cells
        FROM driver
        GROUP BY cells
    ) AS grouped
),
wide_group AS MATERIALIZED (
    SELECT cell_centre(min(origin[0]), min(origin[1]), 2 * %(cell_cm)s) AS origin,
        cell_centre(min(destination[0]), min(destination[1]), 2 * %(cell_cm)s) AS destination,
        max(trip_cm + off_centre_cm) AS trip_cm, max(range_cm + off_centre_cm) AS range_cm, wide_cells
    FROM small_group
    GROUP BY wide_cells
),
-- The same test three times, on ever fewer drivers: would the legs fit, if they were straight lines?
near_wide_group AS (
    SELECT g.wide_cells, r.*
    FROM rider AS r
    JOIN wide_group AS g ON (g.origin <-> r.origin) + (r.destination <-> g.destination)
        <= longest_legs_cm(g.range_cm, g.trip_cm, r.ride_cm, r.allowance_cm)
    OFFSET 0
),
-- The distances from a group's centres also say how long a trip its drivers need, and when they must leave.
-- No driver is further from a centre than 0.71 of the cell's side.
near_small_group AS (
    SELECT g.cells, pickup_cm + return_cm - r.allowance_cm AS least_trip_cm,
        r.closes_cm - greatest(0, pickup_cm - 0.71 * %(cell_cm)s) AS leaves_by_cm,
        r.opens_cm - (greatest_legs_cm - return_cm) AS leaves_from_cm, r.*
    FROM near_wide_group AS r
    JOIN small_group AS g USING (wide_cells), LATERAL (
        SELECT g.origin <-> r.origin, r.destination <-> g.destination,
            longest_legs_cm(g.range_cm, g.trip_cm, r.ride_cm, r.allowance_cm)
    ) AS from_centres (pickup_cm, return_cm, greatest_legs_cm)
    WHERE pickup_cm + return_cm <= greatest_legs_cm
    OFFSET 0
),
survivor AS (
    SELECT r.version_key AS rider_version, d.version_key AS driver_version
    FROM near_small_group AS r
    JOIN driver AS d USING (cells)
    -- These three comparisons only spare most pairs the full test.
    WHERE d.centred_trip_cm >= r.least_trip_cm AND d.first_cm <= r.leaves_by_cm AND d.last_cm >= r.leaves_from_cm
        AND passes_euclid(
            r.opens_cm - d.last_cm, r.closes_cm - d.first_cm, longest_legs_cm(d.range_cm, d.trip_cm, r.ride_cm, r.allowance_cm),
            d.origin <-> r.origin, r.destination <-> d.destination)
        AND d.ends_us >= r.earliest_us
        AND bar(r.person_id, r.community, r.declined_drivers, r.avoided_people, d.person_id, d.community, d.request_key) IS NULL
    LIMIT %(most_pairs)s
),
screened AS MATERIALIZED (
    SELECT rider_version, string_agg(int8send(driver_version), '') AS survivors FROM survivor GROUP BY rider_version
),
-- The few riders with no survivor are owed a reason: would any driver do, if none came too early or were barred?
close_to_somebody AS (
    SELECT DISTINCT r.version_key
    FROM (SELECT * FROM rider WHERE version_key NOT IN (SELECT rider_version FROM screened)) AS r
    JOIN small_group AS g ON (g.origin <-> r.origin) + (r.destination <-> g.destination)
        <= longest_legs_cm(g.range_cm, g.trip_cm, r.ride_cm, r.allowance_cm)
    JOIN driver AS d USING (cells)
    WHERE d.ends_us >= r.earliest_us AND passes_euclid(
        0, r.closes_cm - d.first_cm, longest_legs_cm(d.range_cm, d.trip_cm, r.ride_cm, r.allowance_cm),
        d.origin <-> r.origin, r.destination <-> d.destination)
)
SELECT version_key AS version, underpriced IS TRUE AS underpriced,
    survivors IS NOT NULL OR version_key IN (TABLE close_to_somebody) AS any_close,
    (SELECT extract(epoch FROM min(fetched_at) - statement_timestamp())::float8 FROM small_group) AS time_stage_s,
    coalesce(survivors, '') AS survivors
FROM rider
LEFT JOIN screened ON rider_version = version_key
