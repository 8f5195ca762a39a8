# MOVED
from uroad_db.matching.solve.assign import assign as assign
