SELECT car_id, kind, rider_id, stop_at, price, lon, lat
FROM uroad.stops
WHERE car_id = ANY (%(car_ids)s::bigint[])
ORDER BY car_id, position
