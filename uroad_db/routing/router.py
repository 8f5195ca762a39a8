# MOVED
from uroad_db.routing.graph import LENGTH as LENGTH
