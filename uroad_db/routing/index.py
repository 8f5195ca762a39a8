"""The distance index: a customizable contraction hierarchy, kept in the database beside its network."""

import itertools
import threading
from weakref import WeakKeyDictionary

import numpy as np
import routingkit_cch as cch
from numpy.typing import NDArray

from uroad_db.database.arrays import Integers, unpack
from uroad_db.database.connections import Connection
from uroad_db.database.session import Database, Record
from uroad_db.database.statements import statement
from uroad_db.feedback import duration
from uroad_db.network.graph import directed_arcs
from uroad_db.routing.graph import read_road_costs
from uroad_db.routing.router import LENGTH

_STORED = "<i4"
_ORDERING_S_PER_NODE = 5.5e-5  # As measured on Los Angeles.
_FEWEST_SPOKES_TO_PIN = 4  # With fewer, a query for each pair is quicker than one sweep.
_in_memory: WeakKeyDictionary[Database, tuple[Record, "IndexRouter"]] = WeakKeyDictionary()


class IndexRouter:
    name = "index"
    searches_per_batch = 5000
    pairs_per_call = 50_000
    works_in_process = True

    def __init__(self, node_order: bytes, tails: bytes, heads: bytes, lengths_cm: bytes, roads: bytes) -> None:
        self._shape = [np.frombuffer(packed, _STORED) for packed in (node_order, tails, heads)]
        self._arc_roads = np.frombuffer(roads, _STORED)
        self._arc_costs: dict[int, NDArray[np.integer]] = {LENGTH: np.frombuffer(lengths_cm, _STORED)}
        self._building = threading.RLock()
        self._hierarchy: cch.CCH | None = None
        self._customized: dict[int, cch.CCHMetric] = {}

    def prepare(self, connection: Connection, metric: int) -> None:
        """One order of the nodes serves every metric. Besides the lengths, only the last one stays in memory."""
        if metric not in self._arc_costs:
            arc_costs = read_road_costs(connection, metric).of(self._arc_roads)
            self._arc_costs = {LENGTH: self._arc_costs[LENGTH], metric: arc_costs}
            self._customized = {kept: weights for kept, weights in self._customized.items() if kept == LENGTH}

    def warm_up(self) -> None:
        self._built()

    def _built(self) -> cch.CCH:
        """Builds the hierarchy from the stored order, once."""
        with self._building:
            if self._hierarchy is None:
                order, tails, heads = (array.tolist() for array in self._shape)
                self._hierarchy = cch.CCH(order, tails, heads, False)
            return self._hierarchy

    def _weighted(self, metric: int) -> cch.CCHMetric:
        """Apart from `warm_up`, since both hold the interpreter's lock, and a run must send its queries between."""
        with self._building:
            if metric not in self._customized:
                self._customized[metric] = cch.CCHMetric(self._built(), self._arc_costs[metric].tolist())
            return self._customized[metric]

    def order(
        self, connection: Connection, origins: Integers, destinations: Integers, wish: Integers
    ) -> NDArray[np.intp]:
        return np.argsort(wish)

    def costs(self, connection: Connection, metric: int, hubs: Integers, spokes: Integers, backwards: bool) -> Integers:
        weighted = self._weighted(metric)
        query = cch.CCHQuery(weighted)
        inbound, outbound = cch.CCHManyToOne(weighted, [0]), cch.CCHOneToMany(weighted, [0])
        found: list[int | None] = []
        starts = np.flatnonzero(np.diff(hubs, prepend=-1)).tolist()
        for start, end in itertools.pairwise([*starts, len(hubs)]):
            hub, others = int(hubs[start]), spokes[start:end].tolist()
            if len(others) < _FEWEST_SPOKES_TO_PIN:
                pairs = ((other, hub) if backwards else (hub, other) for other in others)
                found += [query.run(*pair).distance for pair in pairs]
            elif backwards:
                inbound.repin_sources(others)
                found += inbound.distances_to(hub)
            else:
                outbound.repin_targets(others)
                found += outbound.distances_from(hub)
        return np.array(found, dtype=np.int64)

    def routes(self, connection: Connection, metric: int, origins: Integers, destinations: Integers) -> list[list[int]]:
        query = cch.CCHQuery(self._weighted(metric))
        pairs = zip(origins.tolist(), destinations.tolist(), strict=True)
        return [self._arc_roads[query.run(*pair).arc_path].tolist() for pair in pairs]


def load_index(database: Database, network: Record) -> IndexRouter | None:
    """The index of the network that the caller holds. It stays in memory for as long as that network does."""
    if database in _in_memory and _in_memory[database][0] == network:
        return _in_memory[database][1]
    _in_memory.pop(database, None)
    query = (
        "SELECT node_order, arc_tails, arc_heads, arc_lengths_cm, arc_roads FROM distance_index WHERE network_id = %s"
    )
    stored = database.connection.execute(query, [network["network_id"]], binary=True).fetchone()
    if stored is None:
        return None
    _in_memory[database] = network, IndexRouter(*stored)
    return _in_memory[database][1]


def build_index(database: Database) -> None:
    with database.holding_network() as network:
        database.feedback.step(
            f"Building the index, which will take about {duration(network['nodes'] * _ORDERING_S_PER_NODE)}."
        )
        [(lon, lat, *packed)] = database.connection.execute(statement("routing/network_arrays"), binary=True)
        road_key, source, target, length_cm, oneway = (unpack(column, ">i4") for column in packed)
        tails, heads, road = directed_arcs(source, target, oneway == 1)
        signed_keys = np.where(np.arange(len(road)) < len(source), road_key[road], -road_key[road])
        order = cch.compute_order_inertial(
            network["nodes"],
            tails.tolist(),
            heads.tolist(),
            unpack(lat, ">f8").tolist(),
            unpack(lon, ">f8").tolist(),
        )
        arrays: list[NDArray[np.int64]] = [np.array(order), tails, heads, length_cm[road], signed_keys]
        database.execute(
            statement("routing/store_index"),
            [network["network_id"], *(array.astype(_STORED).tobytes() for array in arrays)],
        )
