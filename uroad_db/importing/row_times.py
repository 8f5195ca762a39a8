# MOVED
from uroad_db.importing.timestamps import read_moment as read_moment
