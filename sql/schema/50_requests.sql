-- What a request is: its columns, the values that they may have, and the views that show them.
-- 51_intake.sql stores requests. docs/development.md shows how to add a column.

-- A request's details are the columns that its owner gives, apart from the two points. This is the only list of them.
-- Storing, comparing and copying take the details whole, through the types that are made from the list here.
DO $$
DECLARE
    -- Columns of the table `request`. A new one goes last, since a view can gain columns only at its end.
    details text[] := ARRAY[
        'request_id', 'person_id', 'starts_at', 'ends_at', 'max_price',
        'departs_by', 'max_detour_minutes', 'seats', 'dropoff_by', 'round_trip_id', 'community'
    ];
BEGIN
    EXECUTE format($sql$
        -- These two views serve only as row types. A submission is a request as it arrives, and `line` numbers it.
        CREATE OR REPLACE VIEW uroad_private.request_details AS SELECT %1$s FROM uroad_private.request WHERE false;

        CREATE OR REPLACE VIEW uroad_private.submission AS
        SELECT 0::bigint AS line, 0::float8 AS origin_lon, 0::float8 AS origin_lat,
            0::float8 AS destination_lon, 0::float8 AS destination_lat, request_details.*
        FROM uroad_private.request_details;

        -- A new version of a request is inserted through this view, with `(details).*` as its last columns.
        CREATE OR REPLACE VIEW uroad_private.new_version AS
        SELECT version_key, request_key, kind, submitted_at, origin, destination,
            network_id, origin_node, origin_offset_cm, origin_plane,
            destination_node, destination_offset_cm, destination_plane, road_gap_cm, %1$s
        FROM uroad_private.request;

        CREATE OR REPLACE FUNCTION uroad_private.details_of(r uroad_private.request)
        RETURNS uroad_private.request_details LANGUAGE sql IMMUTABLE PARALLEL SAFE
        RETURN ROW(r.%2$s)::uroad_private.request_details;

        CREATE OR REPLACE FUNCTION uroad_private.details_of(r uroad_private.submission)
        RETURNS uroad_private.request_details LANGUAGE sql IMMUTABLE PARALLEL SAFE
        RETURN ROW(r.%2$s)::uroad_private.request_details;
    $sql$, array_to_string(details, ', '), array_to_string(details, ', r.'));
END
$$;

-- Makes a submission from values by name. The columns that it does not name are null, and other names are ignored.
CREATE OR REPLACE FUNCTION uroad_private.submission_from(by_name jsonb) RETURNS uroad_private.submission
LANGUAGE sql STABLE PARALLEL SAFE
RETURN jsonb_populate_record(NULL::uroad_private.submission, by_name);

-- Gives each value one spelling, so that equal requests compare as equal: empty text becomes null, and a driver who
-- gives no seats has one.
CREATE OR REPLACE FUNCTION uroad_private.normalised(kind text, given uroad_private.submission)
RETURNS uroad_private.submission
LANGUAGE plpgsql IMMUTABLE PARALLEL SAFE AS $$
BEGIN
    given.person_id := nullif(given.person_id, '');
    given.round_trip_id := nullif(btrim(given.round_trip_id), '');
    given.community := nullif(btrim(given.community), '');
    given.seats := CASE kind WHEN 'driver' THEN coalesce(given.seats, 1) END;
    RETURN given;
END
$$;

-- The names by which users know starts_at and ends_at.
CREATE OR REPLACE FUNCTION uroad_private.start_column(kind text) RETURNS text
LANGUAGE sql IMMUTABLE PARALLEL SAFE
RETURN CASE kind WHEN 'driver' THEN 'departs_at' ELSE 'earliest_pickup' END;

CREATE OR REPLACE FUNCTION uroad_private.end_column(kind text) RETURNS text
LANGUAGE sql IMMUTABLE PARALLEL SAFE
RETURN CASE kind WHEN 'driver' THEN 'arrives_by' ELSE 'latest_pickup' END;

-- Checks. Each returns a `fault`, which names the column, its value and the reason, or null if all is well.
-- Files, INSERT, the Python API, the staff list and quotes all use them.

CREATE OR REPLACE FUNCTION uroad_private.fault(column_name text, value text, reason text)
RETURNS uroad_private.fault
LANGUAGE sql IMMUTABLE PARALLEL SAFE
RETURN ROW(column_name, coalesce(value, ''), CASE WHEN value IS NULL THEN 'is missing' ELSE reason END)::uroad_private.fault;

-- NaN sorts above every number in PostgreSQL, so each range check refuses it too.
CREATE OR REPLACE FUNCTION uroad_private.point_fault(point_name text, lon float8, lat float8)
RETURNS uroad_private.fault
LANGUAGE sql STABLE PARALLEL SAFE
RETURN CASE
    WHEN (abs(lon) <= 180) IS NOT TRUE THEN
        uroad_private.fault(point_name || '_lon', lon::text, 'is not a longitude; give degrees from -180 to 180')
    WHEN (abs(lat) <= 90) IS NOT TRUE THEN
        uroad_private.fault(point_name || '_lat', lat::text, 'is not a latitude; ' || CASE
            WHEN abs(lat) <= 180 AND abs(lon) <= 90 THEN 'latitude and longitude look swapped'
            ELSE 'give degrees from -90 to 90'
        END)
END;

CREATE OR REPLACE FUNCTION uroad_private.moment_fault(column_name text, moment timestamptz)
RETURNS uroad_private.fault
LANGUAGE sql STABLE PARALLEL SAFE
RETURN CASE WHEN (moment >= '1970-01-02 00:00Z' AND moment < '2101-01-01 00:00Z') IS NOT TRUE THEN
    uroad_private.fault(column_name, moment::text, 'is not in the years 1970 to 2100; check the year')
END;

-- The limits of a week are there because a run counts time from departs_at, in ticks (see 21_time.sql), and a week of
-- ticks fits 64 bits at any speed.
CREATE OR REPLACE FUNCTION uroad_private.optional_column_fault(given uroad_private.submission) RETURNS uroad_private.fault
LANGUAGE sql STABLE PARALLEL SAFE
RETURN coalesce(
    CASE
        WHEN given.departs_by < given.starts_at THEN uroad_private.fault('departs_by', given.departs_by::text,
            format('is before departs_at (%s); make it the later of the two', given.starts_at))
        WHEN given.departs_by > given.starts_at + interval '168 hours' THEN uroad_private.fault('departs_by', given.departs_by::text,
            format('is over a week after departs_at (%s); check the date', given.starts_at))
    END,
    CASE WHEN given.max_detour_minutes NOT BETWEEN 0 AND 10080 THEN uroad_private.fault(
        'max_detour_minutes', given.max_detour_minutes::text, 'is not from 0 to 10080 minutes; leave it empty for no limit')
    END,
    CASE WHEN given.seats NOT BETWEEN 1 AND 100 THEN uroad_private.fault(
        'seats', given.seats::text, 'is not from 1 to 100; give the seats for riders, of which a car fills at most 4')
    END,
    CASE
        WHEN given.dropoff_by < given.starts_at THEN uroad_private.fault('dropoff_by', given.dropoff_by::text,
            format('is before earliest_pickup (%s); make it the later of the two', given.starts_at))
        WHEN given.dropoff_by IS NOT NULL THEN uroad_private.moment_fault('dropoff_by', given.dropoff_by)
    END
);

-- The first thing wrong with a submission. Whether its points are near a road is checked later, by snap_ends.
CREATE OR REPLACE FUNCTION uroad_private.submission_fault(kind text, given uroad_private.submission)
RETURNS uroad_private.fault
LANGUAGE sql STABLE PARALLEL SAFE
RETURN coalesce(
    CASE
        WHEN (btrim(given.request_id) <> '' AND length(given.request_id) <= 200) IS NOT TRUE THEN
            uroad_private.fault(kind || '_id', given.request_id, 'must have 1 to 200 characters')
        WHEN length(given.person_id) > 200 THEN
            uroad_private.fault('person_id', given.person_id, 'must have at most 200 characters')
        WHEN length(given.community) > 200 THEN
            uroad_private.fault('community', given.community, 'must have at most 200 characters')
        WHEN length(given.round_trip_id) > 200 THEN
            uroad_private.fault('round_trip_id', given.round_trip_id, 'must have at most 200 characters')
        WHEN given.round_trip_id IS NOT NULL AND given.person_id IS NULL THEN
            uroad_private.fault('round_trip_id', given.round_trip_id, 'needs a person_id, to say whose rides belong together')
    END,
    uroad_private.point_fault('origin', given.origin_lon, given.origin_lat),
    uroad_private.point_fault('destination', given.destination_lon, given.destination_lat),
    uroad_private.moment_fault(uroad_private.start_column(kind), given.starts_at),
    uroad_private.moment_fault(uroad_private.end_column(kind), given.ends_at),
    CASE
        WHEN given.ends_at < given.starts_at THEN
            uroad_private.fault(uroad_private.end_column(kind), given.ends_at::text,
                format('is before %s (%s); make it the later of the two', uroad_private.start_column(kind), given.starts_at))
        WHEN kind = 'rider' AND given.max_price < 0 THEN
            uroad_private.fault('max_price', given.max_price::text, 'is negative; give the most that the rider will pay')
        WHEN kind = 'rider' AND (given.max_price < 1e12) IS NOT TRUE THEN
            uroad_private.fault('max_price', given.max_price::text, 'is not a price; give a number under a trillion')
    END,
    uroad_private.optional_column_fault(given)
);

-- The `warning` of a stored request: why it cannot be matched on these terms, or that a point of it is far from any
-- road and so may be wrong. Null if there is none. The checks on a trip's length and time wait until it is measured.
CREATE OR REPLACE FUNCTION uroad_private.warning(t uroad_private.terms, r uroad_private.request) RETURNS text
LANGUAGE sql STABLE PARALLEL SAFE
RETURN nullif(concat_ws('; ',
    CASE
        WHEN r.origin IS NOT NULL AND r.origin_node IS NULL THEN 'does not fit the current road network'
        WHEN r.kind = 'rider' AND r.origin_node = r.destination_node THEN
            'has no trip, and takes no car: origin and destination snap to the same spot'
        WHEN r.max_price < uroad_private.price(r.trip_cm, t.rate_per_km) THEN format(
            'max_price %s is below the lowest possible price, %s', r.max_price, uroad_private.price(r.trip_cm, t.rate_per_km))
        WHEN r.kind = 'driver' AND uroad_private.trip_time(t.metric_id, r) * t.ticks_per_time
            > uroad_private.ticks_between(t, r.starts_us, r.ends_us)
        THEN format('cannot arrive in time even alone: the trip takes %s minutes, and %s are allowed',
            uroad_private.trip_minutes(t, uroad_private.trip_time(t.metric_id, r), r.starts_us),
            uroad_private.in_minutes(r.ends_us - r.starts_us))
        WHEN r.max_detour_minutes IS NOT NULL
            AND uroad_private.limit_ticks(t, r.max_detour_minutes, r.starts_us, r.ends_us) < uroad_private.service_ticks(t, 0)
        THEN format('max_detour_minutes %s leaves no time for a rider''s two stops', r.max_detour_minutes)
        WHEN r.dropoff_by IS NOT NULL AND uroad_private.ride_ticks(t, uroad_private.trip_time(t.metric_id, r))
            > uroad_private.ticks_between(t, r.starts_us, uroad_private.epoch_us(r.dropoff_by))
        THEN format('cannot arrive by dropoff_by even from the earliest pickup: the ride takes %s minutes, and %s are allowed',
            uroad_private.in_minutes(uroad_private.after_ticks_us(
                t, r.starts_us, uroad_private.ride_ticks(t, uroad_private.trip_time(t.metric_id, r))) - r.starts_us),
            uroad_private.in_minutes(uroad_private.epoch_us(r.dropoff_by) - r.starts_us))
    END,
    CASE WHEN r.road_gap_cm > 25000 THEN
        format('has a point %s m from the road that it was snapped to; check the coordinates', r.road_gap_cm / 100)
    END
), '');

-- Whether a request may get a new version. One that expired and was then erased may not, although its state stays
-- `open` so that its outcome does not change.
CREATE OR REPLACE FUNCTION uroad_private.is_changeable(state text, erased_at timestamptz) RETURNS boolean
LANGUAGE sql IMMUTABLE PARALLEL SAFE
RETURN state = 'open' AND erased_at IS NULL;

-- Expiry is never stored: the state stays `open`, so that a run with an as_of in the past still finds the request.
CREATE OR REPLACE FUNCTION uroad_private.expires_at(r uroad_private.request) RETURNS timestamptz
LANGUAGE sql IMMUTABLE PARALLEL SAFE
RETURN CASE r.kind WHEN 'driver' THEN coalesce(r.departs_by, r.starts_at) ELSE r.ends_at END;

CREATE OR REPLACE FUNCTION uroad_private.status(r uroad_private.request) RETURNS text
LANGUAGE sql STABLE PARALLEL SAFE
RETURN CASE WHEN r.state = 'open' AND uroad_private.expires_at(r) < statement_timestamp() THEN 'expired' ELSE r.state END;

-- What the optional columns mean, in these views and in later ones. 00_descriptions.sql has the other columns.
INSERT INTO pg_temp.column_description VALUES
    ('departs_by', 'The latest that the driver may leave. Null if they leave at departs_at.'),
    ('max_detour_minutes', 'The most extra time that the driver accepts, stops included.'),
    ('seats', 'The most riders on the trip. A car takes at most 4.'),
    ('dropoff_by', 'The rider''s latest drop-off.'),
    ('round_trip_id', 'A person''s rides with the same round_trip_id are booked all or none.'),
    ('community', 'Requests pair only within their community. Those with none pair with each other.');

-- The latest version of each request, with what the public views show of it. A new column goes last in each view.
CREATE OR REPLACE VIEW uroad_private.current_request AS
SELECT request_key, version_key, kind, request_id, person_id, origin, destination,
    ST_X(origin) AS origin_lon, ST_Y(origin) AS origin_lat,
    ST_X(destination) AS destination_lon, ST_Y(destination) AS destination_lat,
    starts_at, ends_at, max_price,
    uroad_private.status(request) AS status,
    uroad_private.metres(trip_cm)::numeric(14, 2) AS trip_m,
    uroad_private.price(trip_cm, (SELECT value FROM uroad.settings WHERE name = 'rate_per_km'))::numeric(16, 2) AS min_price,
    uroad_private.metres(origin_offset_cm)::numeric(14, 2) AS origin_offset_m,
    uroad_private.metres(destination_offset_cm)::numeric(14, 2) AS destination_offset_m,
    CASE WHEN uroad_private.is_changeable(state, erased_at)
        THEN uroad_private.warning((SELECT uroad_private.current_terms()), request)
    END AS warning,
    submitted_at, departs_by, max_detour_minutes, coalesce(seats, 1) AS seats, dropoff_by, round_trip_id, community,
    (SELECT timezone FROM uroad_private.network WHERE network_id = request.network_id)
FROM uroad_private.request
WHERE replaced_at IS NULL;

CREATE OR REPLACE VIEW uroad.drivers AS
SELECT request_key AS driver_key, request_id AS driver_id, origin_lon, origin_lat, destination_lon, destination_lat,
    starts_at AS departs_at, ends_at AS arrives_by, person_id,
    status, trip_m, origin_offset_m, destination_offset_m, warning, submitted_at,
    departs_by, max_detour_minutes, seats, community, starts_at AT TIME ZONE timezone AS departs_local
FROM uroad_private.current_request
WHERE kind = 'driver';

CALL pg_temp.describe('drivers',
    'A driver''s request as it stands now. INSERT adds one, or changes the open one with that id.');

CREATE OR REPLACE VIEW uroad.riders AS
SELECT request_key AS rider_key, request_id AS rider_id, origin_lon, origin_lat, destination_lon, destination_lat,
    starts_at AS earliest_pickup, ends_at AS latest_pickup, max_price, person_id,
    status, trip_m, min_price, origin_offset_m, destination_offset_m, warning, submitted_at,
    dropoff_by, round_trip_id, community, starts_at AT TIME ZONE timezone AS earliest_pickup_local
FROM uroad_private.current_request
WHERE kind = 'rider';

CALL pg_temp.describe('riders',
    'A rider''s request as it stands now. INSERT adds one, or changes the open one with that id.');

CREATE OR REPLACE VIEW uroad.request_points AS
SELECT request_key * 2 + side.number AS point_key, kind, request_id, side.point, status, starts_at, ends_at,
    side.offset_m, side.geom::geometry(Point, 4326) AS geom, starts_at AT TIME ZONE timezone AS starts_local
FROM uroad_private.current_request, LATERAL (
    VALUES (0, 'origin', origin_offset_m, origin), (1, 'destination', destination_offset_m, destination)
) AS side (number, point, offset_m, geom)
WHERE origin IS NOT NULL;

CALL pg_temp.describe('request_points', 'The origin or the destination of a request, for a map.');
