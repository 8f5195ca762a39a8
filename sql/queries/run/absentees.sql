-- Why no request of one kind takes part in a run.
SELECT count(*) AS stored,
    count(*) FILTER (WHERE is_open) AS open,
    count(*) FILTER (WHERE is_open AND NOT usable) AS unplaced,
    min(starts_at) FILTER (WHERE usable AND expires_at(request) < %(as_of)s) AS first_past,
    min(starts_at) FILTER (WHERE usable AND starts_at > %(as_of)s) AS first_future
FROM request, LATERAL (
    SELECT is_changeable(state, erased_at), state = 'open' AND origin_node IS NOT NULL
) AS checked (is_open, usable)
WHERE kind = %(kind)s AND replaced_at IS NULL
