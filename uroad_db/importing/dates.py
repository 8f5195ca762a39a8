# MOVED
from uroad_db.importing.times import find_numeric_date as find_numeric_date
