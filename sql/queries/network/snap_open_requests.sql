SELECT * FROM snap_again(ARRAY(SELECT version_key FROM request WHERE state = 'open' AND replaced_at IS NULL))
