"""Prepares what sql/schema/33_snapping.sql needs: where a car may stop, and where each private road leads."""

from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import NDArray
from scipy.sparse import csr_array
from scipy.sparse.csgraph import dijkstra

from uroad_db.database.arrays import Integers
from uroad_db.network.graph import RoadGraph, Roads, take
from uroad_db.network.prepare import Stretches, lines_between_junctions, measure_m, strong_components

_MOTORWAYS = ("motorway", "motorway_link")
_SHORTEST_ROAD_M = 0.01  # In a sparse matrix, a length of zero would be no road at all.


@dataclass(frozen=True)
class PrivateRoads:
    """Parallel arrays, for each road that is private or lies behind a gate.

    An exit is the junction, as a position in the main network, at which the shortest way out from an end arrives.
    """

    line: NDArray[np.object_]
    source_exit: Integers
    target_exit: Integers
    source_share: NDArray[np.float64]  # So much of the line, from its start, is nearer to the source's exit.


def allows_stopping(roads: Roads) -> NDArray[np.bool_]:
    return ~(roads.no_stopping | _is_motorway(roads))


def junctions_taking_stops(stretches: Stretches, roads: Roads) -> NDArray[np.bool_]:
    """The nodes on which a point stays if it lies exactly there. `roads` has a row for each stretch.

    A cut is none, since it may lie on another road's junction too. The dead end of a tunnel, a bridge or a motorroad
    is one: there the car has left it, and turns round.
    """
    ends = np.stack([stretches.source, stretches.target])
    is_dead_end = np.bincount(ends[:, roads.pair >= 0].ravel())[ends] == 1  # A pair counts as one road.
    stops = ends[allows_stopping(roads) | (is_dead_end & ~_is_motorway(roads))]
    return stretches.node_is_junction & np.isin(np.arange(len(stretches.node_is_junction)), stops)


def find_private_roads(graph: RoadGraph, main: RoadGraph) -> PrivateRoads:
    """Those that lead nowhere are left out, as are the tunnels and bridges among them."""
    none = PrivateRoads(np.empty(0, np.object_), np.empty(0, np.int64), np.empty(0, np.int64), np.empty(0))
    if not graph.roads.private.any():
        return none
    graph = _in_order_of_ids(graph)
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


def _in_order_of_ids(graph: RoadGraph) -> RoadGraph:
    """So that a tie between two exits is not settled by the order of the source's rows."""
    by_id = np.argsort(graph.junctions.id)
    position = np.argsort(by_id)
    roads = replace(graph.roads, source=position[graph.roads.source], target=position[graph.roads.target])
    return RoadGraph(take(graph.junctions, by_id), take(roads, np.lexsort((roads.target, roads.source, roads.id))))


def _roads_leading_out(graph: RoadGraph, main_junctions: Integers) -> Roads:
    """The roads that the main network would gain if all private roads and gates were open.

    Its own tunnels and bridges come too, since a private road that ends in one leads on to where a car may stop.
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
    """For each junction, how far its nearest exit is along these roads in either direction, and which that is."""
    # A sparse matrix would add up the lengths of parallel roads, so only the shortest goes in.
    by_length = np.argsort(length_m)
    _, first = np.unique((roads.source * junction_count + roads.target)[by_length], return_index=True)
    rows = by_length[first]
    ends = roads.source[rows].astype(np.int32), roads.target[rows].astype(np.int32)
    arcs = csr_array((length_m[rows], ends), shape=(junction_count, junction_count))
    way_out_m, _, exit_of = dijkstra(arcs, directed=False, indices=exits, return_predecessors=True, min_only=True)
    return way_out_m, exit_of
