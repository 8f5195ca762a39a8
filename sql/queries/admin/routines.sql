-- Replacing a function gives its catalogue row a new xmin, which shows the ones that sql/schema defines.
SELECT format('%s.%I(%s)', pronamespace::regnamespace, proname, oidvectortypes(proargtypes)), xmin::text
FROM pg_proc
WHERE pronamespace IN ('uroad'::regnamespace, 'uroad_private'::regnamespace)
