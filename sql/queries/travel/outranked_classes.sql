-- For each of these classes, how many of its roads have a speed of their own, and so do not take the class's.
SELECT highway, count(DISTINCT road_id) FILTER (WHERE speed_source <> 'class') AS own, count(DISTINCT road_id) AS roads
FROM uroad.road_speeds
WHERE highway = ANY (%s)
GROUP BY highway
HAVING bool_or(speed_source <> 'class')
ORDER BY highway
