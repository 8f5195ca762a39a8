SELECT person_key(one_person), person_key(other_person) FROM separation WHERE separation_key = ANY (%s)
