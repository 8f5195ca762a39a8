"""The private tables as they stand after the last migration. A test holds the two together.

Lengths are whole centimetres. "Plane" coordinates are centimetres on a map of the network drawn so that no
straight line is longer than the road between its ends.
"""

from uroad_db.database.tables import admin, bookings, cars, commuters, network, people, requests, routing, runs, timing
from uroad_db.database.tables.columns import metadata

__all__ = [
    "admin",
    "bookings",
    "cars",
    "commuters",
    "metadata",
    "network",
    "people",
    "requests",
    "routing",
    "runs",
    "timing",
]
