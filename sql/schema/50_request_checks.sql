-- What makes a request unfit to store. Files, INSERT, the Python API and quotes all ask here.

CREATE OR REPLACE FUNCTION uroad_private.start_column(kind text) RETURNS text
LANGUAGE sql IMMUTABLE PARALLEL SAFE
RETURN CASE kind WHEN 'driver' THEN 'departs_at' ELSE 'earliest_pickup' END;

CREATE OR REPLACE FUNCTION uroad_private.end_column(kind text) RETURNS text
LANGUAGE sql IMMUTABLE PARALLEL SAFE
RETURN CASE kind WHEN 'driver' THEN 'arrives_by' ELSE 'latest_pickup' END;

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

-- Ticks count from departs_at, and a week of them fits 64 bits at any speed.
CREATE OR REPLACE FUNCTION uroad_private.options_fault(given uroad_private.submission) RETURNS uroad_private.fault
LANGUAGE sql STABLE PARALLEL SAFE
RETURN CASE
    WHEN given.departs_by < given.starts_at THEN uroad_private.fault('departs_by', given.departs_by::text,
        format('is before departs_at (%s); make it the later of the two', given.starts_at))
    WHEN given.departs_by > given.starts_at + interval '168 hours' THEN uroad_private.fault(
        'departs_by', given.departs_by::text, format('is over a week after departs_at (%s); check the date', given.starts_at))
    WHEN given.max_detour_minutes NOT BETWEEN 0 AND 10080 THEN uroad_private.fault(
        'max_detour_minutes', given.max_detour_minutes::text, 'is not from 0 to 10080 minutes; leave it empty for no limit')
    WHEN given.seats NOT BETWEEN 1 AND 100 THEN uroad_private.fault(
        'seats', given.seats::text, 'is not from 1 to 100; give the seats for riders, of which a car fills at most 4')
    WHEN given.dropoff_by < given.starts_at THEN uroad_private.fault('dropoff_by', given.dropoff_by::text,
        format('is before earliest_pickup (%s); make it the later of the two', given.starts_at))
    WHEN given.dropoff_by IS NOT NULL THEN uroad_private.moment_fault('dropoff_by', given.dropoff_by)
END;

-- The first thing wrong with a request that can be told without the network.
CREATE OR REPLACE FUNCTION uroad_private.terms_fault(kind text, given uroad_private.submission)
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
    uroad_private.options_fault(given)
);

CREATE OR REPLACE FUNCTION uroad_private.describe_offset(lon float8, lat float8, offset_cm bigint, limit_cm bigint)
RETURNS text
LANGUAGE plpgsql STABLE AS $$
BEGIN
    RETURN format('is %s from the road network, past the limit of %s m (max_offset_m); %s',
        CASE WHEN offset_cm < 1000000 THEN round(offset_cm / 100.0) || ' m' ELSE round(offset_cm / 100000.0) || ' km' END,
        trim_scale(limit_cm * 0.01),
        CASE
            WHEN abs(lon) <= 90 AND (SELECT p.offset_cm FROM uroad_private.snap_point(lat, lon) AS p) <= limit_cm
                THEN 'it would fit with latitude and longitude swapped'
            ELSE 'check the coordinates, or load a network that covers them'
        END);
END
$$;

-- Both ends of a trip on the network, or the fault that keeps one off it.
CREATE OR REPLACE FUNCTION uroad_private.snap_ends(
    origin_lon float8, origin_lat float8, destination_lon float8, destination_lat float8, limit_cm bigint
) RETURNS TABLE (
    origin_node int, origin_offset_cm bigint, origin_plane geometry,
    destination_node int, destination_offset_cm bigint, destination_plane geometry,
    road_gap_cm bigint, fault uroad_private.fault
)
LANGUAGE sql STABLE
BEGIN ATOMIC
    SELECT o.node_key, o.offset_cm, o.plane, d.node_key, d.offset_cm, d.plane, greatest(o.road_gap_cm, d.road_gap_cm),
        CASE
            WHEN o.offset_cm > limit_cm THEN uroad_private.fault('origin', origin_lon || ', ' || origin_lat,
                uroad_private.describe_offset(origin_lon, origin_lat, o.offset_cm, limit_cm))
            WHEN d.offset_cm > limit_cm THEN uroad_private.fault('destination', destination_lon || ', ' || destination_lat,
                uroad_private.describe_offset(destination_lon, destination_lat, d.offset_cm, limit_cm))
        END
    FROM uroad_private.snap_point(origin_lon, origin_lat) AS o, uroad_private.snap_point(destination_lon, destination_lat) AS d;
END;

CREATE OR REPLACE FUNCTION uroad_private.max_offset_cm() RETURNS bigint
LANGUAGE sql STABLE
RETURN (uroad_private.setting('max_offset_m') * 100)::bigint;

-- Why a stored request can never be matched as it stands, or may not be where its owner thinks. Null if all is
-- well, as far as it has been measured.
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
            AND uroad_private.limit_ticks(t, r.max_detour_minutes, r.starts_us, r.ends_us) < 2 * t.stop_ticks
        THEN format('max_detour_minutes %s leaves no time for a rider''s two stops', r.max_detour_minutes)
        WHEN r.dropoff_by IS NOT NULL AND uroad_private.trip_time(t.metric_id, r) * t.ticks_per_time + t.stop_ticks
            > uroad_private.ticks_between(t, r.starts_us, uroad_private.epoch_us(r.dropoff_by))
        THEN format('cannot arrive by dropoff_by even from the earliest pickup: the ride takes %s minutes, and %s are allowed',
            uroad_private.in_minutes(uroad_private.after_ticks_us(
                t, r.starts_us, uroad_private.trip_time(t.metric_id, r) * t.ticks_per_time + t.stop_ticks) - r.starts_us),
            uroad_private.in_minutes(uroad_private.epoch_us(r.dropoff_by) - r.starts_us))
    END,
    CASE WHEN r.road_gap_cm > 25000 THEN
        format('has a point %s m from the road that it was snapped to; check the coordinates', r.road_gap_cm / 100)
    END
), '');
