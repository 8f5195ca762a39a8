-- The staff list, and a day's requests made from it.

CREATE OR REPLACE VIEW uroad.commuters AS
SELECT commuter_key, person_id, home_lon, home_lat, work_lon, work_lat, work_starts::text, work_ends::text, role,
    array_to_string(ARRAY(SELECT uroad_private.day_name(weekday) FROM unnest(weekdays) AS weekday), ', ') AS days,
    seats, max_detour_minutes, flexible_minutes, max_price, community,
    (SELECT string_agg(to_char(day, 'YYYY-MM-DD'), ', ' ORDER BY day) FROM uroad_private.day_off WHERE commuter_key = c.commuter_key)
        AS skipped_days
FROM uroad_private.commuter AS c;

CALL pg_temp.describe('commuters', 'A person on the staff list.');

-- The first thing wrong with a commuter. The values that go into their requests are checked by the rules for requests.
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
    terms_fault('rider', ROW(
        0, c.person_id, c.person_id, 0, 0, 0, 0, now(), now(), coalesce(c.max_price, 0),
        NULL, c.max_detour_minutes, c.seats, NULL, NULL, c.community)::submission),
    (
        SELECT fault(CASE (fault).column_name WHEN 'origin' THEN 'home' ELSE 'work' END, (fault).value, (fault).reason)
        FROM snap_ends(c.home_lon, c.home_lat, c.work_lon, c.work_lat, max_offset_cm())
        WHERE (fault).reason IS NOT NULL
    )
);

-- Cancels planned requests that the list no longer calls for. The caller holds the booking lock.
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

-- These people's planned requests that are still to come, on one day or on any.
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

-- Twice the lowest price, which lets the detour be about as long as the rider's own trip.
CREATE OR REPLACE FUNCTION uroad_private.default_max_price(trip_cm int, rate_per_km numeric) RETURNS numeric
LANGUAGE sql IMMUTABLE PARALLEL SAFE
RETURN 2 * uroad_private.price(trip_cm, rate_per_km);

-- A commuter's requests for one leg of a day, given that trip's length and time. Moments are whole seconds.
CREATE OR REPLACE FUNCTION uroad_private.commute(
    t uroad_private.terms, c uroad_private.commuter, on_day date, timezone text, to_work boolean, trip_cm int, trip_time int
) RETURNS TABLE (kind text, given uroad_private.submission)
LANGUAGE sql STABLE SET search_path FROM CURRENT
BEGIN ATOMIC
    SELECT kind, ROW(
        c.commuter_key, concat_ws('-', c.person_id, day_name, CASE WHEN to_work THEN 'to-work' ELSE 'home' END), c.person_id,
        ends[1], ends[2], ends[3], ends[4], opens_at,
        CASE WHEN kind = 'rider' THEN closes_at WHEN to_work THEN work_starts_at ELSE home_by END,
        CASE kind WHEN 'rider' THEN coalesce(c.max_price, default_max_price(trip_cm, t.rate_per_km)) END,
        CASE kind WHEN 'driver' THEN closes_at END,
        CASE kind WHEN 'driver' THEN c.max_detour_minutes END,
        CASE kind WHEN 'driver' THEN c.seats END,
        CASE WHEN kind = 'rider' AND to_work THEN work_starts_at END,
        CASE kind WHEN 'rider' THEN day_name END,
        c.community
    )::submission
    FROM (VALUES ('driver', 'drive'), ('rider', 'ride')) AS offer (kind, role), LATERAL (
        SELECT to_char(on_day, 'YYYY-MM-DD'), (on_day + c.work_starts) AT TIME ZONE timezone,
            (on_day + (c.work_ends < c.work_starts)::int + c.work_ends) AT TIME ZONE timezone,
            c.flexible_minutes * interval '1 minute', trip_time * t.ticks_per_time,
            CASE WHEN to_work THEN ARRAY[c.home_lon, c.home_lat, c.work_lon, c.work_lat]
                ELSE ARRAY[c.work_lon, c.work_lat, c.home_lon, c.home_lat] END
    ) AS shift (day_name, work_starts_at, work_ends_at, flexible, trip_ticks, ends), LATERAL (
        SELECT CASE WHEN to_work
            THEN date_trunc('second', moment(before_ticks_us(t, epoch_us(work_starts_at), trip_ticks + 2 * t.stop_ticks)))
            ELSE work_ends_at + flexible
        END
    ) AS closing (closes_at), LATERAL (
        -- On the way home only the limit on the detour binds a driver, so arrives_by leaves room for all of it.
        SELECT closes_at - flexible, date_trunc('second',
            moment(after_ticks_us(t, epoch_us(closes_at), trip_ticks) + minutes_us(c.max_detour_minutes) + 1000000))
    ) AS opening (opens_at, home_by)
    WHERE c.role IN (offer.role, 'either');
END;

-- Opens again those of these requests that the list had withdrawn.
CREATE OR REPLACE FUNCTION uroad_private.reopen(request_keys bigint[]) RETURNS void
LANGUAGE sql
BEGIN ATOMIC
    WITH wanted_again AS (
        UPDATE uroad_private.planned_request SET withdrawn = false
        WHERE withdrawn AND request_key = ANY (request_keys)
        RETURNING request_key
    )
    UPDATE uroad_private.request SET state = 'open', cancelled_at = NULL
    WHERE request_key = ANY (ARRAY(TABLE wanted_again)) AND replaced_at IS NULL AND origin IS NOT NULL;
END;

-- Makes a day's requests of one kind agree with these. Each ends as `added`, `updated`, `unchanged` or `refused`, as
-- on import, or `left_alone` if it is booked, cancelled or erased. Open ones that are no longer wanted are `withdrawn`,
-- unless they have expired.
CREATE OR REPLACE FUNCTION uroad_private.plan_requests(wanted_kind text, on_day date, wanted uroad_private.submission[])
RETURNS TABLE (outcome text, version_key bigint, problem text)
LANGUAGE plpgsql SET search_path FROM CURRENT SET jit = off AS $$
#variable_conflict use_column
DECLARE
    known bigint[];
    fixed text[];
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
    PERFORM reopen(known);
    fixed := ARRAY(
        SELECT request_id FROM request
        WHERE request_key = ANY (known) AND replaced_at IS NULL AND NOT is_changeable(state, erased_at));

    RETURN QUERY
    SELECT 'left_alone', NULL::bigint, NULL FROM unnest(fixed)
    UNION ALL
    SELECT outcome, version_key, describe_fault(fault)
    FROM submit(wanted_kind, ARRAY(SELECT w FROM unnest(wanted) AS w WHERE request_id NOT IN (SELECT unnest(fixed))), true);

    INSERT INTO planned_request (request_key, day)
    SELECT stored.request_key, on_day
    FROM unnest(wanted) AS w, LATERAL (
        SELECT request_key FROM request WHERE (request_id, kind) = (w.request_id, wanted_kind) AND replaced_at IS NULL OFFSET 0
    ) AS stored
    ON CONFLICT DO NOTHING;
END
$$;
