# MOVED
from uroad_db.database.timezones import NOT_ZONES as NOT_ZONES
from uroad_db.database.timezones import checked_timezone as checked_timezone
from uroad_db.database.timezones import find_disagreement as find_disagreement
from uroad_db.database.timezones import has_stale_traffic as has_stale_traffic
from uroad_db.database.timezones import renew_clocks as renew_clocks
