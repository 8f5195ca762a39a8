-- Only for a benchmark's scratch database: requests are otherwise never changed in place.
UPDATE request SET
    ends_at = CASE kind
        WHEN 'driver' THEN moment(after_ticks_us(t, starts_us, (%(factor)s::numeric * trip_cm)::bigint * ticks_per_time))
        ELSE ends_at
    END,
    max_price = CASE kind WHEN 'rider' THEN round(%(factor)s::numeric * price(trip_cm, rate_per_km), 2) END
FROM current_terms() AS t
WHERE kind = %(kind)s
