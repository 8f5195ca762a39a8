# MOVED
from uroad_db.matching.run import match as match
