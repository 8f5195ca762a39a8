-- Stores the names of the stops on the current network, before its roads go. Many stops share a spot, so each spot is
-- looked up once.
WITH on_network AS MATERIALIZED (
    SELECT car_id FROM car JOIN run USING (run_id) JOIN network USING (network_id) WHERE replaced_at IS NULL
), spot AS MATERIALIZED (
    SELECT lon, lat, min(car_id) AS car_id FROM uroad.stops JOIN on_network USING (car_id)
    WHERE lon IS NOT NULL
    GROUP BY lon, lat
), named AS MATERIALIZED (
    SELECT jsonb_object_agg(point(lon, lat)::text, (
        SELECT road_names FROM uroad.stops WHERE (car_id, lon, lat) = (spot.car_id, spot.lon, spot.lat) LIMIT 1
    )) AS names_by_spot
    FROM spot
)
UPDATE passenger
SET pickup_road_names = names_by_spot ->> pickup_spot::text, dropoff_road_names = names_by_spot ->> dropoff_spot::text
FROM named
WHERE seat IS NOT NULL AND car_id IN (TABLE on_network)
