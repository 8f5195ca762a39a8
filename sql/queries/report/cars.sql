SELECT car_id, driver_id, departs_at, arrives_at, detour_m, detour_minutes
FROM uroad.cars
WHERE car_id = ANY (%(car_ids)s::bigint[])
