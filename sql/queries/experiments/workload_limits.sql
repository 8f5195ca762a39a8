SELECT ceil(%(time_factor)s::numeric * trip_cm * 0.036 / (SELECT setting('speed_kmh')))::bigint,
    round(%(price_factor)s::numeric * price(trip_cm, (SELECT setting('rate_per_km'))), 2)
FROM unnest(%(trips_cm)s::int[]) AS trip_cm
