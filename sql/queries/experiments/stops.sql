-- Of junctions on one spot, the one on which a point there is placed.
SELECT DISTINCT ON (lon, lat) node_key, lon, lat, plane_x_cm, plane_y_cm
FROM node
WHERE takes_stops
ORDER BY lon, lat, node_key
