-- A straight line from the rider's pickup to their drop-off. `export matches` has the roads.
SELECT ST_AsGeoJSON(ST_MakeLine(ST_Point(pickup_lon, pickup_lat), ST_Point(dropoff_lon, dropoff_lat)), 7)
