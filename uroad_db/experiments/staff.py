# MOVED
from uroad_db.experiments.workload import set_rush_hours as set_rush_hours
