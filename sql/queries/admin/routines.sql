-- Replacing a function gives it a new catalogue row, even within one transaction. That shows the ones that sql/schema defines.
SELECT format('%s.%I(%s)', pronamespace::regnamespace, proname, oidvectortypes(proargtypes)), concat(xmin, ctid)
FROM pg_proc
WHERE pronamespace IN ('uroad'::regnamespace, 'uroad_private'::regnamespace)
