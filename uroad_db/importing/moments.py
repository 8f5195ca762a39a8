# MOVED
from uroad_db.importing.timestamps import HALF_A_DAY as HALF_A_DAY
from uroad_db.importing.timestamps import PLACEHOLDER_DAYS as PLACEHOLDER_DAYS
from uroad_db.importing.timestamps import MomentReader as MomentReader
