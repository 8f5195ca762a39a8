# MOVED
from uroad_db.matching.solve.bipartite import find_blocks as find_blocks
