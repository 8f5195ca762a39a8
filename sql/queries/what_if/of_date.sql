-- The requests that start on a local date, as they stand now, with the terms of the last real run that booked or
-- turned away one of its riders. A date that no run saw gets the current settings.
WITH day AS (
    SELECT %(day)s::timestamp AT TIME ZONE timezone AS opens, (%(day)s + 1)::timestamp AT TIME ZONE timezone AS closes
    FROM current_network()
), that_day AS MATERIALIZED (
    SELECT version_key, kind, state FROM request, day WHERE starts_at >= opens AND starts_at < closes AND replaced_at IS NULL
)
SELECT coalesce(
        (
            SELECT t::text FROM that_day JOIN run_rider ON rider_version = version_key JOIN run USING (run_id)
            JOIN terms AS t USING (terms_id)
            WHERE NOT dry_run ORDER BY run_id DESC LIMIT 1
        ),
        current_terms()::text) AS terms,
    opens AS as_of, 'infinity' AS back_then, NULL AS declined_matches, NULL AS apart_keys, 0 AS booked_cars,
    (SELECT array_agg(version_key) FROM that_day WHERE state <> 'cancelled') AS versions
FROM day
