"""The private tables as they stand after the last migration. A test checks that the two agree.

Lengths are whole centimetres. "Plane" coordinates are centimetres on a map of the network drawn so that no
straight line is longer than the road between its ends.
"""

from uroad_db.database.tables import bookings, commuters, network, requests, runs, settings
from uroad_db.database.tables.columns import metadata

__all__ = ["bookings", "commuters", "metadata", "network", "requests", "runs", "settings"]
