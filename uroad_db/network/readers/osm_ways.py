"""Split OpenStreetMap ways into roads that run from junction to junction."""

from typing import NamedTuple

import numpy as np
import shapely
from numpy.typing import NDArray

from uroad_db.network.graph import Junctions, RoadGraph, Roads
from uroad_db.network.readers.barriers import close_barriers
from uroad_db.network.readers.osm_tags import ATTRIBUTION


class Way(NamedTuple):
    id: int
    version: int
    oneway: bool  # True: in the order of its nodes only.
    maxspeed_kmh: float
    backward_maxspeed_kmh: float
    rough: bool
    highway: str
    name: str | None
    no_stopping: bool
    private: bool


class WayNodes(NamedTuple):
    """Parallel arrays: the nodes of the first way in order, then those of the second, and so on."""

    way: NDArray[np.int64]  # Positions in the list of ways.
    id: NDArray[np.int64]
    lon: NDArray[np.float64]
    lat: NDArray[np.float64]


def split_ways(ways: list[Way], nodes: WayNodes, usable: NDArray[np.bool_], barrier_ids: set[int]) -> RoadGraph:
    """End a road wherever ways meet, at a barrier, and on both sides of a node that is not `usable`."""
    repeated = np.zeros(len(usable), dtype=np.bool_)
    repeated[1:] = (nodes.id[1:] == nodes.id[:-1]) & (nodes.way[1:] == nodes.way[:-1])
    nodes, usable = WayNodes._make(column[~repeated] for column in nodes), usable[~repeated]

    at_barrier = np.isin(nodes.id, list(barrier_ids))
    first, last = _road_ends(nodes, usable, at_barrier)
    junctions, source, target = _junctions(nodes, first, last)
    way = nodes.way[first]
    roads = Roads(
        id=np.array([w.id for w in ways], dtype=np.int64)[way],
        source=source,
        target=target,
        oneway=np.array([w.oneway for w in ways], dtype=np.bool_)[way],
        length_m=np.full(len(way), np.nan),
        maxspeed_kmh=np.array([w.maxspeed_kmh for w in ways], dtype=np.float64)[way],
        backward_maxspeed_kmh=np.array([w.backward_maxspeed_kmh for w in ways], dtype=np.float64)[way],
        rough=np.array([w.rough for w in ways], dtype=np.bool_)[way],
        highway=np.array([w.highway for w in ways], dtype=np.object_)[way],
        name=np.array([w.name for w in ways], dtype=np.object_)[way],
        geometry=_lines(nodes, first, last),
        no_stopping=np.array([w.no_stopping for w in ways], dtype=np.bool_)[way],
        private=np.array([w.private for w in ways], dtype=np.bool_)[way],
    )
    return close_barriers(RoadGraph(junctions, roads, ATTRIBUTION), np.isin(junctions.id, list(barrier_ids)))


def _road_ends(
    nodes: WayNodes, usable: NDArray[np.bool_], at_barrier: NDArray[np.bool_]
) -> tuple[NDArray[np.int64], NDArray[np.int64]]:
    """The positions in `nodes` of each road's first and last node."""
    has_next, has_previous = np.zeros((2, len(usable)), dtype=np.bool_)
    has_next[:-1] = has_previous[1:] = usable[:-1] & usable[1:] & (nodes.way[:-1] == nodes.way[1:])
    _, node, visit_count = np.unique(nodes.id, return_inverse=True, return_counts=True)
    is_end = (visit_count[node] > 1) | at_barrier | ~has_next | ~has_previous
    return np.flatnonzero(is_end & has_next), np.flatnonzero(is_end & has_previous)


def _junctions(
    nodes: WayNodes, first: NDArray[np.int64], last: NDArray[np.int64]
) -> tuple[Junctions, NDArray[np.int64], NDArray[np.int64]]:
    """The junctions, and the position among them of each road's source and target."""
    ends = np.concatenate([first, last])
    ids, example, position = np.unique(nodes.id[ends], return_index=True, return_inverse=True)
    junctions = Junctions(ids, nodes.lon[ends[example]], nodes.lat[ends[example]])
    return junctions, position[: len(first)], position[len(first) :]


def _lines(nodes: WayNodes, first: NDArray[np.int64], last: NDArray[np.int64]) -> NDArray[np.object_]:
    point_count = last - first + 1
    road = np.repeat(np.arange(len(first)), point_count)
    step = np.arange(len(road)) - (np.cumsum(point_count) - point_count)[road]
    point = first[road] + step
    lines = np.empty(len(first), dtype=np.object_)
    shapely.linestrings(nodes.lon[point], nodes.lat[point], indices=road, out=lines)
    return lines
