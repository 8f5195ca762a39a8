SELECT commuter_key, (fault).*
FROM (
    SELECT commuter_key, coalesce(
        CASE WHEN commuter_key > min(commuter_key) OVER same_person THEN fault('person_id', person_id, format(
            'is also on %%s %%s; list each person once', %s::text, min(commuter_key) OVER same_person))
        END,
        commuter_fault(ROW(s.*)::commuter)) AS fault
    FROM staged_commuter AS s
    WINDOW same_person AS (PARTITION BY person_id)
) AS checked
WHERE (fault).reason IS NOT NULL
