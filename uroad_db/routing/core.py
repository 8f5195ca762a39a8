"""Contracts a network's side streets, so that pgRouting finds the same costs in a far smaller graph.

A node with few neighbours is removed, and shortcuts between those neighbours keep their distances. What is left is the
*core*. The removed nodes form *pockets*, such as a cul-de-sac or a housing estate, and each meets the core only at a
few nodes, its *gates*. So a route to a node ends with a known distance from one of its gates, unless it starts in the
same pocket.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass
from itertools import permutations

import numpy as np
from numpy.typing import NDArray

from uroad_db.database.arrays import Integers

MOST_GATES = 5  # More gates to a pocket make the core smaller, but give each search more targets.
HIGHEST_COST = 2_000_000_000  # The most that a route may cost, since costs are stored and added up in 32 bits.
CLOSED = -1  # pgRouting's cost for a direction that cannot be driven.

# Each node's neighbours, with the distance to each. Infinite where a road leads only the other way.
_Graph = list[dict[int, float]]
_Distances = dict[int, float]


@dataclass(frozen=True)
class Core:
    pocket: Integers  # For each node, a node that names its pocket. A node of the core names itself.
    in_core: NDArray[np.bool_]
    edges: Integers  # Rows of source, target, forward_cost, backward_cost.
    gates: Integers  # Rows of node, gate, to_gate_cost, from_gate_cost. A node of the core is its own gate.


def find_core(nodes: int, tails: Integers, heads: Integers, costs: Integers) -> Core:
    """Returns the core, pockets and gates of a graph, which must be strongly connected."""
    graph: _Graph = [{} for _ in range(nodes)]
    for tail, head, cost in zip(tails.tolist(), heads.tolist(), costs.tolist(), strict=True):
        if tail != head:
            graph[tail][head] = min(cost, graph[tail].get(head, math.inf))
            graph[head].setdefault(tail, math.inf)
    removed = _remove_nodes(graph)

    pocket = list(range(nodes))
    to_gate: list[_Distances] = [{node: 0} for node in range(nodes)]
    from_gate = to_gate.copy()
    # A node's neighbours were removed after it, if at all, so in reverse order their gates are known before its own.
    for node, inbound in reversed(removed.items()):
        pocket[node] = next((pocket[other] for other in inbound if other in removed), node)
        to_gate[node] = _gates_through(graph[node], to_gate, lambda near, far: graph[near].get(far, math.inf))
        from_gate[node] = _gates_through(inbound, from_gate, lambda near, far: graph[far].get(near, math.inf))

    in_core = np.ones(nodes, dtype=np.bool_)
    in_core[list(removed)] = False
    edges = [
        (node, other, _needed_cost(graph, node, other), _needed_cost(graph, other, node))
        for node in np.flatnonzero(in_core).tolist()
        for other in graph[node]
        if node < other
    ]
    gates = [
        (node, gate, to_gate[node].get(gate, math.inf), from_gate[node].get(gate, math.inf))
        for node in range(nodes)
        for gate in to_gate[node] | from_gate[node]
    ]
    return Core(np.array(pocket), in_core, _drivable_rows(edges), _drivable_rows(gates))


def exceeds_32_bits(tails: Integers, heads: Integers, costs: Integers) -> bool:
    """Returns whether a route might cost more than HIGHEST_COST. Going by way of node 0 gives an upper bound."""
    from scipy.sparse import csr_array
    from scipy.sparse.csgraph import dijkstra

    arcs = csr_array((costs.astype(np.float64), (tails.astype(np.int32), heads.astype(np.int32))))
    return bool(dijkstra(arcs, indices=0).max() + dijkstra(arcs.T, indices=0).max() > HIGHEST_COST)


def _remove_nodes(graph: _Graph) -> dict[int, _Distances]:
    """Contracts the graph in place, leaving at least two nodes.

    Returns the removed nodes in order, each with the distances to it from the neighbours that it had when it was
    removed.
    """
    removed: dict[int, _Distances] = {}
    for most_neighbours in range(1, MOST_GATES + 1):
        waiting = [node for node in range(len(graph)) if node not in removed]
        for node in waiting:
            outbound = graph[node]
            if len(outbound) > most_neighbours or node in removed or len(graph) - len(removed) <= 2:
                continue
            inbound = removed[node] = {other: graph[other].pop(node) for other in outbound}
            for one, other in permutations(outbound, 2):
                graph[one][other] = min(inbound[one] + outbound[other], graph[one].get(other, math.inf))
            waiting.extend(outbound)
    return removed


def _gates_through(
    neighbours: _Distances, their_gates: list[_Distances], between_cost: Callable[[int, int], float]
) -> _Distances:
    """Returns a node's gates and their distances in one direction, given those of its neighbours.

    A gate is left out if the way through a nearer gate is no longer.
    """
    best: _Distances = {}
    for neighbour, step_cost in neighbours.items():
        for gate, rest_cost in their_gates[neighbour].items():
            if step_cost + rest_cost < best.get(gate, math.inf):
                best[gate] = step_cost + rest_cost
    if len(neighbours) == 1:
        return best
    needed: _Distances = {}
    for gate in sorted(best, key=best.__getitem__):
        if all(near_cost + between_cost(near, gate) > best[gate] for near, near_cost in needed.items()):
            needed[gate] = best[gate]
    return needed


def _needed_cost(graph: _Graph, tail: int, head: int) -> float:
    """Returns an arc's cost, or infinity if it is not needed because a way over two other arcs costs no more."""
    direct_cost = graph[tail][head]
    for middle, first_cost in graph[tail].items():
        if first_cost + graph[middle].get(head, math.inf) <= direct_cost:
            return math.inf
    return direct_cost


def _drivable_rows(rows: list[tuple[int, int, float, float]]) -> Integers:
    """Returns the rows as integers, with CLOSED for an infinite cost, and without those closed both ways."""
    table = np.array(rows)
    table[table > HIGHEST_COST] = CLOSED
    return np.asarray(table[(table[:, 2:] != CLOSED).any(axis=1)], dtype=np.int64)
