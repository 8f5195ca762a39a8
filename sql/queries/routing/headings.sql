SELECT string_agg(float8send(atan2(d.plane_y_cm - o.plane_y_cm, d.plane_x_cm - o.plane_x_cm)), '' ORDER BY position)
FROM unnest(%s::int[], %s::int[]) WITH ORDINALITY AS trip (origin, destination, position)
JOIN node AS o ON o.node_key = origin
JOIN node AS d ON d.node_key = destination
