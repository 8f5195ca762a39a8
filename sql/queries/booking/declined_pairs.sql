-- The pairs, as versions, that another run booked and that were declined while this one searched.
SELECT r.version_key, d.version_key
FROM requests_in(%(riders)s) AS r, LATERAL (
    SELECT driver_key FROM booking
    WHERE rider_key = r.request_key AND status = 'declined' AND match_id <> ALL (%(declined_matches)s::bigint[])
    OFFSET 0
) AS declined, LATERAL (SELECT version_key FROM request WHERE request_key = driver_key OFFSET 0) AS d
