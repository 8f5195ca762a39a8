"""What the readers share for building roads from rows: the row itself, its geometry and its directions."""

import re
from collections.abc import Iterable, Sequence
from dataclasses import replace
from typing import Any, Literal, NamedTuple, TypeAlias, get_type_hints

import numpy as np
import shapely
from numpy.typing import NDArray

from uroad_db.errors import UroadError
from uroad_db.feedback import Notify, counted
from uroad_db.network.graph import Junctions, Roads, take
from uroad_db.network.readers.osm_tags import FASTEST_KMH, ONEWAY_DIRECTIONS, PLAUSIBLE_SPEEDS, SLOWEST_KMH

ID_RANGE = range(-(2**63), 2**63)
_DTYPES = {int: np.int64, float: np.float64, bool: np.bool_}


class RoadRow(NamedTuple):
    """One road, with the fields of `Roads`. Its geometry is kept apart, since parsing all lines at once is quicker."""

    id: int
    oneway: bool
    maxspeed_kmh: float
    backward_maxspeed_kmh: float
    rough: bool
    highway: str | None
    name: str | None
    no_stopping: bool
    private: bool
    length_m: float = np.nan
    speed_kmh: float = np.nan
    source: int = -1  # A reader may set the ends later, on the arrays.
    target: int = -1


def roads_from_rows(rows: Sequence[RoadRow], geometry: NDArray[np.object_]) -> Roads:
    columns: dict[str, NDArray[Any]] = {
        name: np.array([row[position] for row in rows], dtype=_DTYPES.get(kind, np.object_))
        for position, (name, kind) in enumerate(get_type_hints(RoadRow).items())
    }
    return Roads(**columns, geometry=geometry)


def junctions_at_ends(ends: Junctions) -> tuple[Junctions, NDArray[np.int64]]:
    """Given the source of each road and then each target, returns the distinct junctions and two rows of positions."""
    _, first_use, position = np.unique(ends.id, return_index=True, return_inverse=True)
    return take(ends, first_use), position.reshape(2, -1)


def without_absurd_speeds(roads: Roads, notify: Notify) -> Roads:
    """Makes implausible speeds unknown, with a notice. A program may write such a value, like 0, for `not known`."""
    absurd = (roads.speed_kmh < SLOWEST_KMH) | (roads.speed_kmh > FASTEST_KMH)
    if absurd.any():
        first = absurd.argmax()
        notify(
            f"Ignored the speed of {counted(int(absurd.sum()), 'road')}, as it is not {PLAUSIBLE_SPEEDS}. "
            f"Road {roads.id[first]} has {roads.speed_kmh[first]:g}."
        )
    return replace(roads, speed_kmh=np.where(absurd, np.nan, roads.speed_kmh))


# --- Geometry ---


_LINE = re.compile(r"\s*(MULTI)?LINESTRING", re.IGNORECASE)
_EMPTY = re.compile(r"[A-Z ]{1,30} EMPTY", re.IGNORECASE)


def parse_lines(wkt: Sequence[str | None]) -> tuple[NDArray[np.object_], NDArray[np.bool_]]:
    """Parses WKT. Returns 2D lines, with None for an empty text, and a mask of the texts that are not one line."""
    is_given = np.array([bool(text and not _EMPTY.fullmatch(text)) for text in wkt], dtype=np.bool_)
    # Only lines are passed to GEOS, because it crashes on deeply nested collections.
    texts = np.array([text if text and _LINE.match(text) else None for text in wkt], dtype=np.object_)
    with np.errstate(invalid="ignore", over="ignore"):  # The caller's range check reports NaN coordinates.
        lines = as_lines(shapely.from_wkt(texts, on_invalid="ignore"))
    return lines, is_given & shapely.is_missing(lines)


def as_lines(geometries: NDArray[np.object_]) -> NDArray[np.object_]:
    """Returns 2D lines, with None in place of anything that is not one line."""
    lines = geometries.copy()
    # GIS programs export every line as a multi-line of one part.
    wrapped = shapely.get_type_id(lines) == shapely.GeometryType.MULTILINESTRING
    wrapped &= shapely.get_num_geometries(lines) == 1
    lines[wrapped] = shapely.get_geometry(lines[wrapped], 0)
    lines[(shapely.get_type_id(lines) != shapely.GeometryType.LINESTRING) | shapely.is_empty(lines)] = None
    has_height = shapely.get_coordinate_dimension(lines) > 2
    lines[has_height] = shapely.force_2d(lines[has_height])
    return lines


# --- Which directions are open, by a `oneway` column or by costs ---


OnewayLetters: TypeAlias = Literal["true-false", "from-to"]
Directions: TypeAlias = tuple[bool, bool]  # Whether a car may go from source to target, and back.

BOTH, _FORWARD, _BACKWARD, _NEITHER = (True, True), (True, False), (False, True), (False, False)
_PROHIBITIVE_COST_RATIO = 100

_WORDS = {
    **ONEWAY_DIRECTIONS,
    **dict.fromkeys(("1.0", "1,0", "y", "ft"), _FORWARD),
    **dict.fromkeys(("-1.0", "-1,0", "tf"), _BACKWARD),
    **dict.fromkeys(("0.0", "0,0", "b", ""), BOTH),
}
# Geofabrik, HERE and Esri name the end at which a car starts: the From node, the To node, Both or Neither.
# So F and T are ambiguous, but these values occur only in that convention.
_FROM_TO_WORDS = {"b", "ft", "tf"}
_LETTERS: dict[str, dict[str, Directions]] = {
    "true-false": {"t": _FORWARD, "f": BOTH, "n": BOTH},
    "from-to": {"f": _FORWARD, "t": _BACKWARD, "n": _NEITHER},
}


def oneway_meanings(source: str, cells: Iterable[str], letters: OnewayLetters | None) -> dict[str, Directions]:
    """Returns the directions that each value of a `oneway` column stands for, by the value in lower case.

    Unless `letters` says how to read F, T and N, the column's other values decide: `B` means from-to, for example,
    and `1` means true-false.
    """
    if letters is None:
        values = set(cells)
        others = {value.lower() for value in values} & _WORDS.keys() - {""}
        from_to, true_false = bool(others & _FROM_TO_WORDS), bool(others - _FROM_TO_WORDS)
        # Small t and f are how PostgreSQL writes true and false.
        ambiguous = {"F", "T", "N", "f", "t", "n"} if from_to else {"F", "T"}
        if from_to == true_false and values & ambiguous:
            raise UroadError(
                f"{source}: in the column oneway, F and T could be false and true, or the end that a car starts "
                "from. Say which with --oneway-letters true-false (T is one-way, F two-way) or --oneway-letters "
                "from-to (F is source to target only, T target to source only)."
            )
        letters = "from-to" if from_to else "true-false"
    if letters not in _LETTERS:
        raise UroadError(f"oneway_letters is {letters!r}. Give {' or '.join(_LETTERS)}.")
    return _WORDS | _LETTERS[letters]


def open_by_cost(costs: NDArray[np.float64], notify: Notify) -> NDArray[np.bool_]:
    """Returns a row of `Directions` for each row of cost and reverse cost. A missing cost is NaN, and closes its side.

    pgRouting closes a direction with a negative cost. Its older guides, and osm2po, use a huge one instead.
    """
    opposite = costs[:, ::-1]
    prohibitive = (costs == np.inf) | ((opposite > 0) & (costs / _PROHIBITIVE_COST_RATIO >= opposite))
    if count := int(prohibitive.any(axis=1).sum()):
        notify(
            f"Closed a direction of {counted(count, 'road')}, where its cost is infinite or at least "
            f"{_PROHIBITIVE_COST_RATIO} times the other direction's."
        )
    return np.asarray((costs >= 0) & ~prohibitive)
