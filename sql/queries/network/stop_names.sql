-- The road names of the stops on a network, by spot. Many stops share a spot, so each spot is looked up once.
WITH spot AS MATERIALIZED (
    SELECT lon, lat, min(car_id) AS car_id
    FROM uroad.stops JOIN car USING (car_id) JOIN run USING (run_id)
    WHERE network_id = %s AND lon IS NOT NULL
    GROUP BY lon, lat
)
SELECT jsonb_object_agg(point(lon, lat)::text, (
    SELECT road_names FROM uroad.stops WHERE (car_id, lon, lat) = (spot.car_id, spot.lon, spot.lat) LIMIT 1
))::text
FROM spot
