-- Person ids that may be one person, one of them among those just read. A spreadsheet or a data frame makes 1042
-- of 01042, and 1042.0 of 1042. Only requests that can still be paired, or are, count.
WITH spelling AS (
    SELECT person_id, true AS is_new FROM unnest(%(person_ids)s::text[]) AS person_id
    UNION ALL
    SELECT person_id, false FROM uroad.drivers WHERE person_id IS NOT NULL AND status IN ('open', 'matched')
    UNION ALL
    SELECT person_id, false FROM uroad.riders WHERE person_id IS NOT NULL AND status IN ('open', 'matched')
),
folded AS (
    SELECT person_id COLLATE "C" AS person_id, is_new,
        CASE
            WHEN person_id ~ '^[0-9]+([.,]0+)?$' THEN ltrim(split_part(replace(person_id, ',', '.'), '.', 1), '0')
            ELSE lower(person_id)
        END COLLATE "C" AS likeness
    FROM spelling
)
SELECT array_agg(DISTINCT person_id ORDER BY person_id) AS spellings, count(*) OVER () AS total
FROM folded
GROUP BY likeness
HAVING bool_or(is_new) AND min(person_id) <> max(person_id)
ORDER BY likeness
LIMIT %(named)s
