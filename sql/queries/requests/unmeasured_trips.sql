SELECT string_agg(int8send(version_key), ''), string_agg(int8send(origin_node), ''),
    string_agg(int8send(destination_node), '')
FROM requests_in(%(versions)s) AS r
WHERE trip_time(%(metric)s, r) IS NULL AND origin_node IS NOT NULL AND network_id = %(network_id)s
