-- The OpenStreetMap tag behind each tag_id, from osm2pgrouting 2.3 on, and the speed limit that it assumes for a
-- way that has none. Where its mapconfig.xml gives a class no limit, it writes 40 here but 50 in the ways.
SELECT tag_id, tag_key, tag_value, CASE limit_kmh WHEN 40 THEN 50 ELSE limit_kmh END
FROM {schema}.configuration AS tag,
    CAST(to_jsonb(tag) ->> 'maxspeed' AS float8) AS limit_kmh  -- A table made by hand may lack the column.
