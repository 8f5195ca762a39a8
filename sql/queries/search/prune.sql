-- The time and euclid stages for a batch of riders. It only reads, so it runs on a replica too.
--
-- A result row is a rider, with the versions of the surviving drivers packed as bytes.
--
-- The test asks whether pickup and return would fit the pair's limits (sql/schema/23_bounds.sql) if they were
-- straight lines. It is put first to each corridor, which is all the drivers who start in one cell and end in one cell:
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
in_cells AS (
    SELECT cell(origin, %(cell_cm)s) AS origin_cell, cell(destination, %(cell_cm)s) AS destination_cell, *
    FROM in_reach, departures_cm(%(terms)s, %(as_of_us)s, first_departure_us, last_departure_us)
    OFFSET 0
),
-- With 1 cm to spare at each end, so that no rounding can rule out a pair on its limit.
anchored AS (
    SELECT 1 + (origin <-> anchor(origin_cell, destination_cell, %(cell_cm)s)) AS lead_cm,
        1 + (destination <-> anchor(destination_cell, origin_cell, %(cell_cm)s)) AS tail_cm, *
    FROM in_cells
    OFFSET 0
),
driver AS MATERIALIZED (
    SELECT band(origin_cell, destination_cell, cell_number(first_cm - lead_cm, 1.25 * %(cell_cm)s)),
        lead_cm + trip_cm + tail_cm AS anchored_trip_cm,
        first_cm - lead_cm AS anchored_first_cm, last_cm - lead_cm AS anchored_last_cm,
        origin, destination, first_cm, last_cm, trip_cm,
        range_cm(%(terms)s, first_departure_us, ends_us, longest_drive_ticks)::float8,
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
    SELECT anchor(origin_cell, destination_cell, %(cell_cm)s) AS origin,
        anchor(destination_cell, origin_cell, %(cell_cm)s) AS destination,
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
    LIMIT %(most_pairs)s
),
screened AS MATERIALIZED (
    SELECT rider_version, string_agg(int8send(driver_version), '') AS survivors FROM survivor GROUP BY rider_version
),
-- The few riders with no survivor are owed a reason: would any driver do, if none came too early or were barred?
left_out AS MATERIALIZED (
    SELECT * FROM rider WHERE version_key NOT IN (SELECT rider_version FROM screened)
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
    coalesce(survivors, '') AS survivors
FROM rider
LEFT JOIN screened ON rider_version = version_key
