SELECT ceil((after_ticks_us(%(terms)s, departs_us, ceil(%(factor)s::numeric * time * (%(terms)s::terms).ticks_per_time)::bigint)
    - departs_us) / 1000000.0)::bigint
FROM unnest(%(times)s::int[], %(departures_us)s::bigint[]) AS trip (time, departs_us)
