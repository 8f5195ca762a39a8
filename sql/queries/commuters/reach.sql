-- Whether a run that starts now would see all of a day's open planned requests, or all that are still to come.
SELECT min(starts_at) AS first_start,
    max(starts_at) < statement_timestamp() AS has_passed,
    max(starts_at) BETWEEN statement_timestamp() AND statement_timestamp() + setting('horizon_hours') * interval '1 hour'
        AS is_within_horizon
FROM planned_request JOIN request USING (request_key)
WHERE day = %s AND is_changeable(state, erased_at) AND replaced_at IS NULL
