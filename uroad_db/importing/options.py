# MOVED
from uroad_db.importing.conventions import ReadOptions as ReadOptions
