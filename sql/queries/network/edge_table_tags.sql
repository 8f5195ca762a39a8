-- The OpenStreetMap tag behind each tag_id, from osm2pgrouting 2.3 on, and the speed limit that it assumes for a
-- way that has none: the class's, or else 50. A table that was made by hand may lack that column.
SELECT tag_id, tag_key, tag_value,
    CASE WHEN fields ? 'maxspeed' THEN coalesce(nullif(greatest((fields ->> 'maxspeed')::float8, 0), 0), 50) END
FROM {schema}.configuration AS tag, to_jsonb(tag) AS fields
