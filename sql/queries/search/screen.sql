-- The time and euclid stages for a batch of riders. It only reads, so it runs on a replica too.
--
-- A row is a rider, with the surviving drivers and their limits packed as bytes. The road stages
-- then only compare numbers. Points are PostgreSQL's own here, since <-> on those is plain arithmetic.
-- OFFSET 0 has a value computed once, where the planner would repeat it at each use.
WITH rider AS MATERIALIZED (
    SELECT version_key, starts_us, ends_us, trip_cm::bigint, origin_plane::point AS origin, destination_plane::point AS destination,
        price_allowance_cm(max_price, %(rate_per_km)s, trip_cm) AS allowance_cm, person_id,
        (
            SELECT array_agg(driver_key) FROM booking
            WHERE rider_key = request_key AND status <> 'cancelled' AND match_id = ANY (%(declined_matches)s::bigint[])
        ) AS declined_drivers,
        max_price < price(trip_cm, %(rate_per_km)s) AS underpriced,
        tstzrange(starts_at, ends_at, '[]') AS pickup_window,
        ST_Expand(origin_plane, 1 + least(
            longest_legs_cm, greatest_pickup_cm(%(first_departure_us)s, ends_us, %(speed)s))) AS origin_reach,
        ST_Expand(destination_plane, 1 + longest_legs_cm) AS destination_reach
    FROM request, LATERAL (
        SELECT greatest(0, legs_in_time_cm(driven_cm(%(longest_drive_us)s, %(speed)s), trip_cm))
    ) AS any_driver (longest_legs_cm)
    WHERE version_key = ANY (%(riders)s::bigint[])
),
-- One GiST range query: on the road during some window, and starting and ending within somebody's reach.
in_reach AS (
    SELECT version_key, request_key, person_id, starts_us, ends_us, trip_cm::bigint,
        origin_plane::point AS origin, destination_plane::point AS destination
    FROM request
    WHERE kind = 'driver'
        AND tstzrange(starts_at, ends_at, '[]') && (SELECT range_agg(pickup_window) FROM rider)
        AND origin_plane && (SELECT ST_Extent(origin_reach)::geometry FROM rider)
        AND destination_plane && (SELECT ST_Extent(destination_reach)::geometry FROM rider)
        AND version_key <@ %(drivers)s::int8multirange
    OFFSET 0
),
driver AS MATERIALIZED (
    SELECT cell_pair(origin, destination, %(cell_cm)s) AS cells,
        trip_cm + off_centre_cm(origin, destination, %(cell_cm)s) AS centred_trip_cm,
        starts_us, ends_us, origin, destination, trip_cm, driven_cm(ends_us - starts_us, %(speed)s) AS range_cm,
        version_key, request_key, person_id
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
        <= greatest_legs_cm(g.range_cm, g.trip_cm, r.trip_cm, r.allowance_cm)
    OFFSET 0
),
near_small_group AS (
    SELECT g.cells, ((g.origin <-> r.origin) + (r.destination <-> g.destination))::bigint - r.allowance_cm AS least_trip_cm, r.*
    FROM near_wide_group AS r
    JOIN small_group AS g USING (wide_cells)
    WHERE (g.origin <-> r.origin) + (r.destination <-> g.destination)
        <= greatest_legs_cm(g.range_cm, g.trip_cm, r.trip_cm, r.allowance_cm)
    OFFSET 0
),
pair AS (
    SELECT r.version_key AS rider_version, d.version_key AS driver_version,
        least_pickup_cm(d.starts_us, r.starts_us, %(speed)s) AS least_pickup_cm,
        greatest_pickup_cm(d.starts_us, r.ends_us, %(speed)s) AS greatest_pickup_cm,
        greatest_legs_cm(d.range_cm, d.trip_cm, r.trip_cm, r.allowance_cm) AS greatest_legs_cm,
        d.origin <-> r.origin AS straight_pickup_cm, r.destination <-> d.destination AS straight_return_cm,
        same_person(r.person_id, d.person_id) OR (d.request_key = ANY (r.declined_drivers)) IS TRUE AS barred
    FROM near_small_group AS r
    JOIN driver AS d USING (cells)
    WHERE d.centred_trip_cm >= r.least_trip_cm  -- The group's price test for this one driver, in one comparison.
        AND d.starts_us <= r.ends_us AND d.ends_us >= r.starts_us
        AND (d.origin <-> r.origin) + (r.destination <-> d.destination)
            <= greatest_legs_cm(d.range_cm, d.trip_cm, r.trip_cm, r.allowance_cm)
    LIMIT %(most_pairs)s
),
screened AS (
    SELECT rider_version, count(*) AS pairs, bool_or(straight_pickup_cm <= greatest_pickup_cm) AS any_close,
        string_agg(packed_pair(
            driver_version, least_pickup_cm, least(greatest_pickup_cm, greatest_legs_cm - straight_return_cm), greatest_legs_cm
        ), '') FILTER (
            WHERE passes_euclid(least_pickup_cm, greatest_pickup_cm, greatest_legs_cm, straight_pickup_cm, straight_return_cm)
                AND NOT barred
        ) AS survivors
    FROM pair
    GROUP BY rider_version
)
SELECT version_key, underpriced IS TRUE, any_close IS TRUE, coalesce(pairs, 0),
    (SELECT extract(epoch FROM min(fetched_at) - statement_timestamp())::float8 FROM small_group) AS time_stage_s,
    coalesce(survivors, '')
FROM rider
LEFT JOIN screened ON rider_version = version_key
