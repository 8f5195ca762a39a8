# MOVED
from uroad_db.importing.timestamps import clock_text as clock_text
from uroad_db.importing.timestamps import number_as_clock as number_as_clock
