SELECT request_id, warning, count(*) OVER () AS total,
    bool_or(warning LIKE '%%has a point%%') OVER () AS any_far, bool_and(warning LIKE 'has a point%%') OVER () AS only_far
FROM requests_in(%(versions)s) AS r, LATERAL (SELECT warning(%(terms)s, r) OFFSET 0) AS checked
WHERE state = 'open' AND warning IS NOT NULL
ORDER BY version_key
LIMIT %(named)s
