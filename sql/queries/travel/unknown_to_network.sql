-- Of these classes and road ids, those that are neither listed nor on the current network. A speed stays listed after
-- its road has gone, and that list must still import.
WITH roads AS MATERIALIZED (
    SELECT road_id, highway FROM road JOIN network ON replaced_at IS NULL AND road_key BETWEEN first_road_key AND last_road_key
)
SELECT ARRAY(SELECT unnest(%s::text[]) EXCEPT SELECT highway FROM uroad.speeds EXCEPT SELECT highway FROM roads) AS highways,
    ARRAY(SELECT unnest(%s::bigint[]) EXCEPT SELECT road_id FROM uroad.speeds EXCEPT SELECT road_id FROM roads) AS road_ids,
    (SELECT string_agg(highway, ', ' ORDER BY class_key) FROM default_speed) AS classes
