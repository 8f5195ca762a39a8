-- A road costs the same both ways. Loops have no row, since no route takes one.
SELECT string_agg(int4send(road_key), ''), string_agg(int4send(forward_cost), '') FROM edge WHERE metric_id = %s
