SELECT match_id, leg, ST_AsBinary(geom) FROM uroad.match_routes WHERE run_id = %(run_id)s
UNION ALL
SELECT match_id, 'driver_trip', ST_AsBinary(geom) FROM uroad.driver_routes WHERE run_id = %(run_id)s
