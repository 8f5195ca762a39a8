SELECT t::text AS literal, terms_id, metric_id, ticks_per_progress, ticks_per_time, stop_ticks,
    least_time(t, top_speed) AS time_of_top_speed_cm, top_speed
FROM store_terms(%s) AS t
