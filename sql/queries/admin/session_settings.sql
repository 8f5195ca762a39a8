-- Our locks rely on read committed, and no timeout meant for interactive use may cut a long step short.
-- The keepalives free our locks about a minute after our machine vanishes, where the default is two hours.
SELECT pg_catalog.set_config(name, value, false)
FROM (VALUES
    ('default_transaction_isolation', 'read committed'),
    ('statement_timeout', '0'),
    ('transaction_timeout', '0'),
    ('lock_timeout', '0'),
    ('idle_in_transaction_session_timeout', '0'),
    ('idle_session_timeout', '0'),
    ('tcp_keepalives_idle', '30'),
    ('tcp_keepalives_interval', '10'),
    ('tcp_keepalives_count', '3'),
    ('DateStyle', 'ISO'),
    ('extra_float_digits', '3'),
    ('cursor_tuple_fraction', '1'),  -- We read every cursor to its end.
    ('jit', 'off'),
    ('work_mem', '64MB')
) AS wanted (name, value)
WHERE pg_catalog.current_setting(name, true) IS NOT NULL  -- transaction_timeout came with PostgreSQL 17.
