-- The OpenStreetMap tag behind each class_id, before osm2pgrouting 2.3.
SELECT way_class.class_id, way_type.name, way_class.name, (to_jsonb(way_class) ->> 'default_maxspeed')::float8
FROM {schema}.osm_way_classes AS way_class
JOIN {schema}.osm_way_types AS way_type USING (type_id)
