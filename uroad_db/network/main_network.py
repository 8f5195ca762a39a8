"""Keeps the largest part of a graph in which every junction can be reached from every other."""

from dataclasses import replace

import numpy as np
from numpy.typing import NDArray
from scipy.sparse import coo_array
from scipy.sparse.csgraph import connected_components

from uroad_db.database.arrays import Integers
from uroad_db.errors import UroadError
from uroad_db.network.graph import RoadGraph, take
from uroad_db.routing.graph import directed_arcs


def keep_main_network(graph: RoadGraph) -> RoadGraph:
    """The result is sorted by id, so nothing later depends on the order of the source's rows."""
    junctions, roads = graph.junctions, take(graph.roads, ~graph.roads.private)
    count = len(junctions.id)
    part = strong_parts(count, roads.source, roads.target, roads.oneway)
    part_size = np.bincount(part)
    if part_size.max() < 2:
        raise UroadError(
            "No two junctions of this network can be reached from each other. "
            "Check that its roads share junctions, and that not all of them are one-way."
        )
    by_id = np.argsort(junctions.id)
    main = part[by_id[np.argmax(part_size[part[by_id]])]]
    kept = by_id[part[by_id] == main]
    position = np.full(count, -1)
    position[kept] = np.arange(len(kept))

    roads = replace(roads, source=position[roads.source], target=position[roads.target])
    in_order = np.lexsort((roads.length_m, roads.target, roads.source, roads.id))
    inside = (roads.source >= 0) & (roads.target >= 0)
    return RoadGraph(take(junctions, kept), take(roads, in_order[inside[in_order]]), graph.attribution)


def strong_parts(junction_count: int, source: Integers, target: Integers, oneway: NDArray[np.bool_]) -> Integers:
    """A number for each junction, which it shares with those that it can both reach and be reached from."""
    tails, heads, _ = directed_arcs(source, target, oneway)
    arcs = (np.ones(len(tails)), (tails.astype(np.int32), heads.astype(np.int32)))
    _, part = connected_components(coo_array(arcs, shape=(junction_count, junction_count)), connection="strong")
    return np.asarray(part, dtype=np.int64)


def count_left_out(graph: RoadGraph, main: RoadGraph) -> tuple[int, int]:
    """How many junctions and roads the main network lacks, not counting private ones."""
    roads = graph.roads
    ends = np.column_stack([roads.source, roads.target])
    private_junctions = len(np.setdiff1d(ends[roads.private], ends[~roads.private]))
    return (
        len(graph.junctions.id) - private_junctions - len(main.junctions.id),
        int(np.count_nonzero(~roads.private)) - len(main.roads.id),
    )
