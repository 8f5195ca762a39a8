"""A road network as a source gives it: what every reader returns and the loader takes."""

from dataclasses import dataclass, field, fields
from typing import Any, TypeVar

import numpy as np
from numpy.typing import NDArray

SLOWEST_KMH, FASTEST_KMH = 1, 300  # Of any speed or speed limit.


@dataclass(frozen=True)
class Junctions:
    """Parallel arrays, a junction each. Ids are unique; degrees are WGS 84, finite and in range."""

    id: NDArray[np.int64]
    lon: NDArray[np.float64]
    lat: NDArray[np.float64]


@dataclass(frozen=True)
class Roads:
    """Parallel arrays, a road each. Loops and parallel roads are allowed."""

    id: NDArray[np.int64]  # The source's own id. The pieces of one OpenStreetMap way share it.
    source: NDArray[np.int64]  # Positions in Junctions, not ids.
    target: NDArray[np.int64]
    oneway: NDArray[np.bool_]  # True: from source to target only.
    length_m: NDArray[np.float64]  # NaN where the source gives none; otherwise finite and not negative.
    maxspeed_kmh: NDArray[np.float64]  # NaN where unknown.
    highway: NDArray[np.object_]  # OpenStreetMap's road class, or None.
    name: NDArray[np.object_]  # Text or None.
    geometry: NDArray[np.object_]  # A 2D Shapely LineString in degrees, or None for a straight road.
    # A source may leave out the fields below. One value then stands for every road.
    speed_kmh: NDArray[np.float64] = field(default_factory=lambda: np.array(np.nan))  # The source's own, or NaN.
    # True in a tunnel, on a bridge and on a motorroad. A motorway is known by its class.
    no_stopping: NDArray[np.bool_] = field(default_factory=lambda: np.array(False))
    # No route uses a private road, but a point beside one is placed where that road leads.
    private: NDArray[np.bool_] = field(default_factory=lambda: np.array(False))
    rough: NDArray[np.bool_] = field(default_factory=lambda: np.array(False))  # A loose or very bad surface.
    # A two-way road's limit from target to source. It is not stored: `split_by_direction` makes a road of each way.
    backward_maxspeed_kmh: NDArray[np.float64] = field(default_factory=lambda: np.array(np.nan))
    # A two-way road whose directions differ in speed is a pair of one-way roads, marked n and -n. Others have 0.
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


Table = TypeVar("Table", Junctions, Roads)


def take(table: Table, rows: NDArray[Any]) -> Table:
    return type(table)(**{column.name: getattr(table, column.name)[rows] for column in fields(table)})


def joined(first: Table, second: Table) -> Table:
    names = [column.name for column in fields(first)]
    return type(first)(**{name: np.concatenate([getattr(first, name), getattr(second, name)]) for name in names})
