"""Turn what a source gives road by road into the arrays of `Roads`."""

import re
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
import shapely
from numpy.typing import NDArray

from uroad_db.network.graph import Roads

ID_RANGE = range(-(2**63), 2**63)
_LINE = re.compile(r"\s*(MULTI)?LINESTRING", re.IGNORECASE)
_EMPTY = re.compile(r"[A-Z ]{1,30} EMPTY", re.IGNORECASE)


class RoadRow(NamedTuple):
    """The fields of `Roads`, but for the geometry, which is much quicker to parse all at once."""

    id: int
    source: int
    target: int
    oneway: bool
    length_m: float
    maxspeed_kmh: float
    backward_maxspeed_kmh: float
    rough: bool
    highway: str | None
    name: str | None
    speed_kmh: float
    no_stopping: bool
    private: bool


def roads_from_rows(rows: Sequence[RoadRow], geometry: NDArray[np.object_]) -> Roads:
    return Roads(
        id=np.array([row.id for row in rows], dtype=np.int64),
        source=np.array([row.source for row in rows], dtype=np.int64),
        target=np.array([row.target for row in rows], dtype=np.int64),
        oneway=np.array([row.oneway for row in rows], dtype=np.bool_),
        length_m=np.array([row.length_m for row in rows], dtype=np.float64),
        maxspeed_kmh=np.array([row.maxspeed_kmh for row in rows], dtype=np.float64),
        backward_maxspeed_kmh=np.array([row.backward_maxspeed_kmh for row in rows], dtype=np.float64),
        rough=np.array([row.rough for row in rows], dtype=np.bool_),
        highway=np.array([row.highway for row in rows], dtype=np.object_),
        name=np.array([row.name for row in rows], dtype=np.object_),
        geometry=geometry,
        speed_kmh=np.array([row.speed_kmh for row in rows], dtype=np.float64),
        no_stopping=np.array([row.no_stopping for row in rows], dtype=np.bool_),
        private=np.array([row.private for row in rows], dtype=np.bool_),
    )


def parse_lines(wkt: Sequence[str | None]) -> tuple[NDArray[np.object_], NDArray[np.bool_]]:
    """Return 2D lines, None where there is no text, and a mask of the texts that are not one line."""
    is_given = np.array([bool(text and not _EMPTY.fullmatch(text)) for text in wkt], dtype=np.bool_)
    # GEOS never sees another kind of shape: it reads collections by recursion, and crashes on deep ones.
    texts = np.array([text if text and _LINE.match(text) else None for text in wkt], dtype=np.object_)
    with np.errstate(invalid="ignore", over="ignore"):  # The caller's range check names NaN coordinates.
        lines = as_lines(shapely.from_wkt(texts, on_invalid="ignore"))
    return lines, is_given & shapely.is_missing(lines)


def as_lines(geometries: NDArray[np.object_]) -> NDArray[np.object_]:
    """Return 2D lines, with None in place of anything that is not one line."""
    lines = geometries.copy()
    # GIS programs export every line as a multi-line of one part.
    wrapped = shapely.get_type_id(lines) == shapely.GeometryType.MULTILINESTRING
    wrapped &= shapely.get_num_geometries(lines) == 1
    lines[wrapped] = shapely.get_geometry(lines[wrapped], 0)
    lines[(shapely.get_type_id(lines) != shapely.GeometryType.LINESTRING) | shapely.is_empty(lines)] = None
    raised = shapely.get_coordinate_dimension(lines) > 2
    lines[raised] = shapely.force_2d(lines[raised])
    return lines
