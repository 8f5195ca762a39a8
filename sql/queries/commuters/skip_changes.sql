-- The days that must be skipped, or no longer be, for these people to have just the given ones.
WITH wanted AS (
    SELECT * FROM unnest(%(skippers)s::text[], %(days)s::date[]) AS given (person_id, day)
), stored AS (
    SELECT person_id, day FROM day_off JOIN commuter USING (commuter_key) JOIN unnest(%(people)s::text[]) AS person_id USING (person_id)
)
SELECT day, wanted.person_id IS NULL AS undo, array_agg(person_id) AS people
FROM wanted FULL JOIN stored USING (person_id, day)
WHERE wanted.person_id IS NULL OR stored.person_id IS NULL
GROUP BY 1, 2
ORDER BY 1, 2
