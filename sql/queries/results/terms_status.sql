-- How trips are timed, and how many people are on the staff list.
SELECT (SELECT value_text FROM uroad.settings WHERE name = 'travel_times') AS travel_times,
    (SELECT value FROM uroad.settings WHERE name = 'speed_kmh') AS speed_kmh,
    min(percent) AS lowest_traffic_percent,
    max(percent) AS highest_traffic_percent,
    (SELECT count(*) FROM uroad.commuters) AS commuters
FROM uroad.traffic
