# MOVED
from uroad_db.importing.arguments import parse_moment as parse_moment
from uroad_db.importing.sources import Records as Records
