# MOVED
from uroad_db.importing.sources import open_file as open_file
