"""The router that uses the distance index, a customizable contraction hierarchy (CCH) from routingkit-cch.

Importing that library can kill the process, so import this module only after `stored_index.why_index_cannot_run`.
"""

import itertools
import threading
from typing import Any

import numpy as np
import routingkit_cch as cch
from numpy.typing import NDArray

from uroad_db.database.arrays import Integers
from uroad_db.database.connections import Connection
from uroad_db.routing.graph import LENGTH, RoadCosts, read_road_costs

Stored = NDArray[np.int32]
_FEWEST_SPOKES_TO_PIN = 4  # With fewer spokes, a query for each pair is quicker than a one-to-many query.


class IndexRouter:
    """A `Router` that searches in this process. One order of the nodes serves every metric."""

    name = "index"
    searches_per_batch = 5000
    pairs_per_call = 50_000
    works_in_process = True

    def __init__(self, node_order: Stored, tails: Stored, heads: Stored, lengths_cm: Stored, roads: Stored) -> None:
        self._shape = node_order, tails, heads
        self._arc_roads = roads
        self._arc_costs: dict[int, NDArray[np.integer]] = {LENGTH: lengths_cm}
        self._building = threading.RLock()
        self._hierarchy: cch.CCH | None = None
        self._customized: dict[int, cch.CCHMetric] = {}

    def prepare(self, connection: Connection, metric: int) -> None:
        """Reads this metric's costs. Only those and the lengths stay in memory."""
        if metric not in self._arc_costs:
            arc_costs = read_road_costs(connection, metric).of(self._arc_roads)
            self._arc_costs = {LENGTH: self._arc_costs[LENGTH], metric: arc_costs}
            self._customized = {kept: weights for kept, weights in self._customized.items() if kept == LENGTH}

    def warm_up(self) -> None:
        self._built()

    def _built(self) -> cch.CCH:
        """Returns the hierarchy, which the first call builds from the stored order."""
        with self._building:
            if self._hierarchy is None:
                order, tails, heads = map(_as_sequence, self._shape)
                self._hierarchy = cch.CCH(order, tails, heads, False)
            return self._hierarchy

    def _customized_for(self, metric: int) -> cch.CCHMetric:
        """Returns the hierarchy with this metric's costs, which the first call applies.

        This is not part of `warm_up`, because both steps hold the global interpreter lock, and a run must be able to
        send its queries between them.
        """
        with self._building:
            if metric not in self._customized:
                self._customized[metric] = cch.CCHMetric(self._built(), _as_sequence(self._arc_costs[metric]))
            return self._customized[metric]

    def order(
        self, connection: Connection, origins: Integers, destinations: Integers, sort_key: Integers
    ) -> NDArray[np.intp]:
        return np.argsort(sort_key)

    def costs(self, connection: Connection, metric: int, hubs: Integers, spokes: Integers, backwards: bool) -> Integers:
        weighted = self._customized_for(metric)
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
        query = cch.CCHQuery(self._customized_for(metric))
        pairs = zip(origins.tolist(), destinations.tolist(), strict=True)
        return [self._arc_roads[query.run(*pair).arc_path].tolist() for pair in pairs]

    def road_costs(self, connection: Connection, metric: int) -> RoadCosts:
        return RoadCosts.from_keys(self._arc_roads, self._arc_costs[metric])


def _as_sequence(values: NDArray[np.integer]) -> Any:
    """Returns a memoryview. The library asks for a list but takes any sequence, and a list would be slow and large."""
    return values.astype(np.uint32).data
