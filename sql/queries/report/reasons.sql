SELECT reason, explanation, count(*) AS riders
FROM uroad.unmatched_riders
WHERE run_id = %(run_id)s
GROUP BY reason, explanation
ORDER BY riders DESC, reason
