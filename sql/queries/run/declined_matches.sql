-- The declines that bind these rider versions.
SELECT ARRAY(
    SELECT match_id
    FROM requests_in(%s), LATERAL (
        SELECT match_id FROM booking WHERE rider_key = request_key AND status = 'declined' OFFSET 0
    ) AS declined
)
