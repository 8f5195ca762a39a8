SELECT string_agg(int4send(cost), '')
FROM unnest((SELECT road_costs(%s, %s::int[], %s::int[], %s))) AS cost
