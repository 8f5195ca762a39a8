-- The shortest stretch from each node to each of its neighbours.
SELECT string_agg(int4send(source), ''), string_agg(int4send(target), ''), string_agg(int4send(length_cm), '')
FROM (SELECT source, target, min(forward_cost) FROM edge WHERE metric_id = 0 GROUP BY source, target) AS link (source, target, length_cm)
