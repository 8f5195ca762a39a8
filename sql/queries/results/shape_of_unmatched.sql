-- A straight line from origin to destination, where the request has them now.
SELECT ST_AsGeoJSON(ST_MakeLine(ST_Point(origin_lon, origin_lat), ST_Point(destination_lon, destination_lat)), 7)
FROM uroad.riders
WHERE rider_id = result.rider_id
