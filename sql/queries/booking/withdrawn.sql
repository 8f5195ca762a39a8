-- The versions of a run's pool that can no longer be booked as the run saw them.
SELECT version_key FROM requests_in(%(versions)s) AS r
WHERE replaced_at IS NOT NULL OR state <> 'open' AND version_key <> ALL (%(booked_drivers)s::bigint[])
    OR kind = 'driver' AND expires_at(r) < %(not_before)s
UNION ALL
SELECT driver_version
FROM unnest(%(car_ids)s::bigint[], %(revisions)s::int[]) AS frozen (car_id, revision)
JOIN car USING (car_id)
WHERE car.revision <> frozen.revision OR departs_at < %(not_before)s
UNION ALL
-- People who were set apart during the run wait for the next one.
SELECT version_key
FROM separation, LATERAL (SELECT version_key FROM request WHERE person_id IN (one_person, other_person) OFFSET 0) AS theirs
WHERE ended_at IS NULL AND separation_key <> ALL (%(apart_keys)s::bigint[])
