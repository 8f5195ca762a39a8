-- The OpenStreetMap tag behind each tag_id, from osm2pgrouting 2.3 on.
SELECT tag_id, tag_key, tag_value
FROM {schema}.configuration
