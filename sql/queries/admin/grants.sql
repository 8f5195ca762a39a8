-- Only adds to what is there, so users' own grants stay. PUBLIC alone loses its right to functions:
-- both roles are part of it.
DO $$
DECLARE
    analyst boolean := to_regrole('uroad_analyst') IS NOT NULL;
    intake boolean := to_regrole('uroad_intake') IS NOT NULL;
    routine record;
    view_name text;
BEGIN
    FOR routine IN
        SELECT oid::regprocedure AS signature, proname,
            pronamespace = 'uroad'::regnamespace AS is_public, provolatile <> 'v' AS only_reads
        FROM pg_proc
        WHERE oid IN (SELECT to_regprocedure(unnest(routines)) FROM uroad_private.installation)
    LOOP
        IF NOT routine.is_public AND (routine.only_reads OR routine.proname = 'run_died') THEN
            -- Whoever reads a view runs the functions in it. Nobody can name them: the schema is closed.
            EXECUTE format('GRANT EXECUTE ON FUNCTION %s TO PUBLIC', routine.signature);
        ELSE
            EXECUTE format('REVOKE ALL ON FUNCTION %s FROM PUBLIC', routine.signature);
        END IF;
        CONTINUE WHEN NOT routine.is_public;
        IF analyst AND routine.only_reads THEN
            EXECUTE format('GRANT EXECUTE ON FUNCTION %s TO uroad_analyst', routine.signature);
        END IF;
        IF intake AND routine.proname IN (
            'quote', 'quotes', 'cancel_driver', 'cancel_rider', 'decline', 'keep_apart', 'driver_result', 'rider_result'
        ) THEN
            EXECUTE format('GRANT EXECUTE ON FUNCTION %s TO uroad_intake', routine.signature);
        END IF;
    END LOOP;

    IF analyst THEN
        GRANT USAGE ON SCHEMA uroad TO uroad_analyst;
        FOR view_name IN SELECT unnest(views) FROM uroad_private.installation LOOP
            EXECUTE format('GRANT SELECT ON uroad.%I TO uroad_analyst', view_name);
        END LOOP;
    END IF;
    IF intake THEN
        GRANT USAGE ON SCHEMA uroad TO uroad_intake;
        GRANT INSERT ON uroad.drivers, uroad.riders TO uroad_intake;
    END IF;
END
$$
