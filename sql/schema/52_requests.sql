-- The public face of requests: the two views that accept INSERT, and their points.

-- Expiry is worked out when asked and never stored, so a replay still finds the request open.
CREATE OR REPLACE FUNCTION uroad_private.expires_at(r uroad_private.request) RETURNS timestamptz
LANGUAGE sql IMMUTABLE PARALLEL SAFE
RETURN CASE r.kind WHEN 'driver' THEN coalesce(r.departs_by, r.starts_at) ELSE r.ends_at END;

CREATE OR REPLACE FUNCTION uroad_private.status(r uroad_private.request) RETURNS text
LANGUAGE sql STABLE PARALLEL SAFE
RETURN CASE WHEN r.state = 'open' AND uroad_private.expires_at(r) < statement_timestamp() THEN 'expired' ELSE r.state END;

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

CREATE OR REPLACE FUNCTION uroad_private.insert_driver() RETURNS trigger
LANGUAGE plpgsql SECURITY DEFINER SET search_path FROM CURRENT AS $$
BEGIN
    PERFORM submit_one('driver', ROW(
        1, NEW.driver_id, NEW.person_id, NEW.origin_lon, NEW.origin_lat, NEW.destination_lon, NEW.destination_lat,
        NEW.departs_at, NEW.arrives_by, NULL, NEW.departs_by, NEW.max_detour_minutes, NEW.seats,
        NULL, NULL, NEW.community)::submission);
    SELECT * INTO NEW FROM uroad.drivers WHERE driver_id = NEW.driver_id;
    RETURN NEW;
END
$$;

CREATE OR REPLACE TRIGGER submit INSTEAD OF INSERT ON uroad.drivers
FOR EACH ROW EXECUTE FUNCTION uroad_private.insert_driver();

CREATE OR REPLACE FUNCTION uroad_private.insert_rider() RETURNS trigger
LANGUAGE plpgsql SECURITY DEFINER SET search_path FROM CURRENT AS $$
BEGIN
    PERFORM submit_one('rider', ROW(
        1, NEW.rider_id, NEW.person_id, NEW.origin_lon, NEW.origin_lat, NEW.destination_lon, NEW.destination_lat,
        NEW.earliest_pickup, NEW.latest_pickup, NEW.max_price, NULL, NULL, NULL,
        NEW.dropoff_by, NEW.round_trip_id, NEW.community)::submission);
    SELECT * INTO NEW FROM uroad.riders WHERE rider_id = NEW.rider_id;
    RETURN NEW;
END
$$;

CREATE OR REPLACE TRIGGER submit INSTEAD OF INSERT ON uroad.riders
FOR EACH ROW EXECUTE FUNCTION uroad_private.insert_rider();

-- PostgreSQL would otherwise pass these through to the table, around every rule.
CREATE OR REPLACE FUNCTION uroad_private.refuse_edit() RETURNS trigger
LANGUAGE plpgsql AS $$
BEGIN
    RAISE feature_not_supported USING MESSAGE = format(
        'uroad.%s takes no %s. INSERT the id again to change a request, or call uroad.cancel_%s(id).',
        TG_TABLE_NAME, TG_OP, rtrim(TG_TABLE_NAME, 's'));
END
$$;

CREATE OR REPLACE TRIGGER refuse_edit INSTEAD OF UPDATE OR DELETE ON uroad.drivers
FOR EACH ROW EXECUTE FUNCTION uroad_private.refuse_edit();

CREATE OR REPLACE TRIGGER refuse_edit INSTEAD OF UPDATE OR DELETE ON uroad.riders
FOR EACH ROW EXECUTE FUNCTION uroad_private.refuse_edit();

CREATE OR REPLACE VIEW uroad.request_points AS
SELECT request_key * 2 + side.number AS point_key, kind, request_id, side.point, status, starts_at, ends_at,
    side.offset_m, side.geom::geometry(Point, 4326) AS geom, starts_at AT TIME ZONE timezone AS starts_local
FROM uroad_private.current_request, LATERAL (
    VALUES (0, 'origin', origin_offset_m, origin), (1, 'destination', destination_offset_m, destination)
) AS side (number, point, offset_m, geom)
WHERE origin IS NOT NULL;

CALL pg_temp.describe('request_points', 'The origin or the destination of a request, for a map.');
