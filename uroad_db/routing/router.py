"""What the rest of the product knows of a router. Every router gives the same distances."""

from typing import Protocol

import numpy as np
from numpy.typing import NDArray

from uroad_db.database.arrays import Integers
from uroad_db.database.connections import Connection


class Router(Protocol):
    name: str
    searches_per_batch: int  # How many distinct hubs are worth one call.
    pairs_per_call: int  # And how many pairs.
    follows_heading: bool  # Whether a call is quicker when all its searches head the same way.

    def prepare(self) -> object:
        """Does now some of what the first call would have to."""

    def distances_cm(
        self, connection: Connection, hubs: Integers, spokes: Integers, *, backwards: bool = False
    ) -> Integers:
        """From each hub node to its spoke, or from the spoke if backwards. Keep a hub's pairs together."""

    def routes(self, connection: Connection, origins: Integers, destinations: Integers) -> list[list[int]]:
        """Road keys in driving order; a negative one is driven from its target to its source."""


def even_batches(order: NDArray[np.intp], most: int, jobs: int) -> list[NDArray[np.intp]]:
    """Batches of at most `most`, in a number that keeps every job busy to the end."""
    rounds = -(-len(order) // (most * jobs))
    return np.array_split(order, min(len(order), rounds * jobs)) if len(order) else []
