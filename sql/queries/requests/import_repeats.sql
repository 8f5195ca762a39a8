-- Refuses what could not be read, and each later use of an id.
WITH repeated AS (
    UPDATE staged SET column_name = %(kind)s || '_id', value = staged.request_id,
        reason = format('is also on line %%s; an id names one request', first_line)
    FROM (SELECT request_id, min(line) AS first_line FROM staged GROUP BY request_id HAVING count(*) > 1) AS first_use
    WHERE staged.request_id = first_use.request_id AND line > first_line
    RETURNING line, column_name, value, reason
)
INSERT INTO refused
SELECT line, column_name, value, reason FROM staged WHERE reason IS NOT NULL
UNION ALL
SELECT * FROM repeated
