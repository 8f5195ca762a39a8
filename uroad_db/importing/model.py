# MOVED
from uroad_db.importing.conventions import Extent as Extent
from uroad_db.importing.conventions import Locale as Locale
from uroad_db.importing.spec import Problem as Problem
