SELECT kind, request_id, point, ST_X(geom), ST_Y(geom)
FROM uroad.request_points
WHERE (kind, request_id) IN (
    SELECT 'rider', unnest(%(rider_ids)s::text[]) UNION ALL SELECT 'driver', unnest(%(driver_ids)s::text[])
)
