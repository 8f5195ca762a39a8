"""Boxes in degrees, and clipping a network to one."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from typing import Self

import numpy as np
import shapely
from numpy.typing import NDArray

from uroad_db.errors import UroadError
from uroad_db.network.graph import RoadGraph, take

_FIX = "Give west,south,east,north, such as -118.7,33.69,-117.7,34.35."


@dataclass(frozen=True)
class Box:
    """Its border counts as inside."""

    west: float
    south: float
    east: float
    north: float

    @classmethod
    def checked(cls, sides: str | Sequence[float]) -> Self:
        """From four numbers, or from text that has commas between them."""
        try:
            west, south, east, north = map(float, sides.split(",") if isinstance(sides, str) else sides)
        except (TypeError, ValueError):
            raise UroadError(f"{sides!r} is not a box: it must be four numbers. {_FIX}") from None
        box = cls(west, south, east, north)
        if not WORLD.contains(np.array([west, east]), np.array([south, north])).all():
            fault = "longitudes run from -180 to 180 and latitudes from -90 to 90"
        elif west >= east:
            fault = "west must be less than east"
        elif south >= north:
            fault = "south must be less than north"
        else:
            return box
        raise UroadError(f"{box} is not a box: {fault}. {_FIX}")

    def __str__(self) -> str:
        return ",".join(f"{side:.10g}" for side in (self.west, self.south, self.east, self.north))

    def contains(self, lon: NDArray[np.float64], lat: NDArray[np.float64]) -> NDArray[np.bool_]:
        """NaN lies in no box."""
        return (self.west <= lon) & (lon <= self.east) & (self.south <= lat) & (lat <= self.north)

    def covers(self, geometries: NDArray[np.object_]) -> NDArray[np.bool_]:
        """Whether each geometry has all its points in the box. None has no point outside."""
        points, owner = shapely.get_coordinates(geometries, return_index=True)
        covered = np.ones(len(geometries), dtype=np.bool_)
        covered[owner[~self.contains(points[:, 0], points[:, 1])]] = False
        return covered


WORLD = Box(-180, -90, 180, 90)


def clip(graph: RoadGraph, box: Box, notify: Callable[[str], None]) -> RoadGraph:
    """Keep the junctions in the box, and the roads that never leave it."""
    roads = graph.roads
    inside = box.contains(graph.junctions.lon, graph.junctions.lat)
    kept = inside[roads.source] & inside[roads.target] & box.covers(roads.geometry)
    if not (public := kept[~roads.private]).all():
        notify(f"Left out {np.count_nonzero(~public):,} of {len(public):,} roads: not wholly inside the box.")
    position = np.cumsum(inside) - 1
    renumbered = replace(roads, source=position[roads.source], target=position[roads.target])
    return replace(graph, junctions=take(graph.junctions, inside), roads=take(renumbered, kept))
