-- A migration may alter any table. Were it to wait there for a reader, everybody else would be waiting for it.
DO $$
BEGIN
    EXECUTE (
        SELECT format('LOCK %s', string_agg(oid::regclass::text, ', '))
        FROM pg_class WHERE relkind = 'r' AND relnamespace = 'uroad_private'::regnamespace
    );
END
$$
