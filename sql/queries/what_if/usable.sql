-- Those of these versions that can be replayed, and how many cannot.
SELECT string_agg(int8send(version_key), '') FILTER (WHERE is_usable AND kind = 'rider') AS riders,
    string_agg(int8send(version_key), '') FILTER (WHERE is_usable AND kind = 'driver') AS drivers,
    count(*) FILTER (WHERE origin IS NULL) AS erased, count(*) FILTER (WHERE origin IS NOT NULL AND NOT is_usable) AS off_network
FROM requests_in(%s), LATERAL (SELECT origin_node IS NOT NULL AND network_id = %s) AS checked (is_usable)
