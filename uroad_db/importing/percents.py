# MOVED
from uroad_db.importing.values import parse_percent as parse_percent
