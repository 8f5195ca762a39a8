SELECT run_id, status, dry_run, started_at, router, riders, drivers, candidates, matched, seconds, error
FROM uroad.runs
ORDER BY run_id DESC
LIMIT 5
