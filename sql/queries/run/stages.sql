SELECT stage, pairs_in, pairs_out, seconds FROM uroad.run_stages WHERE run_id = %s ORDER BY position
