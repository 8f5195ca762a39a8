# MOVED
from uroad_db.importing.sources import Records as Records
from uroad_db.importing.sources import parse_moment as parse_moment
