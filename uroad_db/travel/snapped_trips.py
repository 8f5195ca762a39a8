"""Places trips that are not stored as requests."""

from collections.abc import Sequence
from typing import NamedTuple

from uroad_db.database.session import Database
from uroad_db.database.statements import statement


class SnappedTrip(NamedTuple):
    """The last three are those of a Problem. They are None if both ends have a place."""

    origin: int
    destination: int
    column: str
    value: str
    reason: str | None


def snap_trips(database: Database, ends: Sequence[Sequence[float]]) -> list[SnappedTrip]:
    """Each trip is the longitude and latitude of its origin, and of its destination. The caller holds the network."""
    columns = {
        name: [trip[number] for trip in ends]
        for number, name in enumerate(("origin_lons", "origin_lats", "destination_lons", "destination_lats"))
    }
    return list(map(SnappedTrip._make, database.connection.execute(statement("travel.snap_trips"), columns)))
