-- The declines that bind these rider versions, and the separations in force.
SELECT
    ARRAY(
        SELECT match_id
        FROM requests_in(%s), LATERAL (
            SELECT match_id FROM booking WHERE rider_key = request_key AND status = 'declined' OFFSET 0
        ) AS declined
    ) AS declined_matches,
    ARRAY(SELECT separation_key FROM separation WHERE ended_at IS NULL) AS apart_keys
