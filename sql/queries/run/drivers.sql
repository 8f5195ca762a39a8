-- A packed array for each column of Drivers and Whereabouts in uroad_db/matching.
SELECT string_agg(int8send(version_key), '') AS version, string_agg(int8send(tie_break), '') AS tie_break,
    string_agg(int8send(origin_node), '') AS origin, string_agg(int8send(destination_node), '') AS destination,
    string_agg(int8send(trip_cm), '') AS trip_cm, string_agg(int8send(trip_time), '') AS trip_time,
    string_agg(int8send(progress(%(terms)s, starts_us)), '') AS departs_at,
    string_agg(int8send(CASE WHEN departs_by IS NULL THEN 0 ELSE ticks_between(%(terms)s, starts_us, first_departure_us) END), '')
        AS first_departure_ticks,
    string_agg(int8send(CASE WHEN departs_by IS NULL THEN 0 ELSE ticks_between(%(terms)s, starts_us, last_departure_us) END), '')
        AS last_departure_ticks,
    string_agg(int8send(progress(%(terms)s, ends_us)), '') AS arrives_by,
    string_agg(int8send(coalesce(longest_drive_ticks, %(no_limit)s)), '') AS longest_drive_ticks,
    string_agg(int8send(usable_seats), '') AS seats,
    string_agg(int8send(person_key(person_id)), '') AS person,
    string_agg(int8send(first_departure_us), '') AS starts_us, string_agg(int8send(ends_us), '') AS ends_us,
    string_agg(point_send(destination_plane::point), '') AS destination_cm
FROM (
    SELECT *, trip_time((%(terms)s::terms).metric_id, d), first_departure_us(d, %(as_of_us)s), last_departure_us(d),
        longest_drive_ticks(%(terms)s, d), seats(%(terms)s, d) AS usable_seats
    FROM requests_in(%(versions)s) AS d
) AS limits
