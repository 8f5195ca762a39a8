"""Prepares what sql/schema/30_network.sql needs: where a car may stop, and where each private road leads."""

from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import NDArray
from scipy.sparse import csr_array
from scipy.sparse.csgraph import dijkstra

from uroad_db.database.arrays import Integers
from uroad_db.network.graph import RoadGraph, Roads, keep_junctions, take
from uroad_db.network.prepare import Stretches, lines_between_junctions, measure_m, strong_components

_MOTORWAYS = ("motorway", "motorway_link")
_SHORTEST_ROAD_M = 0.01  # In a sparse matrix, a length of zero would be no road at all.


@dataclass(frozen=True)
class PrivateRoads:
    """The roads that are private or lie behind a gate, as parallel arrays.

    The exit of a road's end is the junction of the main network, by position, that the shortest way out leads to.
    """

    line: NDArray[np.object_]
    source_exit: Integers
    target_exit: Integers
    source_share: NDArray[np.float64]  # The share of the line, from its start, that is nearer to the source's exit.


def allows_stopping(roads: Roads) -> NDArray[np.bool_]:
    return ~(roads.no_stopping | _is_motorway(roads))


def junctions_taking_stops(stretches: Stretches, roads: Roads) -> NDArray[np.bool_]:
    """Marks the nodes to which a point snaps if it lies exactly on them. `roads` has a row for each stretch.

    A cut is never marked, since it may lie on another road's junction, as where a flyover passes. The dead end of a
    tunnel, a bridge or a motorroad is marked: there a car has left that road, and turns round.
    """
    ends = np.stack([stretches.source, stretches.target])
    is_dead_end = np.bincount(ends[:, roads.pair >= 0].ravel())[ends] == 1  # A pair counts as one road.
    stops = ends[allows_stopping(roads) | (is_dead_end & ~_is_motorway(roads))]
    return stretches.node_is_junction & np.isin(np.arange(len(stretches.node_is_junction)), stops)


def find_private_roads(graph: RoadGraph, main: RoadGraph) -> PrivateRoads:
    """Returns the private roads with their exits. Tunnels, bridges and roads that have no way out are left out."""
    none = PrivateRoads(np.empty(0, np.object_), np.empty(0, np.int64), np.empty(0, np.int64), np.empty(0))
    if not graph.roads.private.any():
        return none
    # Sorted by id, so that a tie between two exits does not depend on the order of the map's rows.
    graph = keep_junctions(graph, np.argsort(graph.junctions.id))
    roads = graph.roads
    graph = replace(graph, roads=take(roads, np.lexsort((roads.target, roads.source, roads.id))))
    main_junctions = np.searchsorted(graph.junctions.id, main.junctions.id)
    streets = take(main.roads, allows_stopping(main.roads))
    exits = main_junctions[np.union1d(streets.source, streets.target)]

    roads = _roads_leading_out(graph, main_junctions)
    if not len(roads.id):
        return none
    lines = lines_between_junctions(replace(graph, roads=roads))
    length_m = measure_m(lines).clip(min=_SHORTEST_ROAD_M)
    way_out_m, exit_of = _nearest_exits(len(graph.junctions.id), roads, length_m, exits)

    kept = allows_stopping(roads) & np.isfinite(way_out_m[roads.source])
    source, target = roads.source[kept], roads.target[kept]
    return PrivateRoads(
        line=lines[kept],
        source_exit=np.searchsorted(main_junctions, exit_of[source]),
        target_exit=np.searchsorted(main_junctions, exit_of[target]),
        source_share=0.5 + (way_out_m[target] - way_out_m[source]) / (2 * length_m[kept]),
    )


def _is_motorway(roads: Roads) -> NDArray[np.bool_]:
    return np.array([highway in _MOTORWAYS for highway in roads.highway], dtype=np.bool_)


def _roads_leading_out(graph: RoadGraph, main_junctions: Integers) -> Roads:
    """Returns the roads that the main network would gain if all private roads and gates were open.

    The main network's tunnels and bridges are included: a private road that ends in one leads on to the next spot
    where a car may stop.
    """
    roads = graph.roads
    component = strong_components(len(graph.junctions.id), roads.source, roads.target, roads.oneway & ~roads.private)
    ends = np.stack([roads.source, roads.target])
    joins_up = (component[ends] == component[main_junctions[0]]).all(axis=0)
    is_main = ~roads.private & np.isin(ends, main_junctions).all(axis=0)
    return take(roads, joins_up & (~is_main | roads.no_stopping) & ~_is_motorway(roads))


def _nearest_exits(
    junction_count: int, roads: Roads, length_m: NDArray[np.float64], exits: Integers
) -> tuple[NDArray[np.float64], Integers]:
    """Returns each junction's distance to its nearest exit along these roads, ignoring one-way rules, and that exit."""
    # A sparse matrix would add up the lengths of parallel roads, so only the shortest goes in.
    by_length = np.argsort(length_m)
    _, first = np.unique((roads.source * junction_count + roads.target)[by_length], return_index=True)
    rows = by_length[first]
    ends = roads.source[rows].astype(np.int32), roads.target[rows].astype(np.int32)
    arcs = csr_array((length_m[rows], ends), shape=(junction_count, junction_count))
    way_out_m, _, exit_of = dijkstra(arcs, directed=False, indices=exits, return_predecessors=True, min_only=True)
    return way_out_m, exit_of
