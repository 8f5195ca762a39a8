# MOVED
from uroad_db.importing.times import parse_weekdays as parse_weekdays
