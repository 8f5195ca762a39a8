SELECT string_agg(int8send(version_key), ''), string_agg(int8send(origin_node), ''),
    string_agg(int8send(destination_node), ''), string_agg(float8send(heading(origin_plane, destination_plane)), '')
FROM requests_in(%(versions)s)
WHERE trip_cm IS NULL AND origin_node IS NOT NULL AND network_id = %(network_id)s
