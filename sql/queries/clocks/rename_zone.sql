UPDATE network SET timezone = %s WHERE timezone = %s RETURNING replaced_at IS NULL AS is_current
