-- The real runs that saw a rider of the day. They may have been made on an earlier day.
SELECT *
FROM uroad.runs
WHERE NOT dry_run AND status = 'done' AND run_id IN (
    SELECT run_id FROM uroad.rider_funnel JOIN uroad.rider_outcomes USING (rider_id) WHERE service_date = %(day)s
)
ORDER BY run_id
