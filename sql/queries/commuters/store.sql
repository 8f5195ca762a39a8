WITH stored AS (
    INSERT INTO commuter AS old (
        person_id, home_lon, home_lat, work_lon, work_lat, work_starts, work_ends,
        role, weekdays, seats, max_detour_minutes, flexible_minutes, max_price, community)
    SELECT person_id, home_lon, home_lat, work_lon, work_lat, work_starts, work_ends,
        role, weekdays, seats, max_detour_minutes, flexible_minutes, max_price, community
    FROM staged_commuter
    WHERE commuter_key NOT IN (SELECT unnest(%s::bigint[]))
    ORDER BY commuter_key
    ON CONFLICT (person_id) DO UPDATE SET
        home_lon = excluded.home_lon, home_lat = excluded.home_lat, work_lon = excluded.work_lon, work_lat = excluded.work_lat,
        work_starts = excluded.work_starts, work_ends = excluded.work_ends, role = excluded.role, weekdays = excluded.weekdays,
        seats = excluded.seats, max_detour_minutes = excluded.max_detour_minutes, flexible_minutes = excluded.flexible_minutes,
        max_price = excluded.max_price, community = excluded.community
    WHERE to_jsonb(old) - 'commuter_key' <> to_jsonb(excluded) - 'commuter_key'
    RETURNING person_id
)
-- This join sees the table as it was before the INSERT, so it finds only the people who were already listed.
SELECT count(*) - count(commuter_key) AS added, coalesce(array_agg(person_id), '{}') AS people
FROM stored LEFT JOIN commuter USING (person_id)
