# MOVED
from uroad_db.matching.pool import RunOptions as RunOptions
from uroad_db.matching.pool import read_options as read_options
