-- For this transaction, a table is named as the user would name it.
SELECT set_config('search_path', concat_ws(', ', nullif(reset_val, ''), setting), true)
FROM pg_settings WHERE name = 'search_path'
