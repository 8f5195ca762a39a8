# MOVED
from uroad_db.routing.stored_index import why_index_cannot_run as why_index_cannot_run
