SELECT DISTINCT person_id FROM request JOIN commuter USING (person_id) WHERE request_key = ANY (%s::bigint[])
