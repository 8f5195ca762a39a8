-- Who takes part: open requests, and booked cars with a seat free. All come from one snapshot, and each kind
-- through an index, so requests outside the horizon cost nothing.
WITH horizon AS NOT MATERIALIZED (
    SELECT %(as_of)s::timestamptz AS opens, %(as_of)s + %(horizon_hours)s * interval '1 hour' AS closes
), with_room AS MATERIALIZED (
    SELECT car_id, revision, driver_version, detour_cm, rider_versions
    FROM car, horizon, LATERAL (
        SELECT array_agg(version_key ORDER BY version_key) FILTER (WHERE kind = 'rider'),
            bool_and(origin_node IS NOT NULL AND network_id = %(network_id)s AND (kind = 'rider' OR starts_at <= closes))
        FROM request
        WHERE version_key = ANY (
            driver_version || ARRAY(SELECT rider_version FROM passenger WHERE car_id = car.car_id AND seat IS NOT NULL))
    ) AS inside (rider_versions, can_grow)
    WHERE status = 'active' AND riders < seats AND departs_at >= opens AND can_grow
), taking_part AS (
    SELECT version_key, kind, network_id, trip_cm + trip_time(%(metric)s, request) IS NULL AS unmeasured
    FROM request, horizon
    WHERE state = 'open' AND replaced_at IS NULL AND origin_node IS NOT NULL AND (
        kind = 'rider' AND tstzrange(starts_at, ends_at, '[]') && tstzrange(opens, closes, '[]')
        OR kind = 'driver' AND (starts_at BETWEEN opens AND closes OR departs_by >= opens AND starts_at < opens))
)
SELECT string_agg(int8send(version_key), '') FILTER (WHERE kind = 'rider') AS riders,
    string_agg(int8send(version_key), '') FILTER (WHERE kind = 'driver') AS drivers,
    string_agg(int8send(version_key), '') FILTER (WHERE unmeasured) AS unmeasured,
    array_agg(version_key) FILTER (WHERE network_id <> %(network_id)s) AS misplaced,
    (SELECT coalesce(jsonb_agg(with_room ORDER BY car_id), '[]') FROM with_room) AS cars
FROM taking_part
