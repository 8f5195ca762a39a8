-- The statements of uroad_db/people/.

-- name: create_staging_table()!
-- The key of a staged commuter is their line in the file.
CREATE TEMPORARY TABLE staged_commuter (LIKE commuter) ON COMMIT DROP;
SELECT lock_imports();

-- name: staged_faults(row_word)
-- The line and the first fault of each staged commuter who cannot be stored.
SELECT commuter_key, (fault).*
FROM (
    SELECT commuter_key, coalesce(
        CASE WHEN commuter_key > min(commuter_key) OVER same_person THEN fault('person_id', person_id, format(
            'is also on %%s %%s; list each person once', :row_word::text, min(commuter_key) OVER same_person))
        END,
        commuter_fault(ROW(s.*)::commuter)) AS fault
    FROM staged_commuter AS s
    WINDOW same_person AS (PARTITION BY person_id)
) AS checked
WHERE (fault).reason IS NOT NULL

-- name: store_staged(bad_lines)
-- Adds or updates the staged commuters, and gives the people for whom that changed anything. Python fills in the columns.
WITH stored AS (
    INSERT INTO commuter AS old ({columns})
    SELECT {columns} FROM staged_commuter
    WHERE commuter_key NOT IN (SELECT unnest(:bad_lines::bigint[]))
    ORDER BY commuter_key
    ON CONFLICT (person_id) DO UPDATE SET ({columns}) = (SELECT {columns} FROM (SELECT excluded.*) AS new)
    WHERE to_jsonb(old) - 'commuter_key' <> to_jsonb(excluded) - 'commuter_key'
    RETURNING person_id
)
-- This join sees the table as it was before the INSERT, so it finds only the people who were already listed.
SELECT count(*) - count(commuter_key) AS added, coalesce(array_agg(person_id), ARRAY[]::text[]) AS people
FROM stored LEFT JOIN commuter USING (person_id)

-- name: unlisted()
-- The people on the list who are not in the import.
SELECT ARRAY(SELECT person_id FROM commuter EXCEPT SELECT person_id FROM staged_commuter)

-- name: skip_changes(skippers, days, people)
-- The days that must be skipped, or no longer be, so that these people's days off are exactly the given ones.
WITH wanted AS (
    SELECT * FROM unnest(:skippers::text[], :days::date[]) AS given (person_id, day)
), stored AS (
    SELECT person_id, day FROM day_off JOIN commuter USING (commuter_key) JOIN unnest(:people::text[]) AS person_id USING (person_id)
)
SELECT day, wanted.person_id IS NULL AS undo, array_agg(person_id) AS people
FROM wanted FULL JOIN stored USING (person_id, day)
WHERE wanted.person_id IS NULL OR stored.person_id IS NULL
GROUP BY 1, 2
ORDER BY 1, 2

-- name: uncancelled_requests(people, day)
SELECT kind, request_id, state = 'matched' AS is_booked
FROM request JOIN planned_request USING (request_key)
WHERE person_id = ANY (:people::text[]) AND day = :day AND replaced_at IS NULL AND state <> 'cancelled'
ORDER BY person_id, starts_at, kind

-- name: unknown_people(person_ids)
SELECT id FROM unnest(:person_ids::text[]) AS id
WHERE NOT EXISTS (SELECT FROM uroad.riders WHERE person_id = id) AND NOT EXISTS (SELECT FROM uroad.drivers WHERE person_id = id)
    AND NOT EXISTS (SELECT FROM uroad.commuters WHERE person_id = id)

-- name: plan_requests(keys, to_work, trips_cm, trip_times, terms, day, kind)
-- The arrays have an entry for each direction of each commuter who travels on that day.
WITH wanted AS MATERIALIZED (
    SELECT kind, given
    FROM unnest(:keys::bigint[], :to_work::boolean[], :trips_cm::int[], :trip_times::int[])
        AS trip (commuter_key, to_work, trip_cm, trip_time)
    JOIN commuter AS c USING (commuter_key),
        commute(:terms, c, :day, (SELECT timezone FROM current_network()), to_work, trip_cm, trip_time)
    ORDER BY commuter_key, NOT to_work
)
SELECT outcome, count(*) AS requests, array_remove(array_agg(version_key), NULL) AS versions, min(problem) AS problem
FROM plan_requests(:kind, :day, ARRAY(SELECT given FROM wanted WHERE kind = :kind))
GROUP BY outcome

-- name: day_in_horizon(day)
-- Whether a run that starts now would see all of a day's open planned requests, or all that are still to come.
SELECT min(starts_at) AS first_start,
    max(starts_at) < statement_timestamp() AS has_passed,
    max(starts_at) BETWEEN statement_timestamp() AND statement_timestamp() + setting('horizon_hours') * interval '1 hour'
        AS is_within_horizon
FROM planned_request JOIN request USING (request_key)
WHERE day = :day AND is_changeable(state, erased_at) AND replaced_at IS NULL
