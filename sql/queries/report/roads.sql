-- Rank 0 is the smallest kind of road. A network too large for one page loses its shortest small roads first.
SELECT CASE
        WHEN highway = 'motorway' THEN 3
        WHEN highway IN ('trunk', 'primary', 'motorway_link') THEN 2
        WHEN highway IN ('secondary', 'tertiary', 'trunk_link', 'primary_link') OR highway IS NULL THEN 1
        ELSE 0
    END AS rank,
    highway, road_name, ST_AsBinary(geom)
FROM uroad.road_lines
WHERE network_id = %(network_id)s
ORDER BY rank DESC, length_m DESC, road_key
LIMIT %(most)s
