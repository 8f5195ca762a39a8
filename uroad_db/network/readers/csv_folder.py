"""Read a folder that holds nodes.csv and edges.csv."""

import math
import re
from collections.abc import Callable
from functools import partial
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from uroad_db.errors import UroadError
from uroad_db.feedback import counted
from uroad_db.network.graph import Junctions, RoadGraph, Roads
from uroad_db.network.readers.box import WORLD
from uroad_db.network.readers.csv_columns import Columns, Layout, read_columns
from uroad_db.network.readers.road_speeds import PLAUSIBLE_SPEEDS, is_plausible, limit_kmh
from uroad_db.network.readers.rows import ID_RANGE, parse_lines
from uroad_db.tabular import DecimalMark, decimal_mark_of, parse_number

_NODES = Layout(
    required={"id": ["node_id"], "lon": ["longitude", "lng", "long", "x"], "lat": ["latitude", "y"]},
    optional={},
)
_EDGES = Layout(
    required={"id": ["edge_id", "gid"], "source": ["from", "u"], "target": ["to", "v"]},
    optional={
        "length_m": ["lengthm"],
        "oneway": ["one_way"],
        "highway": [],
        "name": [],
        "geometry": ["wkt", "geom"],
        "speed_kmh": ["speed_kph"],
        "maxspeed_kmh": ["maxspeed"],
    },
)

# Data frames write 12.0 for 12. An exponent is refused, because the digits that it hides are lost.
_ID = re.compile(r"([+-]?[0-9]{1,30})(?:[.,]0)?")
_DIRECTIONS = {
    **dict.fromkeys(("1", "1.0", "1,0", "yes", "y", "true", "t"), 1),
    **dict.fromkeys(("0", "0.0", "0,0", "no", "n", "false", "f", ""), 0),
    **dict.fromkeys(("-1", "-1.0", "-1,0"), -1),
}
_DEGREES_FIX = "Give WGS 84 degrees, and check that longitude and latitude are not swapped."


def read_csv_folder(folder: Path, encoding: str | None, notify: Callable[[str], None]) -> RoadGraph:
    nodes_path, edges_path = _find_file(folder, "nodes"), _find_file(folder, "edges")
    nodes = read_columns(nodes_path, _NODES, encoding, notify)
    junctions = Junctions(_unique_ids(nodes), _degrees(nodes, "lon", 180), _degrees(nodes, "lat", 90))

    edges = read_columns(edges_path, _EDGES, encoding, notify)
    start, end = (_positions(edges, column, junctions, nodes_path) for column in ("source", "target"))
    direction = np.array(edges.parse("oneway", _direction, "Give 1 for source to target only, or 0 for both."))
    roads = Roads(
        id=_unique_ids(edges),
        source=np.where(direction < 0, end, start),
        target=np.where(direction < 0, start, end),
        oneway=direction != 0,
        length_m=_lengths_m(edges, nodes),
        maxspeed_kmh=_limits_kmh(edges, notify),
        highway=np.array([text and text.lower() for text in edges.texts("highway")], dtype=np.object_),
        name=np.array(edges.texts("name"), dtype=np.object_),
        geometry=_geometry(edges),
        speed_kmh=np.array(edges.parse("speed_kmh", _speed_kmh, "Correct it, or leave it empty.")),
    )
    return RoadGraph(junctions, roads)


def _find_file(folder: Path, stem: str) -> Path:
    found = sorted(path for path in folder.iterdir() if path.name.lower() in (f"{stem}.csv", f"{stem}.csv.gz"))
    if not found:
        raise UroadError(f"{folder} has no {stem}.csv or {stem}.csv.gz. Add it, or give the path of a map file.")
    if len(found) > 1:
        raise UroadError(f"{folder} has both {found[0].name} and {found[1].name}. Remove one.")
    return found[0]


def _ids(table: Columns, column: str) -> NDArray[np.int64]:
    return np.array(table.parse(column, _id, "Give a whole number with all its digits."), dtype=np.int64)


def _id(text: str) -> int:
    match = _ID.fullmatch(text)
    if match is None or (number := int(match[1])) not in ID_RANGE:
        raise ValueError("is not a 64-bit integer")
    return number


def _unique_ids(table: Columns) -> NDArray[np.int64]:
    ids = _ids(table, "id")
    repeated = np.ones(len(ids), dtype=np.bool_)
    repeated[np.unique(ids, return_index=True)[1]] = False
    table.refuse(repeated, "id", "is the id of an earlier row", "Give each row an id of its own.")
    return ids


def _positions(edges: Columns, column: str, junctions: Junctions, nodes_path: Path) -> NDArray[np.int64]:
    ids = _ids(edges, column)
    unknown = ~np.isin(ids, junctions.id)
    edges.refuse(unknown, column, f"is not an id in {nodes_path.name}", "Add the node, or remove the edge.")
    order = np.argsort(junctions.id)
    return order[np.searchsorted(junctions.id, ids, sorter=order)]


def _degrees(nodes: Columns, column: str, limit: int) -> NDArray[np.float64]:
    degrees = np.array(nodes.parse(column, partial(parse_number, thousands=False), _DEGREES_FIX))
    nodes.refuse(np.abs(degrees) > limit, column, f"is not between -{limit} and {limit}", _DEGREES_FIX)
    return degrees


def _direction(text: str) -> int:
    if (direction := _DIRECTIONS.get(text.lower())) is None:
        raise ValueError("is not a direction")
    return direction


def _lengths_m(edges: Columns, nodes: Columns) -> NDArray[np.float64]:
    # The rest of the column settles whether 1,234 has decimals; failing that, the coordinates do.
    mark = _decimal_mark(edges, "length_m", thousands=True) or _decimal_mark(nodes, "lon", thousands=False)
    fix = "Give metres, or leave it empty to have the road measured."
    lengths_m = np.array(edges.parse("length_m", lambda text: parse_number(text, mark) if text else math.nan, fix))
    edges.refuse(lengths_m < 0, "length_m", "is negative", fix)
    return lengths_m


def _decimal_mark(table: Columns, column: str, *, thousands: bool) -> DecimalMark | None:
    marks = (decimal_mark_of(cell, thousands=thousands) for cell in table.cells.get(column, ()))
    return next(filter(None, marks), None)


def _speed_kmh(text: str) -> float:
    if not text:
        return math.nan
    if not is_plausible(speed_kmh := parse_number(text, thousands=False)):
        raise ValueError(f"is not a speed {PLAUSIBLE_SPEEDS}")
    return speed_kmh


def _limits_kmh(edges: Columns, notify: Callable[[str], None]) -> NDArray[np.float64]:
    """A limit that cannot be read is no fault, since maps hold many such as `none` and `signals`."""
    texts = edges.texts("maxspeed_kmh")
    limits_kmh = np.array([limit_kmh(text) for text in texts])
    if unread := [row for row in np.flatnonzero(np.isnan(limits_kmh)) if texts[row]]:
        notify(
            f"{edges.path.name}: ignored the speed limit of {counted(len(unread), 'road')}, as it is not one number "
            f"{PLAUSIBLE_SPEEDS}. The first is on line {edges.lines[unread[0]]}."
        )
    return limits_kmh


def _geometry(edges: Columns) -> NDArray[np.object_]:
    lines, unreadable = parse_lines(edges.texts("geometry"))
    fix = "Give LINESTRING(lon lat, lon lat, ...), or leave it empty for a straight road."
    edges.refuse(unreadable, "geometry", "is not one line in WKT", fix)
    edges.refuse(~WORLD.covers(lines), "geometry", "has a point out of range", _DEGREES_FIX)
    return lines
