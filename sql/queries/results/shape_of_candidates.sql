-- Straight lines through the four stops, where the two requests have them now.
SELECT ST_AsGeoJSON(ST_MakeLine(ARRAY[
    ST_Point(d.origin_lon, d.origin_lat), ST_Point(r.origin_lon, r.origin_lat),
    ST_Point(r.destination_lon, r.destination_lat), ST_Point(d.destination_lon, d.destination_lat)]), 7)
FROM uroad.drivers AS d, uroad.riders AS r
WHERE d.driver_id = result.driver_id AND r.rider_id = result.rider_id
