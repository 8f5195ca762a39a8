-- The shortest of any parallel roads, since a sparse matrix would add them up.
SELECT tail, head, min(length_cm)
FROM edge, LATERAL (VALUES (source, target, forward_cost), (target, source, backward_cost)) AS arc (tail, head, length_cm)
WHERE metric_id = 0 AND length_cm > 0
GROUP BY tail, head
