-- Takes the place of screen.sql, and prunes by time alone or not at all.
WITH rider AS MATERIALIZED (
    SELECT version_key, starts_us, ends_us, trip_cm, person_id,
        price_allowance_cm(max_price, %(rate_per_km)s, trip_cm) AS allowance_cm
    FROM request WHERE version_key = ANY (%(riders)s::bigint[])
), driver AS MATERIALIZED (
    SELECT version_key, starts_us, trip_cm, driven_cm(ends_us - starts_us, %(speed)s) AS range_cm, person_id
    FROM request WHERE version_key <@ %(drivers)s::int8multirange
)
SELECT r.version_key, false, false, 0, 0.0::float8, (
    SELECT coalesce(string_agg(packed_pair(
        d.version_key,
        least_pickup_cm(d.starts_us, r.starts_us, %(speed)s),
        greatest_pickup_cm(d.starts_us, r.ends_us, %(speed)s),
        greatest_legs_cm(d.range_cm, d.trip_cm, r.trip_cm, r.allowance_cm)), ''), '')
    FROM driver AS d
    WHERE (d.starts_us <= r.ends_us OR NOT %(by_time)s) AND NOT same_person(r.person_id, d.person_id)
)
FROM rider AS r
