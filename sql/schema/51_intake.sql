-- Storing requests. Files, the Python API, INSERT and the staff list all come in through submit().
-- A stored request is never edited: a change adds a new version, and marks the old one as replaced.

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

-- Snaps both ends of a trip to the network. `fault` is set if an end is further than limit_cm from its node.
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

-- One attempt at storing submissions, which gives each an outcome. With `store` false it only checks them.
-- Two kinds are 'deferred', for submit() to try again under the booking lock: one that would change a stored request
-- while may_replace is false, and one whose id another transaction has stored meanwhile.
-- Sequential scans are off because the plan is made only once, perhaps while the table is still empty.
CREATE OR REPLACE FUNCTION uroad_private.try_submit(
    request_kind text, submissions uroad_private.submission[], may_replace boolean, store boolean
) RETURNS TABLE (given uroad_private.submission, outcome text, version_key bigint, fault uroad_private.fault)
LANGUAGE plpgsql
SET search_path FROM CURRENT SET plan_cache_mode = force_generic_plan SET enable_seqscan = off SET jit = off AS $$
#variable_conflict use_column
DECLARE
    current_network_id int := (current_network()).network_id;
    limit_cm bigint := max_offset_cm();
BEGIN
    RETURN QUERY
    WITH checked AS MATERIALIZED (
        SELECT given, details_of(given) AS details, submission_fault(request_kind, given) AS fault
        FROM (SELECT normalised(request_kind, s) FROM unnest(submissions) AS s OFFSET 0) AS normal (given)
    ), compared AS MATERIALIZED (
        SELECT given, details, old.version_key AS old_key, old.request_key, old.submitted_at,
            CASE
                WHEN (fault).reason IS NOT NULL THEN 'refused'
                WHEN old.version_key IS NULL THEN 'added'
                WHEN old.old_details IS NOT DISTINCT FROM details AND (
                    old.origin IS NULL  -- An erased request has no points to compare.
                    OR (ST_X(old.origin), ST_Y(old.origin), ST_X(old.destination), ST_Y(old.destination)) =
                        ((given).origin_lon, (given).origin_lat, (given).destination_lon, (given).destination_lat)
                ) THEN 'unchanged'
                WHEN NOT may_replace THEN 'deferred'
                WHEN is_changeable(old.state, old.erased_at) THEN 'updated'
                ELSE 'refused'
            END AS outcome,
            coalesce(fault, CASE WHEN NOT is_changeable(old.state, old.erased_at) THEN
                fault(request_kind || '_id', old.request_id, CASE old.state
                    WHEN 'matched' THEN 'is matched, so it cannot change; decline the match first'
                    WHEN 'cancelled' THEN 'was cancelled, so it cannot change; give the new request a new id'
                    ELSE 'was erased, so it cannot change; give the new request a new id'
                END)
            END) AS fault
        FROM checked LEFT JOIN LATERAL (
            SELECT *, details_of(request) AS old_details FROM request
            WHERE request_id = (given).request_id AND kind = request_kind AND replaced_at IS NULL LIMIT 1
        ) AS old ON true
    ), snapped AS MATERIALIZED (
        SELECT given, details, outcome, old_key, request_key, submitted_at, trip.*,
            CASE WHEN store AND (trip.fault).reason IS NULL THEN nextval('request_version_key_seq') END AS new_key
        FROM compared, snap_ends(
            (given).origin_lon, (given).origin_lat, (given).destination_lon, (given).destination_lat, limit_cm) AS trip
        WHERE outcome IN ('added', 'updated')
    ), retired AS (
        UPDATE request SET replaced_at = clock_timestamp()
        WHERE version_key = ANY (ARRAY(SELECT old_key FROM snapped WHERE outcome = 'updated' AND new_key IS NOT NULL))
        RETURNING version_key
    ), stored AS (
        INSERT INTO new_version
        SELECT new_key, coalesce(request_key, new_key), request_kind, coalesce(submitted_at, clock_timestamp()),
            ST_Point((given).origin_lon, (given).origin_lat, 4326),
            ST_Point((given).destination_lon, (given).destination_lat, 4326),
            current_network_id, origin_node, origin_offset_cm, origin_plane,
            destination_node, destination_offset_cm, destination_plane, road_gap_cm, (details).*
        FROM snapped
        -- The count makes `retired` run first. An old version must give up its id before the new one can take it.
        WHERE new_key IS NOT NULL AND (SELECT count(*) FROM retired) >= 0
        ON CONFLICT DO NOTHING
        RETURNING version_key
    )
    SELECT given, outcome, old_key, CASE WHEN outcome = 'refused' THEN fault END
    FROM compared WHERE outcome NOT IN ('added', 'updated')
    UNION ALL
    SELECT given,
        CASE
            WHEN (fault).reason IS NOT NULL THEN 'refused'
            WHEN store AND new_key NOT IN (SELECT version_key FROM stored) THEN 'deferred'
            ELSE outcome
        END,
        new_key, fault
    FROM snapped;
END
$$;

-- Stores submissions of one kind, whose ids must differ. Each ends as 'added', 'updated', 'unchanged' or 'refused'.
-- New requests are stored without the booking lock, so that they never wait for a run. Only a change takes the lock.
CREATE OR REPLACE FUNCTION uroad_private.submit(kind text, submissions uroad_private.submission[], store boolean)
RETURNS TABLE (line bigint, outcome text, version_key bigint, fault uroad_private.fault)
LANGUAGE plpgsql AS $$
DECLARE
    deferred uroad_private.submission[];
    attempt record;
    may_replace boolean := NOT store;
BEGIN
    LOOP
        deferred := '{}';
        FOR attempt IN SELECT * FROM uroad_private.try_submit(kind, submissions, may_replace, store) LOOP
            IF attempt.outcome = 'deferred' THEN
                deferred := deferred || attempt.given;
            ELSE
                line := (attempt.given).line;
                outcome := attempt.outcome;
                version_key := attempt.version_key;
                fault := attempt.fault;
                RETURN NEXT;
            END IF;
        END LOOP;
        EXIT WHEN cardinality(deferred) = 0;
        PERFORM uroad_private.lock_bookings();
        may_replace := true;
        submissions := deferred;
    END LOOP;
END
$$;

CREATE OR REPLACE FUNCTION uroad_private.describe_fault(fault uroad_private.fault) RETURNS text
LANGUAGE sql STABLE PARALLEL SAFE
RETURN concat_ws(' ', fault.column_name, '"' || nullif(left(fault.value, 80), '') || '"', fault.reason);

-- Stores a row that is inserted into uroad.drivers or uroad.riders. The trigger's argument is the kind.
-- The row passes through JSON, which keeps coordinates exact only while extra_float_digits is above 0.
CREATE OR REPLACE FUNCTION uroad_private.insert_request() RETURNS trigger
LANGUAGE plpgsql SECURITY DEFINER SET search_path FROM CURRENT SET extra_float_digits = 1 AS $$
DECLARE
    kind text := TG_ARGV[0];
    inserted jsonb := to_jsonb(NEW);
    given submission := submission_from(inserted || jsonb_build_object(
        'request_id', inserted -> (kind || '_id'),
        'starts_at', inserted -> start_column(kind),
        'ends_at', inserted -> end_column(kind)));
    fault fault;
BEGIN
    fault := (SELECT s.fault FROM submit(kind, ARRAY[given], store => true) AS s);
    IF fault.reason IS NOT NULL THEN
        RAISE check_violation USING COLUMN = fault.column_name,
            MESSAGE = format('%s "%s": %s.', initcap(kind), left(given.request_id, 80), describe_fault(fault));
    END IF;
    -- For RETURNING.
    IF kind = 'driver' THEN
        SELECT * INTO NEW FROM uroad.drivers WHERE driver_id = NEW.driver_id;
    ELSE
        SELECT * INTO NEW FROM uroad.riders WHERE rider_id = NEW.rider_id;
    END IF;
    RETURN NEW;
END
$$;

CREATE OR REPLACE TRIGGER submit INSTEAD OF INSERT ON uroad.drivers
FOR EACH ROW EXECUTE FUNCTION uroad_private.insert_request('driver');

CREATE OR REPLACE TRIGGER submit INSTEAD OF INSERT ON uroad.riders
FOR EACH ROW EXECUTE FUNCTION uroad_private.insert_request('rider');

-- Without this trigger, PostgreSQL would pass an UPDATE or a DELETE on to the table, and skip every check.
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

-- The rest of this file works on many stored requests at once, often just after an import, when the planner's
-- statistics are stale. So it avoids any join that a wrong estimate could turn into a quadratic one.

CREATE OR REPLACE FUNCTION uroad_private.requests_in(versions int8multirange) RETURNS SETOF uroad_private.request
LANGUAGE sql STABLE
BEGIN ATOMIC
    SELECT found.*
    FROM unnest(versions) AS span, LATERAL (
        SELECT * FROM uroad_private.request WHERE version_key >= lower(span) AND version_key < upper(span) OFFSET 0
    ) AS found;
END;

-- Stores the measured trips of these versions: their lengths if on_metric is 0, and otherwise their times.
-- width_bucket finds a version's position in the sorted array, in place of a join. The lock keeps two such updates from
-- deadlocking. A request that has been erased meanwhile is skipped, since its exact trip would give its places away.
CREATE OR REPLACE FUNCTION uroad_private.store_trips(on_metric int, versions bigint[], costs int[]) RETURNS void
LANGUAGE plpgsql SET search_path FROM CURRENT SET plan_cache_mode = force_custom_plan SET enable_seqscan = off AS $$
DECLARE
    in_order bigint[];
    their_costs int[];
BEGIN
    SELECT array_agg(version), array_agg(cost) INTO in_order, their_costs
    FROM (SELECT * FROM unnest(versions, costs) ORDER BY 1) AS measured (version, cost);
    PERFORM lock_bookings();
    IF on_metric = 0 THEN
        UPDATE request SET trip_cm = their_costs[width_bucket(version_key, in_order)]
        WHERE version_key = ANY (in_order) AND erased_at IS NULL;
    ELSE
        UPDATE request SET trip_ms[on_metric] = their_costs[width_bucket(version_key, in_order)]
        WHERE version_key = ANY (in_order) AND erased_at IS NULL;
    END IF;
END
$$;

-- Replaces each of these versions with a copy that is snapped to the current network. Returns the requests that are too
-- far from it; their copies have no nodes. The caller holds the booking lock.
CREATE OR REPLACE FUNCTION uroad_private.snap_again(versions bigint[])
RETURNS TABLE (kind text, request_id text, reason text)
LANGUAGE plpgsql SET search_path FROM CURRENT SET jit = off AS $$
#variable_conflict use_column
DECLARE
    current_network_id int := (current_network()).network_id;
    limit_cm bigint := max_offset_cm();
BEGIN
    RETURN QUERY
    WITH retired AS (
        UPDATE request SET replaced_at = clock_timestamp()
        WHERE version_key = ANY (versions) AND is_changeable(state, erased_at) AND replaced_at IS NULL
        RETURNING version_key, request_key, kind, request_id, submitted_at, origin, destination, details_of(request) AS details
    ), snapped AS MATERIALIZED (
        SELECT * FROM retired,
            snap_ends(ST_X(origin), ST_Y(origin), ST_X(destination), ST_Y(destination), limit_cm)
    ), stored AS (
        INSERT INTO new_version
        SELECT nextval('request_version_key_seq'), request_key, kind, submitted_at, origin, destination,
            current_network_id, if_it_fits.*, (details).*
        FROM snapped LEFT JOIN LATERAL (
            SELECT origin_node, origin_offset_cm, origin_plane, destination_node, destination_offset_cm, destination_plane,
                road_gap_cm
        ) AS if_it_fits ON (fault).reason IS NULL
        ORDER BY version_key
    )
    SELECT kind, request_id, describe_fault(fault) FROM snapped WHERE (fault).reason IS NOT NULL ORDER BY kind, request_id;
END
$$;
