SELECT array_agg(affordable_cm(max_price, %s) ORDER BY position)
FROM unnest(%s::bigint[]) WITH ORDINALITY AS rider (version_key, position)
JOIN request USING (version_key)
