SELECT ST_X(origin_plane), ST_Y(origin_plane), ST_X(destination_plane), ST_Y(destination_plane)
FROM unnest(%s::bigint[]) WITH ORDINALITY AS wanted (version_key, position)
JOIN request USING (version_key)
ORDER BY position
