SELECT *
FROM (
    SELECT string_agg(float8send(lon), '' ORDER BY node_key), string_agg(float8send(lat), '' ORDER BY node_key)
    FROM node
) AS nodes, (
    SELECT string_agg(int4send(road_key), ''), string_agg(int4send(source), ''), string_agg(int4send(target), ''),
        string_agg(int4send(forward_cost), ''), string_agg(int4send((backward_cost < 0)::int), '')
    FROM (SELECT * FROM edge WHERE metric_id = 0 ORDER BY road_key) AS in_order
) AS edges
