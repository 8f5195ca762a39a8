-- Stores what stop_names.sql found before the network's roads were deleted. The caller holds the booking lock.
UPDATE passenger
SET pickup_road_names = %(names)s::jsonb ->> pickup_spot::text, dropoff_road_names = %(names)s::jsonb ->> dropoff_spot::text
WHERE seat IS NOT NULL AND car_id IN (SELECT car_id FROM car JOIN run USING (run_id) WHERE network_id = %(network_id)s)
