-- Each stretch's clear time, in milliseconds: a centimetre takes 36 at 1 km/h. A road of the source is rounded
-- once, because each of its stretches takes what it adds to the rounded running total.
SELECT string_agg(int8send(road_key), ''), string_agg(int8send(source), ''), string_agg(int8send(target), ''),
    string_agg(int8send(oneway::int), ''), string_agg(int8send(length_cm), ''),
    string_agg(int8send(greatest(1, div(72 * so_far_cm + speed_kmh, 2 * speed_kmh)
        - div(72 * (so_far_cm - length_cm) + speed_kmh, 2 * speed_kmh))::bigint), '')
FROM (
    SELECT road_key, source, target, oneway, length_cm, speeds.speed_kmh,
        sum(length_cm) OVER (PARTITION BY road.road_id, speeds.speed_kmh ORDER BY road_key) AS so_far_cm
    FROM uroad.road_speeds AS speeds
    JOIN road USING (road_key)
    ORDER BY road_key
) AS stretch
