# MOVED
from uroad_db.experiments.scratch import set_rush_hours as set_rush_hours
