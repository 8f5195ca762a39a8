SELECT string_agg(int8send(version_key), '')
FROM request
WHERE replaced_at IS NULL AND status(request) = 'open' AND trip_cm + trip_time(%s, request) IS NULL
