SELECT ARRAY(
    SELECT run_id FROM uroad.runs
    WHERE purged_at IS NULL AND started_at <= statement_timestamp() - %s * interval '24 hours' AND status <> 'running'
    ORDER BY run_id
)
