-- The classes that have their built-in speed, or will have once the imported speeds are forgotten.
SELECT highway, speed_kmh::numeric
FROM default_speed
WHERE %s OR NOT EXISTS (SELECT FROM imported_speed WHERE highway = default_speed.highway)
