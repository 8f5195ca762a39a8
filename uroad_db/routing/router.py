"""What a router must do. Every router gives the same costs."""

from typing import Protocol

import numpy as np
from numpy.typing import NDArray

from uroad_db.database.arrays import Integers
from uroad_db.database.connections import Connection
from uroad_db.routing.graph import RoadCosts

# The metric on which a road costs its centimetres. On any other it costs its clear time in milliseconds.
LENGTH = 0


class Router(Protocol):
    name: str
    searches_per_batch: int  # How many distinct hubs are worth one call.
    pairs_per_call: int  # And how many pairs.
    works_in_process: bool  # Such a router leaves its connection alone, and is quick enough to route every booking.

    def prepare(self, connection: Connection, metric: int) -> None:
        """Reads what searches on this metric need. It comes before any other call with that metric."""

    def warm_up(self) -> None:
        """Does now, without the database, some of what the first search would have to."""

    def order(
        self, connection: Connection, origins: Integers, destinations: Integers, wish: Integers
    ) -> NDArray[np.intp]:
        """An order of these trips in which neighbours are best searched together. By `wish`, if it is all one."""

    def costs(self, connection: Connection, metric: int, hubs: Integers, spokes: Integers, backwards: bool) -> Integers:
        """From each hub node to its spoke, or from the spoke if backwards. A hub's pairs come together."""

    def routes(self, connection: Connection, metric: int, origins: Integers, destinations: Integers) -> list[list[int]]:
        """Road keys in driving order; a negative one is driven from its target to its source."""

    def road_costs(self, connection: Connection, metric: int) -> RoadCosts:
        """What each road costs, for adding up the parts of a route."""
