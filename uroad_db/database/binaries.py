# MOVED
from uroad_db.database.cluster import find_binaries as find_binaries
