-- The statements of uroad_db/importing/.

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

-- name: network_extent()
SELECT west_lon::float8, south_lat::float8, east_lon::float8, north_lat::float8
FROM uroad.networks
WHERE is_current
