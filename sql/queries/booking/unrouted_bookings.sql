-- In order of heading, which lets pgRouting's searches in a batch lean the same way.
SELECT run.network_id, rider.origin IS NULL OR driver.origin IS NULL AS erased, match_id,
    driver.origin_node, rider.origin_node, rider.destination_node, driver.destination_node
FROM booking
JOIN run USING (run_id)
JOIN request AS rider ON rider.version_key = rider_version
JOIN request AS driver ON driver.version_key = driver_version
WHERE (run_id = %(run_id)s OR %(run_id)s::int IS NULL)
    AND NOT EXISTS (SELECT FROM route WHERE route.match_id = booking.match_id)
ORDER BY heading(driver.origin_plane, driver.destination_plane)
