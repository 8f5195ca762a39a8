SELECT min(rider_id) FROM uroad.unmatched_riders WHERE reason <> 'person_already_booked'
