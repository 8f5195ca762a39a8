-- The three legs of the route.
SELECT ST_AsGeoJSON(ST_Collect(geom ORDER BY route_key), 7) FROM uroad.match_routes WHERE match_id = result.match_id
