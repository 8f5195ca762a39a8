-- Another process may have stored a route meanwhile, or planned its car again.
SELECT match_id, path, p.departs_at
FROM booking JOIN passenger AS p USING (passenger_key, car_id, rider_version)
WHERE match_id = ANY (%s) AND NOT EXISTS (SELECT FROM route WHERE route.match_id = booking.match_id)
