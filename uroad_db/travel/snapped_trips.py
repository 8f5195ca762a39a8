"""Snaps the ends of trips that are not stored as requests, such as timed trips and commutes."""

from collections.abc import Sequence
from typing import NamedTuple

from uroad_db.database.session import Database
from uroad_db.database.statements import statement


class SnappedTrip(NamedTuple):
    """The nodes at a trip's ends. If an end is off the network, the other fields say why, as those of a Problem do."""

    origin: int
    destination: int
    column: str
    value: str
    reason: str | None


def snap_trips(database: Database, ends: Sequence[Sequence[float]]) -> list[SnappedTrip]:
    """Snaps trips, each given as origin lon, lat and destination lon, lat. The caller holds the network."""
    names = ("origin_lons", "origin_lats", "destination_lons", "destination_lats")
    columns = {name: [trip[position] for trip in ends] for position, name in enumerate(names)}
    return list(map(SnappedTrip._make, database.connection.execute(statement("travel.snap_trips"), columns)))
