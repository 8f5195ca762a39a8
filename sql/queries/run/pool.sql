-- The riders and the drivers who take part, packed as in uroad_db/matching/pool.py. Both sides come from
-- one snapshot, and each through an index, so requests outside the horizon cost nothing.
WITH available AS NOT MATERIALIZED (
    SELECT kind, starts_at, ends_at,
        int8send(version_key) || int8send(tie_break) || int8send(starts_us) || int8send(ends_us)
            || int4send(origin_node) || int4send(destination_node) || int4send(coalesce(trip_cm, -1))
            || int4send(network_id) AS packed
    FROM request
    WHERE state = 'open' AND replaced_at IS NULL AND origin_node IS NOT NULL
)
SELECT
    (
        SELECT string_agg(packed, '') FROM available
        WHERE kind = 'rider' AND tstzrange(starts_at, ends_at, '[]')
            && tstzrange(%(as_of)s, %(as_of)s + %(horizon_hours)s * interval '1 hour', '[]')
    ),
    (
        SELECT string_agg(packed, '') FROM available
        WHERE kind = 'driver' AND starts_at BETWEEN %(as_of)s AND %(as_of)s + %(horizon_hours)s * interval '1 hour'
    )
