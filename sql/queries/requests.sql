-- The statements of uroad_db/requests/.

-- name: create_staging_tables()!
-- An import's parsed requests, and the problem of each line that cannot be stored.
CREATE TEMPORARY TABLE staged (LIKE submission) ON COMMIT DROP;
CREATE TEMPORARY TABLE refused (line bigint, LIKE fault) ON COMMIT DROP;

-- name: refuse_repeated_ids(kind)!
-- Moves each use of an id but the first from `staged` to `refused`.
WITH repeated AS (
    DELETE FROM staged
    USING (SELECT request_id, min(line) AS first_line FROM staged GROUP BY request_id HAVING count(*) > 1) AS first_use
    WHERE staged.request_id = first_use.request_id AND line > first_line
    RETURNING line, staged.request_id, first_line
)
INSERT INTO refused
SELECT line, :kind || '_id', request_id, format('is also on line %%s; an id names one request', first_line)
FROM repeated

-- name: submit_batch(kind, first_line, last_line, store)
-- Gives each outcome's count and packed version keys, and adds the requests that fail a check to `refused`.
WITH submitted AS MATERIALIZED (
    SELECT * FROM submit(:kind, ARRAY(
        SELECT ROW(staged.*)::submission FROM staged WHERE line BETWEEN :first_line AND :last_line ORDER BY line
    ), :store)
), noted AS (
    INSERT INTO refused SELECT line, (fault).* FROM submitted WHERE outcome = 'refused'
)
SELECT outcome, count(*), string_agg(int8send(version_key), '') FILTER (WHERE outcome <> 'refused')
FROM submitted
GROUP BY outcome

-- name: staged_names()
SELECT ARRAY(SELECT DISTINCT person_id FROM staged WHERE person_id <> '') AS person_ids,
    ARRAY(SELECT DISTINCT community FROM staged WHERE community <> '') AS communities

-- name: names_in_use()
-- The people and the communities of the staff list, and of requests that can still be paired, or are.
SELECT coalesce(array_agg(person_id) FILTER (WHERE person_id IS NOT NULL), '{}') AS person_ids,
    coalesce(array_agg(community) FILTER (WHERE community IS NOT NULL), '{}') AS communities
FROM (
    SELECT person_id, community FROM uroad.drivers WHERE status IN ('open', 'matched')
    UNION ALL
    SELECT person_id, community FROM uroad.riders WHERE status IN ('open', 'matched')
    UNION ALL
    SELECT person_id, community FROM commuter
) AS named

-- name: warnings(versions, terms, row_limit)
-- The first warnings among these requests, and whether any, or all, are about a point that is far from a road.
SELECT request_id, warning, count(*) OVER () AS total,
    bool_or(warning LIKE '%%has a point%%') OVER () AS any_far, bool_and(warning LIKE 'has a point%%') OVER () AS only_far
FROM requests_in(:versions) AS r, LATERAL (SELECT warning(:terms, r) OFFSET 0) AS checked
WHERE state = 'open' AND warning IS NOT NULL
ORDER BY version_key
LIMIT :row_limit

-- name: open_and_unmeasured(metric)
SELECT string_agg(int8send(version_key), '')
FROM request
WHERE replaced_at IS NULL AND status(request) = 'open' AND trip_cm + trip_time(:metric, request) IS NULL

-- name: unmeasured_trips(versions, metric, network_id)
SELECT string_agg(int8send(version_key), ''), string_agg(int8send(origin_node), ''),
    string_agg(int8send(destination_node), '')
FROM requests_in(:versions) AS r
WHERE trip_time(:metric, r) IS NULL AND origin_node IS NOT NULL AND network_id = :network_id

-- name: still_listed(request_keys)
-- The people of these requests who are on the staff list.
SELECT DISTINCT person_id FROM request JOIN commuter USING (person_id) WHERE request_key = ANY (:request_keys::bigint[])

-- name: vacuum_erased()!
-- The erased values live on in dead rows and in the planner's statistics until this runs. It waits for any other VACUUM.
VACUUM (ANALYZE, INDEX_CLEANUP on, TRUNCATE false)
    request, commuter, booking, car, passenger, engagement, route, run, run_rider, candidate
