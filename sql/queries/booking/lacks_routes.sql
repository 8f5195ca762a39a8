SELECT EXISTS (
    SELECT FROM uroad.runs
    WHERE NOT has_routes AND NOT dry_run AND matched > 0 AND run_id = coalesce(%(run_id)s, run_id)
        AND (%(car_ids)s::bigint[] IS NULL
            OR run_id IN (SELECT run_id FROM uroad.matches WHERE car_id = ANY (%(car_ids)s::bigint[])))
)
