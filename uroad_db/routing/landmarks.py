"""Lower bounds on road lengths, which need no search.

We store each node's road distance to 16 landmarks on the edges of the network. If A is 9 km from a landmark and B is 2
km from it, then A and B are at least 7 km apart. Unlike a straight line, that bound accounts for rivers and hills. The
distances ignore one-way signs, so the bound holds in both directions.
"""

from dataclasses import dataclass
from weakref import WeakKeyDictionary

import numpy as np
from numpy.typing import NDArray

from uroad_db.database.arrays import Integers, unpack
from uroad_db.database.session import Database, Record
from uroad_db.database.statements import statement

LANDMARKS = 16  # sql/schema/32_routing.sql reads the same layout.
_STORED = "<i2"
_NODES_WORTH_LANDMARKS = 10_000  # On a smaller network the searches are about as quick as the bounds.
_PAIRS_IN_CACHE = 8192  # So many pairs at a time fit the processor's cache.


@dataclass(frozen=True)
class Landmarks:
    unit_cm: int
    distances: NDArray[np.int16]  # A row for each node, in whole units, rounded down.

    def least_cm(self, origins: Integers, destinations: Integers) -> Integers:
        """Returns a lower bound on the road from each origin to its destination."""
        units = np.empty(len(origins), dtype=np.int64)
        for start in range(0, len(units), _PAIRS_IN_CACHE):
            some = slice(start, start + _PAIRS_IN_CACHE)
            apart = self.distances.take(origins[some], axis=0) - self.distances.take(destinations[some], axis=0)
            units[some] = np.abs(apart).T.copy().max(axis=0)  # NumPy is far quicker across rows than along them.
        return np.maximum(units - 1, 0) * self.unit_cm  # Rounding may have added up to one unit.


_in_memory: WeakKeyDictionary[Database, tuple[Record, Landmarks]] = WeakKeyDictionary()


def load_landmarks(database: Database, network: Record) -> Landmarks | None:
    """Returns the landmarks of the network that the caller holds, or None if it is too small to need any.

    The first call for a network computes and stores them.
    """
    if database in _in_memory and _in_memory[database][0] == network:
        return _in_memory[database][1]
    query = "SELECT unit_cm, distances FROM landmarks WHERE network_id = %s"
    while not (stored := database.connection.execute(query, [network["network_id"]], binary=True).fetchone()):
        if network["nodes"] < _NODES_WORTH_LANDMARKS:
            return None
        store_landmarks(database, network)
    _in_memory[database] = network, Landmarks(stored[0], np.frombuffer(stored[1], _STORED).reshape(-1, LANDMARKS))
    return _in_memory[database][1]


def store_landmarks(database: Database, network: Record) -> None:
    """Chooses the landmarks, each the node furthest from those before it, and stores the distances to them."""
    from scipy.sparse import csr_array
    from scipy.sparse.csgraph import dijkstra

    [packed] = database.connection.execute(statement("routing.shortest_stretches"), binary=True)
    source, target, length_cm = (unpack(column, ">i4") for column in packed)
    ends = source.astype(np.int32), target.astype(np.int32)
    links = csr_array((length_cm.astype(np.float64), ends), shape=(network["nodes"], network["nodes"]))
    outlying_node = dijkstra(links, directed=False, indices=0).argmax()
    rows = [dijkstra(links, directed=False, indices=outlying_node)]
    while len(rows) < LANDMARKS:
        rows.append(dijkstra(links, directed=False, indices=np.min(rows, axis=0).argmax()))
    distances_cm = np.array(rows, dtype=np.int64).T
    unit_cm = int(distances_cm.max()) // np.iinfo(_STORED).max + 1
    database.execute(
        "INSERT INTO landmarks (network_id, unit_cm, distances) VALUES (%s, %s, %s) ON CONFLICT DO NOTHING",
        [network["network_id"], unit_cm, (distances_cm // unit_cm).astype(_STORED).tobytes()],
    )
