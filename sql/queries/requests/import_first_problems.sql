SELECT line, ltrim(describe_fault(ROW(column_name, value, reason)::fault))
FROM refused
ORDER BY line
LIMIT %s
