-- The cars of this run's bookings, and those still to leave whose plan has changed since they were routed.
SELECT ARRAY(
    SELECT car_id FROM booking WHERE run_id = %(run_id)s
    UNION
    SELECT car_id FROM car WHERE status = 'active' AND riders < seats AND departs_at > statement_timestamp() AND revision > 0
)
