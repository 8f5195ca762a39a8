SELECT string_agg(int4send(distance_cm), '')
FROM unnest((SELECT road_distances_cm(%s::int[], %s::int[], %s))) AS distance_cm
