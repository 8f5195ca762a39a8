-- Of these classes and road ids, those that are neither built in nor on the current network.
WITH roads AS MATERIALIZED (
    SELECT road_id, highway FROM road JOIN network ON replaced_at IS NULL AND road_key BETWEEN first_road_key AND last_road_key
)
SELECT ARRAY(SELECT unnest(%s::text[]) EXCEPT SELECT highway FROM default_speed EXCEPT SELECT highway FROM roads) AS highways,
    ARRAY(SELECT unnest(%s::bigint[]) EXCEPT SELECT road_id FROM roads) AS road_ids,
    (SELECT string_agg(highway, ', ' ORDER BY class_key) FROM default_speed) AS classes
