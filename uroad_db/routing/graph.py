"""Stores and reads the road graph that both routers search.

A *metric* gives every road a cost. It is either `LENGTH`, on which a road costs its centimetres, or one set of
speeds, on which it costs its clear time in milliseconds.
"""

from typing import Any, NamedTuple, Self

import numpy as np
from numpy.typing import NDArray

from uroad_db.database.arrays import Integers, copy_columns, unpack
from uroad_db.database.connections import Connection
from uroad_db.database.statements import statement
from uroad_db.routing.core import CLOSED, Core

LENGTH = 0


class Edges(NamedTuple):
    """The stretches of a network, with what each costs on one metric."""

    road_key: Integers
    source: Integers
    target: Integers
    oneway: NDArray[np.bool_]
    cost: Integers


class RoadCosts(NamedTuple):
    """Each road's cost on one metric, to be looked up by road key."""

    first_key: int
    by_key: Integers

    @classmethod
    def from_keys(cls, signed_keys: NDArray[np.integer[Any]], costs: NDArray[np.integer[Any]]) -> Self:
        """Makes the lookup. A road costs the same both ways, so a key's sign is ignored and it may come twice."""
        keys = np.abs(signed_keys)
        by_key = np.zeros(np.ptp(keys) + 1, dtype=np.int64)
        by_key[keys - keys.min()] = costs
        return cls(int(keys.min()), by_key)

    def of(self, signed_keys: NDArray[np.integer[Any]]) -> Integers:
        return np.asarray(self.by_key[np.abs(signed_keys) - self.first_key])


def store_edges(connection: Connection, metric: int, edges: Edges, core: Core, plane_cm: NDArray[np.float64]) -> None:
    """Stores a metric's graph for pgRouting: every stretch, the core's edges, and each node's gates."""
    x_cm, y_cm = plane_cm.T

    def columns(rows: Integers) -> dict[str, tuple[str, NDArray[Any]]]:
        source, target, forward_cost, backward_cost = rows.T
        return {
            "metric_id": ("i4", np.broadcast_to(metric, len(rows))),
            "source": ("i4", source),
            "target": ("i4", target),
            "forward_cost": ("i4", forward_cost),
            "backward_cost": ("i4", backward_cost),
            "source_x_cm": ("f8", x_cm[source]),
            "source_y_cm": ("f8", y_cm[source]),
            "target_x_cm": ("f8", x_cm[target]),
            "target_y_cm": ("f8", y_cm[target]),
        }

    road_key, source, target, oneway, cost = (column[edges.source != edges.target] for column in edges)
    rows = np.column_stack([source, target, cost, np.where(oneway, CLOSED, cost)])
    pocket = core.pocket[np.where(core.in_core[source], target, source)]
    copy_columns(connection, "edge", columns(rows) | {"road_key": ("i4", road_key), "pocket": ("i4", pocket)})
    copy_columns(connection, "core_edge", columns(core.edges))
    names = ("metric_id", "node_key", "gate_node", "to_gate_cost", "from_gate_cost")
    gates = zip(names, (np.broadcast_to(metric, len(core.gates)), *core.gates.T), strict=True)
    copy_columns(connection, "gate", {name: ("i4", values) for name, values in gates})


def read_road_costs(connection: Connection, metric: int) -> RoadCosts:
    [packed] = connection.execute(statement("routing.cost_of_each_road"), {"metric": metric}, binary=True)
    return RoadCosts.from_keys(*(unpack(column, ">i4") for column in packed))


def directed_arcs(source: Integers, target: Integers, oneway: NDArray[np.bool_]) -> tuple[Integers, Integers, Integers]:
    """Returns the tail, the head and the road's position for each direction in which a road can be driven.

    The roads come first as given, and then the two-way ones reversed.
    """
    twoway = np.flatnonzero(~oneway)
    return np.r_[source, target[twoway]], np.r_[target, source[twoway]], np.r_[np.arange(len(source)), twoway]
