SELECT ARRAY(SELECT person_id FROM commuter EXCEPT SELECT person_id FROM staged_commuter)
