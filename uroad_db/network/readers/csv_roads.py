"""The optional columns of edges.csv."""

import math
from collections.abc import Callable
from functools import partial

import numpy as np
from numpy.typing import NDArray

from uroad_db.feedback import counted
from uroad_db.importing.formats import DecimalMark, decimal_mark_of, parse_number
from uroad_db.network.readers import osm_tags
from uroad_db.network.readers.box import WORLD
from uroad_db.network.readers.csv_columns import Columns
from uroad_db.network.readers.directions import OnewayLetters, oneway_meanings, open_by_cost
from uroad_db.network.readers.road_speeds import PLAUSIBLE_SPEEDS, is_plausible, limit_kmh
from uroad_db.network.readers.rows import parse_lines

DEGREES_FIX = "Give WGS 84 degrees, and check that longitude and latitude are not swapped."


def read_directions(edges: Columns, letters: OnewayLetters | None, notify: Callable[[str], None]) -> NDArray[np.bool_]:
    """A row for each edge: whether it is open from source to target, and back. Either kind of column can close one."""
    texts = [text or "" for text in edges.texts("oneway")]
    meanings = oneway_meanings(str(edges.path), texts, letters)
    unknown = np.array([text.lower() not in meanings for text in texts], dtype=np.bool_)
    edges.refuse(unknown, "oneway", "is not a direction", "Give 1 for source to target only, or 0 for both.")
    is_open = np.array([meanings[text.lower()] for text in texts], dtype=np.bool_).reshape(-1, 2)

    cost, reverse_cost = _costs(edges, "cost"), _costs(edges, "reverse_cost")
    if np.isnan(cost).all() or np.isnan(reverse_cost).all():  # Then there is nothing to compare with.
        is_open &= ~np.column_stack([(costs < 0) | (costs == np.inf) for costs in (cost, reverse_cost)])
    else:
        is_open &= open_by_cost(np.column_stack([cost, reverse_cost]), notify)
    return is_open


def _costs(edges: Columns, column: str) -> NDArray[np.float64]:
    mark = _decimal_mark(edges, column, thousands=True)

    def cost(text: str) -> float:
        is_word = text.lower().lstrip("+-") in ("", "nan", "inf", "infinity")
        return float(text or "nan") if is_word else parse_number(text, mark)

    return np.array(edges.parse(column, cost, "Give a number, which is negative to close that direction."))


def read_no_stopping(edges: Columns) -> NDArray[np.bool_]:
    columns = [edges.parse(key, osm_tags.forbids_stopping, "") for key in osm_tags.NO_STOPPING_KEYS]
    return np.asarray(np.any(columns, axis=0))


def read_rough(edges: Columns) -> NDArray[np.bool_]:
    columns = [edges.parse(key, partial(osm_tags.is_rough, key), "") for key in osm_tags.SURFACE_KEYS]
    return np.asarray(np.any(columns, axis=0))


def read_private(edges: Columns, notify: Callable[[str], None]) -> NDArray[np.bool_]:
    values = edges.parse("access", str.lower, "")
    others = set(values) - osm_tags.PRIVATE_ACCESS - {""}
    if unknown := sorted(value for value in others if not osm_tags.allows_cars(value)):
        notify(
            f"{edges.path.name}: the column access has {counted(len(unknown), 'unknown value')}, such as "
            f"{unknown[0][:60]!r}. Those roads stay open; write private to close one."
        )
    return np.array([value in osm_tags.PRIVATE_ACCESS for value in values], dtype=np.bool_)


def read_lengths_m(edges: Columns, nodes: Columns) -> NDArray[np.float64]:
    # The rest of the column settles whether 1,234 has decimals; failing that, the coordinates do.
    mark = _decimal_mark(edges, "length_m", thousands=True) or _decimal_mark(nodes, "lon", thousands=False)
    fix = "Give metres, or leave it empty to have the road measured."
    lengths_m = np.array(edges.parse("length_m", lambda text: parse_number(text, mark) if text else math.nan, fix))
    edges.refuse(lengths_m < 0, "length_m", "is negative", fix)
    return lengths_m


def _decimal_mark(table: Columns, column: str, *, thousands: bool) -> DecimalMark | None:
    marks = (decimal_mark_of(cell, thousands=thousands) for cell in table.cells.get(column, ()))
    return next(filter(None, marks), None)


def read_speeds_kmh(edges: Columns) -> NDArray[np.float64]:
    return np.array(edges.parse("speed_kmh", _speed_kmh, "Correct it, or leave it empty."))


def _speed_kmh(text: str) -> float:
    if not text:
        return math.nan
    if not is_plausible(speed_kmh := parse_number(text, thousands=False)):
        raise ValueError(f"is not a speed {PLAUSIBLE_SPEEDS}")
    return speed_kmh


def read_limits_kmh(edges: Columns, notify: Callable[[str], None]) -> NDArray[np.float64]:
    """Two rows: the limits from source to target, and those back.

    A limit that cannot be read is no fault, since maps hold many such as `none` and `signals`.
    """
    plain = edges.texts("maxspeed_kmh")
    texts = [
        [own or common for own, common in zip(edges.texts(f"maxspeed_{side}"), plain, strict=True)]
        for side in osm_tags.SIDES
    ]
    limits_kmh = np.array([[limit_kmh(text) for text in side] for side in texts])
    is_given = np.array([[bool(text) for text in side] for side in texts], dtype=np.bool_)
    if unread := np.flatnonzero((is_given & np.isnan(limits_kmh)).any(axis=0)).tolist():
        notify(
            f"{edges.path.name}: ignored the speed limit of {counted(len(unread), 'road')}, as it is not one number "
            f"{PLAUSIBLE_SPEEDS}. The first is on line {edges.lines[unread[0]]}."
        )
    return limits_kmh


def read_geometry(edges: Columns) -> NDArray[np.object_]:
    lines, unreadable = parse_lines(edges.texts("geometry"))
    fix = "Give LINESTRING(lon lat, lon lat, ...), or leave it empty for a straight road."
    edges.refuse(unreadable, "geometry", "is not one line in WKT", fix)
    edges.refuse(~WORLD.covers(lines), "geometry", "has a point out of range", DEGREES_FIX)
    return lines
