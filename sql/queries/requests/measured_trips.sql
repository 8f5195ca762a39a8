SELECT string_agg(int4send(trip_cm), '' ORDER BY version_key)
FROM requests_in(%s)
