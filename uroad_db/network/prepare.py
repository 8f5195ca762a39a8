"""Prepares a graph for storing: keeps its main network, cuts its roads into stretches, and lays it out on a plane."""

from dataclasses import dataclass, replace

import numpy as np
import pyproj
import shapely
from numpy.typing import NDArray
from scipy.sparse import coo_array
from scipy.sparse.csgraph import connected_components

from uroad_db.database.arrays import Integers
from uroad_db.errors import UroadError
from uroad_db.network.graph import RoadGraph, keep_junctions, take
from uroad_db.routing.graph import directed_arcs

# --- The main network ---


def keep_main_network(graph: RoadGraph) -> RoadGraph:
    """Returns the largest part of the public roads in which every junction can be reached from every other.

    The result is sorted by id, so that nothing later depends on the order of the map's rows.
    """
    junctions, roads = graph.junctions, take(graph.roads, ~graph.roads.private)
    component = strong_components(len(junctions.id), roads.source, roads.target, roads.oneway)
    component_size = np.bincount(component)
    if component_size.max() < 2:
        raise UroadError(
            "No two junctions of this network can be reached from each other. "
            "Check that its roads share junctions, and that not all of them are one-way."
        )
    by_id = np.argsort(junctions.id)
    largest = component[by_id[np.argmax(component_size[component[by_id]])]]
    main = keep_junctions(replace(graph, roads=roads), by_id[component[by_id] == largest])
    roads = main.roads
    return replace(main, roads=take(roads, np.lexsort((roads.length_m, roads.target, roads.source, roads.id))))


def strong_components(junction_count: int, source: Integers, target: Integers, oneway: NDArray[np.bool_]) -> Integers:
    """Returns a label for each junction. Two have the same label if each can be reached from the other."""
    tails, heads, _ = directed_arcs(source, target, oneway)
    arcs = (np.ones(len(tails)), (tails.astype(np.int32), heads.astype(np.int32)))
    _, component = connected_components(coo_array(arcs, shape=(junction_count, junction_count)), connection="strong")
    return np.asarray(component, dtype=np.int64)


def count_left_out(graph: RoadGraph, main: RoadGraph) -> tuple[int, int]:
    """Returns how many junctions and how many roads the main network lacks, not counting private ones."""
    roads = graph.roads
    ends = np.column_stack([roads.source, roads.target])
    private_junctions = len(np.setdiff1d(ends[roads.private], ends[~roads.private]))
    return (
        len(graph.junctions.id) - private_junctions - len(main.junctions.id),
        int(np.count_nonzero(~roads.private)) - len(main.roads.id),
    )


# --- Cutting roads into stretches ---

# Points snap to the ends of stretches, so every spot must be within 250 m of one. The 2 m to spare allow for the slight
# distortion of a map projection.
LONGEST_STRETCH_M = 498
LONGEST_ROAD_M = 2_000_000
# A few very long roads take little room in a file, but much memory once they are cut.
_FREE_STRETCHES, _MAX_STRETCHES_PER_ROAD = 1_000_000, 10
_EARTH = pyproj.Geod(ellps="WGS84")


@dataclass(frozen=True)
class Stretches:
    """The pieces into which roads are cut, as parallel arrays, with their nodes: the junctions and the cuts."""

    node_lon_lat: NDArray[np.float64]
    node_is_junction: NDArray[np.bool_]
    road: Integers  # Positions in Roads.
    source: Integers  # Positions among the nodes.
    target: Integers
    length_cm: Integers  # The pieces of a road add up to its length exactly.
    line: NDArray[np.object_]


def cut_roads(graph: RoadGraph) -> Stretches:
    """Gives every road a line and a length, and cuts the long ones into equal stretches.

    A pair of one-way roads shares its cuts, so that distances are those of the two-way road that it stands for.
    """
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
    if pieces.sum() > max(_FREE_STRETCHES, _MAX_STRETCHES_PER_ROAD * len(pieces)):
        raise UroadError(
            f"These {len(pieces):,} roads would be cut into {pieces.sum():,} stretches, past the limit of "
            f"{_FREE_STRETCHES:,}, or {_MAX_STRETCHES_PER_ROAD} for each road. Check the coordinates of their ends."
        )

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
    """Returns each road's line from its source to its target. A map's may be missing, backwards or short of an end."""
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

    misses_source = np.flatnonzero((vertices[first] != sources).any(axis=1))
    misses_target = np.flatnonzero((vertices[last] != targets).any(axis=1))
    owner = np.r_[misses_source, owner, misses_target]
    in_order = np.argsort(owner, kind="stable")
    vertices = np.vstack([sources[misses_source], vertices, targets[misses_target]])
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


def _cut_evenly(line: shapely.LineString, count: int) -> list[shapely.LineString]:
    vertices = shapely.get_coordinates(line)
    along_m = np.r_[0, np.cumsum(_steps_m(vertices))]
    marks_m = np.linspace(0, along_m[-1], count + 1)
    ends = np.column_stack([np.interp(marks_m, along_m, axis) for axis in vertices.T])
    return [
        shapely.LineString([ends[n], *vertices[(along_m > marks_m[n]) & (along_m < marks_m[n + 1])], ends[n + 1]])
        for n in range(count)
    ]


# --- Laying the network out on a plane ---


_HEADROOM = 0.995  # A straight line that is too long is shortened to this share of its road's length.
_MAX_ROUNDS = 300
_ROUNDING_MARGIN = 1 - 1e-6


def lay_out(stretches: Stretches) -> tuple[Stretches, NDArray[np.float64], Integers]:
    """Returns the stretches in spatial order, each node's x and y in that order, and each old node's new key."""
    plane_cm = _draw_on_plane(stretches)
    nodes = _spatial_order(plane_cm)
    node_key = np.argsort(nodes)
    rows = np.argsort(node_key[stretches.source], kind="stable")
    in_order = Stretches(
        node_lon_lat=stretches.node_lon_lat[nodes],
        node_is_junction=stretches.node_is_junction[nodes],
        road=stretches.road[rows],
        source=node_key[stretches.source[rows]],
        target=node_key[stretches.target[rows]],
        length_cm=stretches.length_cm[rows],
        line=stretches.line[rows],
    )
    return in_order, plane_cm[nodes], node_key


def _draw_on_plane(stretches: Stretches) -> NDArray[np.float64]:
    """Returns each node's x and y in centimetres, such that no straight line is longer than the road between its ends.

    By the triangle inequality the same then holds for every route, so straight lines are safe lower bounds. A map
    projection alone will not do: rounding, and lengths measured on a sphere, leave many roads shorter than their line.
    """
    source, target, length_cm = stretches.source, stretches.target, stretches.length_cm
    xy_cm = _project_cm(stretches.node_lon_lat)

    def straight_cm() -> NDArray[np.float64]:
        return np.asarray(np.hypot(*(xy_cm[target] - xy_cm[source]).T))

    xy_cm *= _HEADROOM / max(1.0, float(np.quantile(straight_cm() / length_cm, 0.9)))
    # Shrinking the whole plane to suit the worst road would weaken every bound, so we pull its ends together instead.
    for _ in range(_MAX_ROUNDS):
        overshoot = straight_cm() / length_cm
        too_far_apart = np.flatnonzero(overshoot > 1)
        if not len(too_far_apart):
            break
        share = 0.5 * (1 - _HEADROOM / overshoot[too_far_apart])
        pull = (xy_cm[target[too_far_apart]] - xy_cm[source[too_far_apart]]) * share[:, None]
        ends = np.r_[source[too_far_apart], target[too_far_apart]]
        np.add.at(xy_cm, ends, np.vstack([pull, -pull]) / np.bincount(ends)[ends, None])
    return xy_cm * (_ROUNDING_MARGIN / max(1.0, float((straight_cm() / length_cm).max())))


def _spatial_order(xy: NDArray[np.float64]) -> Integers:
    """Returns the nodes' order along a Z-order curve. With neighbours close in memory, searches miss the cache less."""
    cells = ((xy - xy.min(axis=0)) * (0xFFFF / max(1.0, np.ptp(xy, axis=0).max()))).astype(np.int64)
    curve = sum((cells[:, axis] >> bit & 1) << (2 * bit + axis) for bit in range(16) for axis in range(2))
    return np.argsort(curve, kind="stable")


def _project_cm(lon_lat: NDArray[np.float64]) -> NDArray[np.float64]:
    lon, lat = lon_lat.T
    centre_lon = np.degrees(np.angle(np.exp(1j * np.radians(lon)).sum()))
    projection = pyproj.Proj(proj="aeqd", lon_0=centre_lon, lat_0=lat.mean(), ellps="WGS84")
    return np.asarray(np.column_stack(projection(lon, lat)) * 100)
