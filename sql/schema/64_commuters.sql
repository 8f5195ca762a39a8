-- The staff list, and a day's requests made from it.

CREATE OR REPLACE VIEW uroad.commuters AS
SELECT commuter_key, person_id, home_lon, home_lat, work_lon, work_lat, work_starts::text, work_ends::text, role,
    array_to_string(ARRAY(SELECT uroad_private.day_name(weekday) FROM unnest(weekdays) AS weekday), ', ') AS days,
    seats, max_detour_minutes, flexible_minutes, max_price, community,
    (SELECT string_agg(to_char(day, 'YYYY-MM-DD'), ', ' ORDER BY day) FROM uroad_private.day_off WHERE commuter_key = c.commuter_key)
        AS skipped_days
FROM uroad_private.commuter AS c;

CALL pg_temp.describe('commuters', 'A person on the staff list.');

-- The first thing wrong with a commuter, or null. A column that requests have too gets the same check as there.
CREATE OR REPLACE FUNCTION uroad_private.commuter_fault(c uroad_private.commuter) RETURNS uroad_private.fault
LANGUAGE sql STABLE SET search_path FROM CURRENT
RETURN coalesce(
    CASE
        WHEN (btrim(c.person_id) <> '' AND length(c.person_id) <= 180) IS NOT TRUE THEN
            fault('person_id', c.person_id, 'must have 1 to 180 characters')
        WHEN c.work_starts = c.work_ends THEN
            fault('work_ends', c.work_ends::text, 'is the same as work_starts; give the time at which work ends')
        WHEN c.flexible_minutes NOT BETWEEN 0 AND 720 THEN
            fault('flexible_minutes', c.flexible_minutes::text, 'is not from 0 to 720 minutes')
    END,
    point_fault('home', c.home_lon, c.home_lat),
    point_fault('work', c.work_lon, c.work_lat),
    submission_fault('rider', submission_from(to_jsonb(c) || jsonb_build_object(
        -- A made-up request, of which only the columns that it shares with the commuter can be at fault.
        'request_id', c.person_id, 'starts_at', now(), 'ends_at', now(), 'max_price', coalesce(c.max_price, 0),
        'origin_lon', 0, 'origin_lat', 0, 'destination_lon', 0, 'destination_lat', 0))),
    (
        SELECT fault(CASE (fault).column_name WHEN 'origin' THEN 'home' ELSE 'work' END, (fault).value, (fault).reason)
        FROM snap_ends(c.home_lon, c.home_lat, c.work_lon, c.work_lat, max_offset_cm())
        WHERE (fault).reason IS NOT NULL
    )
);

-- Cancels planned requests that the staff list no longer calls for, and marks them as withdrawn, so that planning
-- may open them again. The caller holds the booking lock.
CREATE OR REPLACE FUNCTION uroad_private.cancel_planned(request_keys bigint[], OUT requests int, OUT bookings_ended int)
LANGUAGE plpgsql SET search_path FROM CURRENT AS $$
DECLARE
    r request;
BEGIN
    requests := 0;
    bookings_ended := 0;
    FOR r IN SELECT * FROM request WHERE request_key = ANY (request_keys) AND replaced_at IS NULL AND state <> 'cancelled' LOOP
        requests := requests + 1;
        bookings_ended := bookings_ended + cardinality(active_matches(r.version_key));
        PERFORM cancel(r.kind, r.request_id);
        UPDATE planned_request SET withdrawn = true WHERE request_key = r.request_key;
    END LOOP;
END
$$;

-- The keys of these people's planned requests that have not begun: those of one day, or all if on_day is null.
CREATE OR REPLACE FUNCTION uroad_private.planned_ahead(people text[], on_day date) RETURNS bigint[]
LANGUAGE sql STABLE
RETURN ARRAY(
    SELECT request_key
    FROM uroad_private.request AS r JOIN uroad_private.planned_request USING (request_key)
    WHERE person_id = ANY (people) AND replaced_at IS NULL AND day = coalesce(on_day, day)
        AND NOT uroad_private.has_set_off(r)
);

CREATE OR REPLACE FUNCTION uroad_private.require_commuters(people text[]) RETURNS void
LANGUAGE plpgsql STABLE SET search_path FROM CURRENT AS $$
DECLARE
    unknown text := (SELECT min(id) FROM (SELECT unnest(people) EXCEPT SELECT person_id FROM commuter) AS missing (id));
BEGIN
    IF unknown IS NOT NULL THEN
        RAISE no_data_found USING MESSAGE = format('"%s" is not on the list of commuters. Nothing was changed.', left(unknown, 200));
    END IF;
END
$$;

CREATE OR REPLACE FUNCTION uroad_private.remove_commuters(people text[], OUT requests int, OUT bookings_ended int)
LANGUAGE plpgsql SET search_path FROM CURRENT AS $$
BEGIN
    PERFORM lock_imports(), lock_bookings(), require_commuters(people);
    DELETE FROM commuter WHERE person_id = ANY (people);
    SELECT * INTO requests, bookings_ended FROM cancel_planned(planned_ahead(people, NULL));
END
$$;

CREATE OR REPLACE FUNCTION uroad_private.skip_day(
    people text[], on_day date, undo boolean, OUT requests int, OUT bookings_ended int
) LANGUAGE plpgsql SET search_path FROM CURRENT AS $$
BEGIN
    PERFORM lock_imports(), lock_bookings(), require_commuters(people);
    DELETE FROM day_off
    WHERE day = on_day AND commuter_key IN (SELECT commuter_key FROM commuter WHERE person_id = ANY (people));
    INSERT INTO day_off SELECT commuter_key, on_day FROM commuter WHERE person_id = ANY (people) AND NOT undo;
    SELECT * INTO requests, bookings_ended FROM cancel_planned(CASE WHEN NOT undo THEN planned_ahead(people, on_day) END);
END
$$;

CREATE OR REPLACE FUNCTION uroad_private.commuters_on(on_day date) RETURNS SETOF uroad_private.commuter
LANGUAGE sql STABLE
BEGIN ATOMIC
    SELECT c FROM uroad_private.commuter AS c
    WHERE extract(isodow FROM on_day)::int = ANY (weekdays)
        AND NOT EXISTS (SELECT FROM uroad_private.day_off WHERE commuter_key = c.commuter_key AND day = on_day);
END;

-- For a commuter who gives no max_price. Twice the lowest price lets the detour be about as long as their own trip.
CREATE OR REPLACE FUNCTION uroad_private.default_max_price(trip_cm int, rate_per_km numeric) RETURNS numeric
LANGUAGE sql IMMUTABLE PARALLEL SAFE
RETURN 2 * uroad_private.price(trip_cm, rate_per_km);

-- A commuter's requests for one direction on one day: an offer to drive, a request to ride, or both.
-- trip_cm and trip_time are those of the commuter's own trip in that direction. All times are whole seconds.
CREATE OR REPLACE FUNCTION uroad_private.commute(
    t uroad_private.terms, c uroad_private.commuter, on_day date, timezone text, to_work boolean, trip_cm int, trip_time int
) RETURNS TABLE (kind text, given uroad_private.submission)
LANGUAGE sql STABLE SET search_path FROM CURRENT SET extra_float_digits = 1  -- For exact coordinates in JSON.
BEGIN ATOMIC
    SELECT kind, submission_from(
        jsonb_build_object(
            'request_id', concat_ws('-', c.person_id, day_name, CASE WHEN to_work THEN 'to-work' ELSE 'home' END),
            'person_id', c.person_id, 'community', c.community, 'starts_at', opens_at,
            'origin_lon', ends[1], 'origin_lat', ends[2], 'destination_lon', ends[3], 'destination_lat', ends[4])
        || CASE kind
            WHEN 'driver' THEN jsonb_build_object(
                'departs_by', closes_at, 'ends_at', CASE WHEN to_work THEN work_starts_at ELSE home_by END,
                'max_detour_minutes', c.max_detour_minutes, 'seats', c.seats)
            ELSE jsonb_build_object(
                'ends_at', closes_at, 'dropoff_by', CASE WHEN to_work THEN work_starts_at END,
                'max_price', coalesce(c.max_price, default_max_price(trip_cm, t.rate_per_km)), 'round_trip_id', day_name)
        END)
    FROM (VALUES ('driver', 'drive'), ('rider', 'ride')) AS offer (kind, role), LATERAL (
        SELECT to_char(on_day, 'YYYY-MM-DD'), (on_day + c.work_starts) AT TIME ZONE timezone,
            (on_day + (c.work_ends < c.work_starts)::int + c.work_ends) AT TIME ZONE timezone,
            c.flexible_minutes * interval '1 minute', trip_time * t.ticks_per_time,
            CASE WHEN to_work THEN ARRAY[c.home_lon, c.home_lat, c.work_lon, c.work_lat]
                ELSE ARRAY[c.work_lon, c.work_lat, c.home_lon, c.home_lat] END
    ) AS shift (day_name, work_starts_at, work_ends_at, flexible, trip_ticks, ends), LATERAL (
        -- The window to work closes at the last departure that arrives on time, with a rider's two stops.
        SELECT CASE WHEN to_work
            THEN date_trunc('second', moment(before_ticks_us(t, epoch_us(work_starts_at), service_ticks(t, trip_time))))
            ELSE work_ends_at + flexible
        END
    ) AS closing (closes_at), LATERAL (
        -- A driver going home has no deadline, so home_by leaves room for the latest departure and the longest detour.
        SELECT closes_at - flexible, date_trunc('second',
            moment(after_ticks_us(t, epoch_us(closes_at), trip_ticks) + minutes_us(c.max_detour_minutes) + 1000000))
    ) AS opening (opens_at, home_by)
    WHERE c.role IN (offer.role, 'either');
END;

-- Makes a day's planned requests of one kind agree with `wanted`, and returns a row for each request.
-- A wanted one ends as `added`, `updated`, `unchanged` or `refused`, as in an import, or as `left_alone` if it is booked,
-- cancelled or erased. An open one that is no longer wanted is `withdrawn`, unless it has expired.
-- A withdrawn one that is wanted again is first opened again.
CREATE OR REPLACE FUNCTION uroad_private.plan_requests(wanted_kind text, on_day date, wanted uroad_private.submission[])
RETURNS TABLE (outcome text, version_key bigint, problem text)
LANGUAGE plpgsql SET search_path FROM CURRENT SET jit = off AS $$
#variable_conflict use_column
DECLARE
    known bigint[];
    unchangeable text[];
BEGIN
    PERFORM lock_imports(), lock_bookings();
    known := ARRAY(
        SELECT (SELECT request_key FROM request WHERE (request_id, kind) = (w.request_id, wanted_kind) AND replaced_at IS NULL)
        FROM unnest(wanted) AS w);
    RETURN QUERY
    SELECT 'withdrawn', NULL::bigint, NULL
    FROM cancel_planned(ARRAY(
        SELECT request_key FROM planned_request JOIN request AS r USING (request_key)
        WHERE day = on_day AND kind = wanted_kind AND status(r) = 'open' AND replaced_at IS NULL
        EXCEPT SELECT unnest(known)
    )), generate_series(1, requests);
    WITH wanted_again AS (
        UPDATE planned_request SET withdrawn = false WHERE withdrawn AND request_key = ANY (known) RETURNING request_key
    )
    UPDATE request SET state = 'open', cancelled_at = NULL
    WHERE request_key = ANY (ARRAY(TABLE wanted_again)) AND replaced_at IS NULL AND origin IS NOT NULL;
    unchangeable := ARRAY(
        SELECT request_id FROM request
        WHERE request_key = ANY (known) AND replaced_at IS NULL AND NOT is_changeable(state, erased_at));

    RETURN QUERY
    SELECT 'left_alone', NULL::bigint, NULL FROM unnest(unchangeable)
    UNION ALL
    SELECT outcome, version_key, describe_fault(fault)
    FROM submit(wanted_kind, ARRAY(SELECT w FROM unnest(wanted) AS w WHERE request_id NOT IN (SELECT unnest(unchangeable))), true);

    INSERT INTO planned_request (request_key, day)
    SELECT stored.request_key, on_day
    FROM unnest(wanted) AS w, LATERAL (
        SELECT request_key FROM request WHERE (request_id, kind) = (w.request_id, wanted_kind) AND replaced_at IS NULL OFFSET 0
    ) AS stored
    ON CONFLICT DO NOTHING;
END
$$;
