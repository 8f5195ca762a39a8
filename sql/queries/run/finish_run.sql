UPDATE run SET status = 'done', finished_at = clock_timestamp(), seconds = %(seconds)s, candidates = %(candidates)s,
    (matched, total_detour_cm, total_price) = (
        SELECT count(*), coalesce(sum(detour_cm), 0), coalesce(sum(price(rider_trip_cm + detour_cm, rate_per_km)), 0)
        FROM unnest(%(detours_cm)s::bigint[], %(rider_trips_cm)s::bigint[]) AS chosen (detour_cm, rider_trip_cm)
    )
WHERE run_id = %(run_id)s
