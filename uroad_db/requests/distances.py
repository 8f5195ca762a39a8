# MOVED
from uroad_db.requests.trips import catch_up as catch_up
from uroad_db.requests.trips import measure_trips as measure_trips
