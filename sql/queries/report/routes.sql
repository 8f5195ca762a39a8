SELECT match_id, leg, ST_AsBinary(geom) FROM uroad.match_routes WHERE match_id = ANY (%(match_ids)s::bigint[])
UNION ALL
SELECT match_id, 'driver_trip', ST_AsBinary(geom) FROM uroad.driver_routes WHERE match_id = ANY (%(match_ids)s::bigint[])
