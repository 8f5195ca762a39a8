SELECT proname AS name, pg_get_function_arguments(oid) AS arguments, pg_get_function_result(oid) AS result,
    obj_description(oid, 'pg_proc') AS comment
FROM pg_proc
WHERE pronamespace = 'uroad'::regnamespace AND oid IN (SELECT to_regprocedure(unnest(routines)) FROM installation)
ORDER BY proname
