-- A packed array for each column of Riders and Whereabouts in uroad_db/matching.
SELECT string_agg(int8send(version_key), '') AS version, string_agg(int8send(tie_break), '') AS tie_break,
    string_agg(int8send(origin_node), '') AS origin, string_agg(int8send(destination_node), '') AS destination,
    string_agg(int8send(trip_cm), '') AS trip_cm, string_agg(int8send(trip_time), '') AS trip_time,
    string_agg(int8send(progress(%(terms)s, earliest_us)), '') AS earliest_pickup,
    string_agg(int8send(progress(%(terms)s, latest_us)), '') AS latest_pickup,
    string_agg(int8send(coalesce(progress(%(terms)s, until_us), %(no_limit)s)), '') AS dropoff_by,
    string_agg(int8send(longest_ride_ticks), '') AS longest_ride_ticks,
    string_agg(int8send(allowance_cm), '') AS allowance_cm,
    string_agg(int8send(person_key(person_id)), '') AS person,
    string_agg(int8send(earliest_us), '') AS starts_us, string_agg(int8send(latest_us), '') AS ends_us,
    string_agg(point_send(destination_plane::point), '') AS destination_cm
FROM requests_in(%(versions)s) AS r, rider_limits(%(terms)s, r), LATERAL (
    SELECT CASE WHEN person_id IS NULL THEN dropoff_by_us ELSE aboard_until_us(%(terms)s, r) END OFFSET 0
) AS shared (until_us)
