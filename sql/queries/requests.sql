-- The statements of uroad_db/requests/.

-- name: still_listed(request_keys)
SELECT DISTINCT person_id FROM request JOIN commuter USING (person_id) WHERE request_key = ANY (:request_keys::bigint[])

-- name: import_first_problems(row_limit)
SELECT line, ltrim(describe_fault(ROW(column_name, value, reason)::fault))
FROM refused
ORDER BY line
LIMIT :row_limit

-- name: import_repeats(kind)
-- Refuses what could not be read, and each later use of an id.
WITH repeated AS (
    UPDATE staged SET column_name = :kind || '_id', value = staged.request_id,
        reason = format('is also on line %%s; an id names one request', first_line)
    FROM (SELECT request_id, min(line) AS first_line FROM staged GROUP BY request_id HAVING count(*) > 1) AS first_use
    WHERE staged.request_id = first_use.request_id AND line > first_line
    RETURNING line, column_name, value, reason
)
INSERT INTO refused
SELECT line, column_name, value, reason FROM staged WHERE reason IS NOT NULL
UNION ALL
SELECT * FROM repeated

-- name: import_step(kind, first, beyond, store)
WITH submitted AS MATERIALIZED (
    SELECT * FROM submit(:kind, ARRAY(
        SELECT ROW(line, request_id, person_id, origin_lon, origin_lat, destination_lon, destination_lat,
            starts_at, ends_at, max_price, departs_by, max_detour_minutes, seats, dropoff_by, round_trip_id, community
        )::submission
        FROM staged
        WHERE line >= :first AND line < :beyond AND reason IS NULL
        ORDER BY line
    ), :store)
), noted AS (
    INSERT INTO refused SELECT line, (fault).* FROM submitted WHERE outcome = 'refused'
)
SELECT outcome, count(*), string_agg(int8send(version_key), '') FILTER (WHERE outcome <> 'refused')
FROM submitted
GROUP BY outcome

-- name: import_tables()!
-- A staged row is a request, or the fault that kept a line from being read as one.
CREATE TEMPORARY TABLE staged (LIKE submission, LIKE fault) ON COMMIT DROP;
CREATE TEMPORARY TABLE refused (line bigint, LIKE fault) ON COMMIT DROP;

-- name: import_warnings(versions, terms, named)
SELECT request_id, warning, count(*) OVER () AS total,
    bool_or(warning LIKE '%%has a point%%') OVER () AS any_far, bool_and(warning LIKE 'has a point%%') OVER () AS only_far
FROM requests_in(:versions) AS r, LATERAL (SELECT warning(:terms, r) OFFSET 0) AS checked
WHERE state = 'open' AND warning IS NOT NULL
ORDER BY version_key
LIMIT :named

-- name: open_and_unmeasured(metric)
SELECT string_agg(int8send(version_key), '')
FROM request
WHERE replaced_at IS NULL AND status(request) = 'open' AND trip_cm + trip_time(:metric, request) IS NULL

-- name: unmeasured_trips(versions, metric, network_id)
SELECT string_agg(int8send(version_key), ''), string_agg(int8send(origin_node), ''),
    string_agg(int8send(destination_node), '')
FROM requests_in(:versions) AS r
WHERE trip_time(:metric, r) IS NULL AND origin_node IS NOT NULL AND network_id = :network_id

-- name: vacuum_erased()!
-- Frees the old row versions, and renews the planner's samples of what was rounded. It waits for any other VACUUM.
VACUUM (ANALYZE, INDEX_CLEANUP on, TRUNCATE false)
    request, commuter, booking, car, passenger, engagement, route, run, run_rider, candidate
