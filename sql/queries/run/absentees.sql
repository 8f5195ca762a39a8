-- Why no request of one kind takes part in a run.
SELECT count(*) AS stored,
    count(*) FILTER (WHERE state = 'open') AS open,
    count(*) FILTER (WHERE state = 'open' AND origin_node IS NULL) AS unplaced,
    min(starts_at) FILTER (WHERE usable AND expires_at(request) < %(as_of)s) AS first_past,
    min(starts_at) FILTER (WHERE usable AND starts_at > %(as_of)s) AS first_future
FROM request, LATERAL (SELECT state = 'open' AND origin_node IS NOT NULL) AS checked (usable)
WHERE kind = %(kind)s AND replaced_at IS NULL
