WITH submitted AS MATERIALIZED (
    SELECT * FROM submit(%(kind)s, ARRAY(
        SELECT ROW(line, request_id, person_id, origin_lon, origin_lat, destination_lon, destination_lat,
            starts_at, ends_at, max_price, departs_by, max_detour_minutes, seats, dropoff_by, round_trip_id, community
        )::submission
        FROM staged
        WHERE line >= %(first)s AND line < %(beyond)s AND reason IS NULL
        ORDER BY line
    ), %(store)s)
), noted AS (
    INSERT INTO refused SELECT line, (fault).* FROM submitted WHERE outcome = 'refused'
)
SELECT outcome, count(*), string_agg(int8send(version_key), '') FILTER (WHERE outcome <> 'refused')
FROM submitted
GROUP BY outcome
