-- Work on many stored requests at once. It often follows an import that the planner's statistics have not
-- seen, so nothing here leaves the planner a join that a wrong guess would make quadratic.

CREATE OR REPLACE FUNCTION uroad_private.requests_in(versions int8multirange) RETURNS SETOF uroad_private.request
LANGUAGE sql STABLE
BEGIN ATOMIC
    SELECT found.*
    FROM unnest(versions) AS span, LATERAL (
        SELECT * FROM uroad_private.request WHERE version_key >= lower(span) AND version_key < upper(span) OFFSET 0
    ) AS found;
END;

-- The lock keeps two updates of many rows from deadlocking. A request that was erased while its trip was being
-- measured is passed over, since the exact trip would give its places away.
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

-- Gives these versions a successor on the current network, and returns those that no longer fit it.
-- The caller holds the booking lock.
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
        RETURNING version_key, request_key, kind, request_id, person_id, origin, destination, starts_at, ends_at,
            max_price, departs_by, max_detour_minutes, seats, dropoff_by, round_trip_id, community, submitted_at
    ), placed AS MATERIALIZED (
        SELECT * FROM retired,
            snap_ends(ST_X(origin), ST_Y(origin), ST_X(destination), ST_Y(destination), limit_cm)
    ), stored AS (
        INSERT INTO request (
            request_key, kind, request_id, person_id, origin, destination, starts_at, ends_at, max_price,
            departs_by, max_detour_minutes, seats, dropoff_by, round_trip_id, community,
            submitted_at, network_id, origin_node, origin_offset_cm, origin_plane,
            destination_node, destination_offset_cm, destination_plane, road_gap_cm)
        SELECT request_key, kind, request_id, person_id, origin, destination, starts_at, ends_at, max_price,
            departs_by, max_detour_minutes, seats, dropoff_by, round_trip_id, community,
            submitted_at, current_network_id, if_it_fits.*
        FROM placed LEFT JOIN LATERAL (
            SELECT origin_node, origin_offset_cm, origin_plane, destination_node, destination_offset_cm, destination_plane,
                road_gap_cm
        ) AS if_it_fits ON (fault).reason IS NULL
        ORDER BY version_key
    )
    SELECT kind, request_id, describe_fault(fault) FROM placed WHERE (fault).reason IS NOT NULL ORDER BY kind, request_id;
END
$$;
