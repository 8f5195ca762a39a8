SELECT has_schema_privilege('uroad_analyst', 'uroad', 'USAGE') AND has_schema_privilege('uroad_intake', 'uroad', 'USAGE')
    AND bool_and(has_table_privilege('uroad_analyst', 'uroad.' || name, 'SELECT'))
    AND has_table_privilege('uroad_intake', 'uroad.drivers', 'INSERT')
    AND has_table_privilege('uroad_intake', 'uroad.riders', 'INSERT')
FROM installation, unnest(views) AS name
