-- The shortest of any parallel roads, since a sparse matrix would add them up.
SELECT tail, head, min(length_cm)
FROM edge, LATERAL (VALUES (source, target, forward_cm), (target, source, backward_cm)) AS arc (tail, head, length_cm)
WHERE length_cm > 0
GROUP BY tail, head
