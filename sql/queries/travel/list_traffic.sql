-- In the form that `uroad traffic import` reads: an hour has one row, unless its days differ.
SELECT hour, percent, CASE WHEN count(*) < 7 THEN string_agg(day_name, ', ' ORDER BY weekday) END AS days
FROM uroad.traffic
GROUP BY hour, percent
ORDER BY hour, min(weekday)
