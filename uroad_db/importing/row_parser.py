# MOVED
from uroad_db.importing.spec import RowParser as RowParser
