-- What an id stands for. It reads only public views, so that an analyst may ask.
SELECT EXISTS (SELECT FROM uroad.riders WHERE rider_id = %(id)s) AS is_rider,
    EXISTS (SELECT FROM uroad.drivers WHERE driver_id = %(id)s) AS is_driver,
    EXISTS (SELECT FROM uroad.drivers WHERE person_id = %(id)s)
        OR EXISTS (SELECT FROM uroad.commuters WHERE person_id = %(id)s) AS is_person,
    ARRAY(SELECT rider_id FROM uroad.riders WHERE person_id = %(id)s ORDER BY earliest_pickup DESC, rider_id LIMIT 4)
        AS latest_rides
