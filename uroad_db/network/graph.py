"""`RoadGraph`, the road network that every reader returns and the loader takes, and the changes made to a whole one."""

from collections.abc import Sequence
from dataclasses import dataclass, field, fields, replace
from typing import Any, Self, TypeVar

import numpy as np
import shapely
from numpy.typing import NDArray

from uroad_db.errors import UroadError
from uroad_db.feedback import Notify


@dataclass(frozen=True)
class Junctions:
    """Junctions as parallel arrays. Ids are unique. Degrees are WGS 84, finite and in range."""

    id: NDArray[np.int64]
    lon: NDArray[np.float64]
    lat: NDArray[np.float64]


@dataclass(frozen=True)
class Roads:
    """Roads as parallel arrays. Loops are allowed, and so are several roads between the same junctions."""

    id: NDArray[np.int64]  # The id in the map. The pieces of one OpenStreetMap way share it.
    source: NDArray[np.int64]  # Positions in Junctions, not ids.
    target: NDArray[np.int64]
    oneway: NDArray[np.bool_]  # True: from source to target only.
    length_m: NDArray[np.float64]  # NaN where the map gives none; otherwise finite and not negative.
    maxspeed_kmh: NDArray[np.float64]  # NaN where unknown.
    highway: NDArray[np.object_]  # OpenStreetMap's road class, or None.
    name: NDArray[np.object_]  # Text or None.
    geometry: NDArray[np.object_]  # A 2D Shapely LineString in degrees, or None for a straight road.
    # A reader may leave out the fields below. A single value, such as their default, is repeated for every road.
    speed_kmh: NDArray[np.float64] = field(default_factory=lambda: np.array(np.nan))  # The map's own, or NaN.
    # True in a tunnel, on a bridge and on a motorroad. A motorway is known by its class.
    no_stopping: NDArray[np.bool_] = field(default_factory=lambda: np.array(False))
    # No route uses a private road, but a point beside one snaps to the junction that it leads to.
    private: NDArray[np.bool_] = field(default_factory=lambda: np.array(False))
    rough: NDArray[np.bool_] = field(default_factory=lambda: np.array(False))  # A loose or very bad surface.
    # A two-way road's limit from target to source. It is not stored: see `split_by_direction`.
    backward_maxspeed_kmh: NDArray[np.float64] = field(default_factory=lambda: np.array(np.nan))
    # `split_by_direction` marks the two one-way roads that it makes of a two-way road as n and -n. Others have 0.
    pair: NDArray[np.int64] = field(default_factory=lambda: np.array(0))

    def __post_init__(self) -> None:
        for column in fields(self):
            if (values := getattr(self, column.name)).ndim == 0:
                object.__setattr__(self, column.name, np.full(len(self.id), values))


@dataclass(frozen=True)
class RoadGraph:
    junctions: Junctions
    roads: Roads
    attribution: str | None = None  # The credit that a map of these roads must show, if known.


_Arrays = TypeVar("_Arrays", Junctions, Roads)


def take(table: _Arrays, rows: NDArray[Any]) -> _Arrays:
    """Returns the junctions or roads that `rows` selects, as positions or as a mask."""
    return type(table)(**{column.name: getattr(table, column.name)[rows] for column in fields(table)})


def concatenate(first: _Arrays, second: _Arrays) -> _Arrays:
    names = [column.name for column in fields(first)]
    return type(first)(**{name: np.concatenate([getattr(first, name), getattr(second, name)]) for name in names})


def keep_junctions(graph: RoadGraph, positions: NDArray[np.int64]) -> RoadGraph:
    """Returns the graph of just these junctions, in this order, and the roads between them."""
    new_position = np.full(len(graph.junctions.id), -1)
    new_position[positions] = np.arange(len(positions))
    roads = replace(graph.roads, source=new_position[graph.roads.source], target=new_position[graph.roads.target])
    is_kept = (roads.source >= 0) & (roads.target >= 0)
    return replace(graph, junctions=take(graph.junctions, positions), roads=take(roads, is_kept))


def split_by_direction(roads: Roads) -> Roads:
    """Replaces each two-way road that has two speed limits with a pair of one-way roads, as a stored road has one."""
    is_same = np.isclose(roads.maxspeed_kmh, roads.backward_maxspeed_kmh, equal_nan=True)
    is_split = ~(is_same | roads.oneway | roads.private)
    forward = replace(roads, oneway=roads.oneway | is_split, pair=np.where(is_split, np.cumsum(is_split), 0))
    split = take(forward, is_split)
    backward = replace(
        split,
        source=split.target,
        target=split.source,
        geometry=shapely.reverse(split.geometry),
        maxspeed_kmh=split.backward_maxspeed_kmh,
        pair=-split.pair,
    )
    return concatenate(forward, backward)


def close_barriers(graph: RoadGraph, is_barrier: NDArray[np.bool_]) -> RoadGraph:
    """Closes the junctions at which a gate or another barrier stops cars.

    Each road that reaches a barrier ends instead at a new junction of its own on the same spot, with an unused
    negative id. A private road of no length joins that dead end to the barrier, so that snapping can still find the
    way out from the roads behind it.
    """
    junctions, roads = graph.junctions, graph.roads
    ends = np.stack([roads.source, roads.target])
    blocked = is_barrier[ends] & ~roads.private
    barrier = ends[blocked]
    count = len(barrier)
    ends[blocked] = len(junctions.id) + np.arange(count)

    free_ids = np.setdiff1d(-1 - np.arange(len(junctions.id) + count), junctions.id)[::-1][:count]
    dead_ends = Junctions(free_ids, junctions.lon[barrier], junctions.lat[barrier])
    passages = replace(
        take(roads, np.nonzero(blocked)[1]),
        source=ends[blocked],
        target=barrier,
        length_m=np.array(np.nan),
        geometry=np.array(None),
        no_stopping=np.array(True),
        private=np.array(True),
    )
    shortened = replace(roads, source=ends[0], target=ends[1])
    return replace(graph, junctions=concatenate(junctions, dead_ends), roads=concatenate(shortened, passages))


# --- Clipping to a box ---


_BOX_FIX = "Give west,south,east,north, such as -118.7,33.69,-117.7,34.35."


@dataclass(frozen=True)
class Box:
    """A bounding box in degrees. Its border counts as inside."""

    west: float
    south: float
    east: float
    north: float

    @classmethod
    def checked(cls, sides: str | Sequence[float]) -> Self:
        """Returns the box for four numbers, or for text with commas between them. Refuses one that makes no sense."""
        try:
            west, south, east, north = map(float, sides.split(",") if isinstance(sides, str) else sides)
        except (TypeError, ValueError):
            raise UroadError(f"{sides!r} is not a box: it must be four numbers. {_BOX_FIX}") from None
        box = cls(west, south, east, north)
        if not WORLD.contains(np.array([west, east]), np.array([south, north])).all():
            problem = "longitudes run from -180 to 180 and latitudes from -90 to 90"
        elif west >= east:
            problem = "west must be less than east"
        elif south >= north:
            problem = "south must be less than north"
        else:
            return box
        raise UroadError(f"{box} is not a box: {problem}. {_BOX_FIX}")

    def __str__(self) -> str:
        return ",".join(f"{side:.10g}" for side in (self.west, self.south, self.east, self.north))

    def contains(self, lon: NDArray[np.float64], lat: NDArray[np.float64]) -> NDArray[np.bool_]:
        """Whether each point is in the box. A point with a NaN is not."""
        return (self.west <= lon) & (lon <= self.east) & (self.south <= lat) & (lat <= self.north)

    def covers(self, geometries: NDArray[np.object_]) -> NDArray[np.bool_]:
        """Whether each geometry has all its points in the box. A missing geometry counts as covered."""
        points, owner = shapely.get_coordinates(geometries, return_index=True)
        covered = np.ones(len(geometries), dtype=np.bool_)
        covered[owner[~self.contains(points[:, 0], points[:, 1])]] = False
        return covered


WORLD = Box(-180, -90, 180, 90)


def clip(graph: RoadGraph, box: Box, notify: Notify) -> RoadGraph:
    """Keeps the junctions in the box, and the roads that never leave it."""
    roads = graph.roads
    inside = box.contains(graph.junctions.lon, graph.junctions.lat)
    kept = inside[roads.source] & inside[roads.target] & box.covers(roads.geometry)
    if not (public := kept[~roads.private]).all():
        notify(f"Left out {np.count_nonzero(~public):,} of {len(public):,} roads: not wholly inside the box.")
    return keep_junctions(replace(graph, roads=take(roads, kept)), np.flatnonzero(inside))
