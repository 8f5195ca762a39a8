-- The statements of uroad_db/importing/.

-- name: network_extent()
SELECT west_lon::float8, south_lat::float8, east_lon::float8, north_lat::float8
FROM uroad.networks
WHERE is_current
