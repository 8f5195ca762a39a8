SELECT round(%(factor)s::numeric * price(trip_cm, (SELECT setting('rate_per_km'))), 2) FROM unnest(%(trips_cm)s::int[]) AS trip_cm
