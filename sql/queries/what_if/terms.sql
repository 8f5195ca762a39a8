SELECT t::text AS literal, metric_id FROM changed_terms(%s, %s, %s, %s, %s::numeric, %s::numeric, %s::int) AS t
