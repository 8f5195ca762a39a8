# MOVED
from uroad_db.reporting.results import read_status as read_status
