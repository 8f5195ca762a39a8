UPDATE run SET status = 'failed', error = %s, finished_at = clock_timestamp() WHERE run_id = %s AND status = 'running'
