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
    SELECT version_key, earliest_us, latest_us, ride_cm, allowance_cm,
        origin_plane::point AS origin, destination_plane::point AS destination,
        person_id, community, declined_drivers, avoided_people,
        highest_price < price(trip_cm, (%(terms)s::terms).rate_per_km) AS underpriced,
        tstzrange(moment(earliest_us), moment(latest_us), '[]') AS pickup_window,
        ST_Expand(origin_plane, 1 + least(
            any_legs_cm, greatest_pickup_cm(%(first_departure_us)s, latest_us, (%(terms)s::terms).fastest_speed))) AS origin_reach,
        ST_Expand(destination_plane, 1 + any_legs_cm) AS destination_reach
    FROM request, rider_limits(%(terms)s, request), avoided_by(request, %(declined_matches)s, %(apart_keys)s),
        LATERAL (SELECT ride_cm(%(terms)s, trip_time)) AS own (ride_cm),
        LATERAL (
            SELECT greatest(0, driven_cm(%(longest_drive_us)s, (%(terms)s::terms).fastest_speed) - ride_cm)
        ) AS any_driver (any_legs_cm)
    WHERE version_key = ANY (%(riders)s::bigint[])
),
-- One GiST range query: on the road during some window, and starting and ending within somebody's reach.
in_reach AS (
    SELECT version_key, request_key, person_id, community, first_departure_us, last_departure_us, ends_us, trip_cm::bigint,
        range_cm(%(terms)s, first_departure_us, ends_us, longest_drive_ticks),
        origin_plane::point AS origin, destination_plane::point AS destination
    FROM request, driver_limits(%(terms)s, request, %(as_of_us)s)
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
        first_departure_us, ends_us, origin, destination, trip_cm, range_cm, last_departure_us,
        version_key, request_key, person_id, community
    FROM in_reach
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
near_small_group AS (
    SELECT g.cells, ((g.origin <-> r.origin) + (r.destination <-> g.destination))::bigint - r.allowance_cm AS least_trip_cm, r.*
    FROM near_wide_group AS r
    JOIN small_group AS g USING (wide_cells)
    WHERE (g.origin <-> r.origin) + (r.destination <-> g.destination)
        <= longest_legs_cm(g.range_cm, g.trip_cm, r.ride_cm, r.allowance_cm)
    OFFSET 0
),
pair AS (
    SELECT r.version_key AS rider_version, d.version_key AS driver_version,
        least_pickup_cm(d.last_departure_us, r.earliest_us, (%(terms)s::terms).slowest_speed) AS least_pickup_cm,
        greatest_pickup_cm(d.first_departure_us, r.latest_us, (%(terms)s::terms).fastest_speed) AS greatest_pickup_cm,
        longest_legs_cm(d.range_cm, d.trip_cm, r.ride_cm, r.allowance_cm) AS greatest_legs_cm,
        d.origin <-> r.origin AS straight_pickup_cm, r.destination <-> d.destination AS straight_return_cm,
        bar(r.person_id, r.community, r.declined_drivers, r.avoided_people, d.person_id, d.community, d.request_key)
    FROM near_small_group AS r
    JOIN driver AS d USING (cells)
    WHERE d.centred_trip_cm >= r.least_trip_cm  -- The group's price test for this one driver, in one comparison.
        AND d.first_departure_us <= r.latest_us AND d.ends_us >= r.earliest_us
        AND (d.origin <-> r.origin) + (r.destination <-> d.destination)
            <= longest_legs_cm(d.range_cm, d.trip_cm, r.ride_cm, r.allowance_cm)
    LIMIT %(most_pairs)s
),
screened AS (
    SELECT rider_version, count(*) AS pairs, bool_or(straight_pickup_cm <= greatest_pickup_cm) AS any_close,
        string_agg(int8send(driver_version), '') FILTER (
            WHERE passes_euclid(least_pickup_cm, greatest_pickup_cm, greatest_legs_cm, straight_pickup_cm, straight_return_cm)
                AND bar IS NULL
        ) AS survivors
    FROM pair
    GROUP BY rider_version
)
SELECT version_key AS version, underpriced IS TRUE AS underpriced, any_close IS TRUE AS any_close,
    coalesce(pairs, 0) AS pairs,
    (SELECT extract(epoch FROM min(fetched_at) - statement_timestamp())::float8 FROM small_group) AS time_stage_s,
    coalesce(survivors, '') AS survivors
FROM rider
LEFT JOIN screened ON rider_version = version_key
