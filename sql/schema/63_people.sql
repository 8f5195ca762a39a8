-- The constraints between requests: a person's other bookings, the rides of a round trip, and people kept apart.
--
-- A what-if needs these as they stood in the past, so the functions take a timestamp, `back_then`:
--
--     null            now, for an ordinary run
--     a timestamp     as things stood then, to replay a run
--     infinity        the requests as they stand now, but with nobody booked, to replay a whole date

CREATE OR REPLACE FUNCTION uroad_private.was_booked(version bigint, back_then timestamptz) RETURNS boolean
LANGUAGE sql STABLE
RETURN EXISTS (
    SELECT FROM uroad_private.booking
    WHERE (rider_version = version OR driver_version = version) AND tstzrange(booked_at, ended_at) @> back_then
);

-- A request's state at back_then: `open`, `matched` or `cancelled`.
CREATE OR REPLACE FUNCTION uroad_private.state_at(r uroad_private.request, back_then timestamptz) RETURNS text
LANGUAGE sql STABLE
RETURN CASE
    WHEN back_then IS NULL THEN r.state
    WHEN r.state = 'cancelled' AND (r.cancelled_at > back_then) IS NOT TRUE THEN 'cancelled'
    WHEN isfinite(back_then) AND uroad_private.was_booked(r.version_key, back_then) THEN 'matched'
    ELSE 'open'
END;

-- The next three return tables so that the planner inlines them. With single values, each call would run its own query.

-- The state of a rider's round trip, given the versions in a run's pool:
--
--     stranded    one of its rides is booked, so the others have lost their cars
--     ready       it has at least two rides, and all that are not cancelled are in the pool
--     waiting     otherwise
--
-- The replay of a date does not wait for a ride on another date, such as the way home from a night shift.
CREATE OR REPLACE FUNCTION uroad_private.round_trip(person text, trip_id text, pool int8multirange, back_then timestamptz)
RETURNS TABLE (progress text)
LANGUAGE sql STABLE
BEGIN ATOMIC
    SELECT CASE
        WHEN bool_or(is_booked) THEN 'stranded'
        WHEN count(*) >= 2 AND (back_then = 'infinity' OR bool_and(is_cancelled OR is_in_pool)) THEN 'ready'
        ELSE 'waiting'
    END
    FROM (
        SELECT bool_or(uroad_private.state_at(ride, back_then) = 'matched'),
            bool_or(uroad_private.state_at(ride, back_then) = 'cancelled'), bool_or(version_key <@ pool)
        FROM uroad_private.request AS ride
        WHERE ride.person_id = person AND ride.round_trip_id = trip_id
            AND (version_key <@ pool OR ride.replaced_at IS NULL AND (ride.submitted_at > back_then) IS NOT TRUE)
        GROUP BY request_key
    ) AS rides (is_booked, is_cancelled, is_in_pool);
END;

CREATE OR REPLACE FUNCTION uroad_private.booked_during(
    t uroad_private.terms, person text, span_us int8range, back_then timestamptz
) RETURNS TABLE (booked_version bigint)
LANGUAGE sql STABLE
BEGIN ATOMIC
    SELECT version_key FROM uroad_private.engagement AS e
    WHERE back_then IS NULL AND e.person_key = uroad_private.person_key(person) AND busy_us && span_us
    UNION ALL
    SELECT version_key FROM uroad_private.request AS other
    WHERE isfinite(back_then) AND other.person_id = person AND other.starts_us < upper(span_us)
        AND int8range(other.starts_us, uroad_private.span_end_us(t, other)) && span_us
        AND uroad_private.state_at(other, back_then) = 'matched';
END;

-- Somebody who rode to work has no car there, so they may not be booked to drive during their stranded ride.
CREATE OR REPLACE FUNCTION uroad_private.stranded_during(
    t uroad_private.terms, person text, span_us int8range, back_then timestamptz
) RETURNS TABLE (stranded_version bigint)
LANGUAGE sql STABLE
BEGIN ATOMIC
    SELECT version_key FROM uroad_private.request AS ride
    WHERE ride.person_id = person AND ride.round_trip_id IS NOT NULL AND ride.replaced_at IS NULL
        AND uroad_private.state_at(ride, back_then) = 'open'
        AND ride.starts_us < upper(span_us) AND int8range(ride.starts_us, uroad_private.span_end_us(t, ride)) && span_us
        AND (SELECT progress FROM uroad_private.round_trip(person, ride.round_trip_id, '{}', back_then)) = 'stranded';
END;

CREATE OR REPLACE FUNCTION uroad.keep_apart(person_id text, other_person_id text, undo boolean DEFAULT false)
RETURNS SETOF bigint
LANGUAGE plpgsql SECURITY DEFINER SET search_path FROM CURRENT AS $$
DECLARE
    people text[] := ARRAY(SELECT id FROM unnest(ARRAY[person_id, other_person_id]) AS id ORDER BY id COLLATE "C");
    declined bigint[] := '{}';
    shared bigint;
BEGIN
    IF (people[1] <> people[2] AND btrim(people[1]) <> ''
        AND greatest(length(people[1]), length(people[2])) <= 200) IS NOT TRUE THEN
        RAISE invalid_parameter_value USING MESSAGE = 'Name two different people, each by a person_id of 1 to 200 characters.';
    END IF;
    PERFORM lock_bookings();
    IF undo THEN
        UPDATE separation SET ended_at = clock_timestamp()
        WHERE (one_person, other_person) = (people[1], people[2]) AND ended_at IS NULL;
        RETURN;
    END IF;
    INSERT INTO separation (one_person, other_person) VALUES (people[1], people[2]) ON CONFLICT DO NOTHING;

    -- Declines each coming ride that the two share. If both are riders, it is that of the one who was booked later.
    LOOP
        SELECT max(own.match_id) INTO shared
        FROM uroad.matches AS own
        WHERE own.rider_person_id = ANY (people) AND own.status = 'active' AND own.pickup_at > clock_timestamp()
            AND EXISTS (
                SELECT FROM uroad.matches AS other
                WHERE other.car_id = own.car_id AND other.status = 'active'
                    AND people <@ ARRAY[own.rider_person_id, other.rider_person_id, other.driver_person_id]
            );
        EXIT WHEN shared IS NULL;
        PERFORM end_bookings(ARRAY[shared], 'declined', NULL);
        declined := shared || declined;
    END LOOP;
    RETURN QUERY SELECT unnest(declined);
END
$$;

COMMENT ON FUNCTION uroad.keep_apart(text, text, boolean) IS
    'Two people are never again put in one car, in any seat. A ride that they share, still to come, is declined; '
    'returns a row with the match_id of each. With undo, they may share again.';

CREATE OR REPLACE VIEW uroad.kept_apart AS
SELECT separation_key AS apart_key, one_person AS person_id, other_person AS other_person_id, since
FROM uroad_private.separation
WHERE ended_at IS NULL;

CALL pg_temp.describe('kept_apart', 'Two people who are never put in one car.');
