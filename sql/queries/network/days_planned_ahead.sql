SELECT DISTINCT day
FROM planned_request JOIN request AS r USING (request_key)
WHERE replaced_at IS NULL AND state <> 'cancelled' AND expires_at(r) > statement_timestamp()
ORDER BY day
