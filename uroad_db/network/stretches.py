"""Gives every road a line and a length, and cuts the long ones so that a point can be placed near any spot."""

from dataclasses import dataclass, replace

import numpy as np
import pyproj
import shapely
from numpy.typing import NDArray

from uroad_db.errors import UroadError
from uroad_db.network.graph import RoadGraph, take

# Every spot is then within 250 m of an end, with room for the slight bend of a map projection.
LONGEST_STRETCH_M = 498
LONGEST_ROAD_M = 2_000_000
# A few very long roads take little room in a file, but much memory once they are cut.
_FREE_STRETCHES, _MOST_STRETCHES_PER_ROAD = 1_000_000, 10
_EARTH = pyproj.Geod(ellps="WGS84")


@dataclass(frozen=True)
class Stretches:
    """Roads in pieces. The nodes are the junctions and the cuts."""

    node_lon_lat: NDArray[np.float64]
    node_is_junction: NDArray[np.bool_]
    road: NDArray[np.int64]  # The position in Roads.
    source: NDArray[np.int64]
    target: NDArray[np.int64]
    length_cm: NDArray[np.int64]  # The pieces of a road add up to its length exactly.
    line: NDArray[np.object_]


def cut_roads(graph: RoadGraph) -> Stretches:
    """A pair of one-way roads shares its cuts, so that distances are those of the two-way road that it stands for."""
    pair = graph.roads.pair
    forward, backward = np.flatnonzero(pair >= 0), np.flatnonzero(pair < 0)
    cut = _cut_each(replace(graph, roads=take(graph.roads, forward)))
    road = forward[cut.road]
    mirrored = np.flatnonzero(pair[road] > 0)
    backward_road_of_pair = np.zeros(pair.max() + 1, dtype=np.int64)
    backward_road_of_pair[-pair[backward]] = backward
    return replace(
        cut,
        road=np.r_[road, backward_road_of_pair[pair[road[mirrored]]]],
        source=np.r_[cut.source, cut.target[mirrored]],
        target=np.r_[cut.target, cut.source[mirrored]],
        length_cm=np.r_[cut.length_cm, cut.length_cm[mirrored]],
        line=np.r_[cut.line, shapely.reverse(cut.line[mirrored])],
    )


def _cut_each(graph: RoadGraph) -> Stretches:
    roads = graph.roads
    junctions = np.column_stack([graph.junctions.lon, graph.junctions.lat])
    lines = lines_between_junctions(graph)
    measured_m = measure_m(lines)
    _check_lengths(graph, measured_m)
    length_m = np.where(np.isnan(roads.length_m), measured_m, roads.length_m)
    length_cm = np.floor(length_m * 100 + 0.500001).astype(np.int64).clip(min=1)
    pieces = np.ceil(np.maximum(length_m, measured_m) / LONGEST_STRETCH_M).astype(np.int64).clip(1, length_cm)
    _check_cuts(pieces)

    road = np.repeat(np.arange(len(pieces)), pieces)
    first_piece = np.cumsum(pieces) - pieces
    piece = np.arange(len(road)) - first_piece[road]
    piece_lines = lines[road]
    for long_road in np.flatnonzero(pieces > 1):
        start, count = first_piece[long_road], pieces[long_road]
        piece_lines[start : start + count] = _cut_evenly(lines[long_road], count)

    starts_at_cut = piece > 0
    source = np.where(starts_at_cut, len(junctions) + np.cumsum(starts_at_cut) - 1, roads.source[road])
    target = np.where(piece == pieces[road] - 1, roads.target[road], np.roll(source, -1))
    cuts = shapely.get_coordinates(shapely.get_point(piece_lines[starts_at_cut], 0))
    piece_cm = length_cm[road] * (piece + 1) // pieces[road] - length_cm[road] * piece // pieces[road]
    is_junction = np.arange(len(junctions) + len(cuts)) < len(junctions)
    return Stretches(np.vstack([junctions, cuts]), is_junction, road, source, target, piece_cm, piece_lines)


def lines_between_junctions(graph: RoadGraph) -> NDArray[np.object_]:
    """Each line runs from its source to its target, though the source's may be drawn backwards or fall short."""
    roads = graph.roads
    junctions = np.column_stack([graph.junctions.lon, graph.junctions.lat])
    sources, targets = junctions[roads.source], junctions[roads.target]
    drawn = roads.geometry.copy()
    straight = shapely.is_missing(drawn)
    drawn[straight] = shapely.linestrings(np.stack([sources[straight], targets[straight]], axis=1))

    vertices, owner = shapely.get_coordinates(drawn, return_index=True)
    last = np.cumsum(np.bincount(owner)) - 1
    first = np.r_[0, last[:-1] + 1]
    gap_forwards = np.hypot(*(vertices[first] - sources).T) + np.hypot(*(vertices[last] - targets).T)
    gap_backwards = np.hypot(*(vertices[last] - sources).T) + np.hypot(*(vertices[first] - targets).T)
    at = np.arange(len(owner))
    vertices = vertices[np.where((gap_backwards < gap_forwards)[owner], (first + last)[owner] - at, at)]

    late = np.flatnonzero((vertices[first] != sources).any(axis=1))
    short = np.flatnonzero((vertices[last] != targets).any(axis=1))
    owner = np.r_[late, owner, short]
    in_order = np.argsort(owner, kind="stable")
    vertices = np.vstack([sources[late], vertices, targets[short]])
    return np.asarray(shapely.linestrings(vertices[in_order], indices=owner[in_order]))


def _steps_m(vertices: NDArray[np.float64]) -> NDArray[np.float64]:
    lon, lat = vertices.T
    return np.asarray(_EARTH.line_lengths(lon, lat))


def measure_m(lines: NDArray[np.object_]) -> NDArray[np.float64]:
    vertices, owner = shapely.get_coordinates(lines, return_index=True)
    within_a_line = owner[1:] == owner[:-1]
    return np.bincount(owner[1:], weights=_steps_m(vertices) * within_a_line).astype(np.float64)


def _check_lengths(graph: RoadGraph, measured_m: NDArray[np.float64]) -> None:
    given_m = graph.roads.length_m
    comparable = ~np.isnan(given_m) & (measured_m > 0)
    ratio = np.median(given_m[comparable] / measured_m[comparable]) if comparable.any() else 1
    if not 0.5 <= ratio <= 2:
        raise UroadError(
            f"The lengths are not metres: the median road's is {ratio:.3g} times what it measures on the map. "
            "Convert length_m to metres, or leave it out to have the roads measured."
        )
    longest_m = np.fmax(given_m, measured_m)
    if longest_m.max() > LONGEST_ROAD_M:
        raise UroadError(
            f"Road {graph.roads.id[longest_m.argmax()]} is {longest_m.max() / 1000:,.0f} km long, past the limit "
            f"of {LONGEST_ROAD_M // 1000:,} km. Check its length and the coordinates of its ends."
        )


def _check_cuts(pieces: NDArray[np.int64]) -> None:
    if pieces.sum() > max(_FREE_STRETCHES, _MOST_STRETCHES_PER_ROAD * len(pieces)):
        raise UroadError(
            f"These {len(pieces):,} roads would be cut into {pieces.sum():,} stretches, past the limit of "
            f"{_FREE_STRETCHES:,}, or {_MOST_STRETCHES_PER_ROAD} for each road. Check the coordinates of their ends."
        )


def _cut_evenly(line: shapely.LineString, count: int) -> list[shapely.LineString]:
    vertices = shapely.get_coordinates(line)
    along_m = np.r_[0, np.cumsum(_steps_m(vertices))]
    marks_m = np.linspace(0, along_m[-1], count + 1)
    ends = np.column_stack([np.interp(marks_m, along_m, axis) for axis in vertices.T])
    return [
        shapely.LineString([ends[n], *vertices[(along_m > marks_m[n]) & (along_m < marks_m[n + 1])], ends[n + 1]])
        for n in range(count)
    ]
