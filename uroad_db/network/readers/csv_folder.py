"""Reads a road network from a folder that holds nodes.csv and edges.csv."""

import math
import re
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from functools import partial
from itertools import islice
from pathlib import Path
from typing import TypeVar

import numpy as np
from numpy.typing import NDArray

from uroad_db.errors import UroadError
from uroad_db.feedback import Notify, counted
from uroad_db.importing.formats.cells import (
    Cell,
    DecimalMark,
    Row,
    cell_text,
    decimal_mark_of,
    normalise_header,
    parse_number,
)
from uroad_db.importing.formats.limits import MAX_TITLE_ROWS
from uroad_db.importing.formats.table import open_table
from uroad_db.network.graph import WORLD, Junctions, RoadGraph, Roads, take
from uroad_db.network.readers import osm_tags
from uroad_db.network.readers.osm_tags import NO_STOPPING_KEYS, PLAUSIBLE_SPEEDS, SURFACE_KEYS, is_plausible, limit_kmh
from uroad_db.network.readers.rows import ID_RANGE, OnewayLetters, oneway_meanings, open_by_cost, parse_lines

_T = TypeVar("_T")

_MAX_SHOWN_CHARS = 60
_MAX_REPEATED_IDS = 10_000

# Data frames write 12.0 for 12. An exponent is refused, because the digits that it hides are lost.
_ID = re.compile(r"([+-]?[0-9]{1,30})(?:[.,]0)?")
_DEGREES_FIX = "Give WGS 84 degrees, and check that longitude and latitude are not swapped."

# The columns that each file may have, with the other names that they go by.
_ColumnNames = Mapping[str, Sequence[str]]
_NODE_COLUMNS = {"id": ["node_id"], "lon": ["longitude", "lng", "long", "x"], "lat": ["latitude", "y"]}
_EDGE_COLUMNS: _ColumnNames = {
    "id": ["edge_id", "gid"],
    "source": ["from", "u"],
    "target": ["to", "v"],
    "length_m": ["lengthm"],
    "oneway": ["one_way"],
    "highway": [],
    "name": [],
    "geometry": ["wkt", "geom"],
    "speed_kmh": ["speed_kph"],
    "maxspeed_kmh": ["maxspeed"],
    "maxspeed_forward": [],
    "maxspeed_backward": [],
    "cost": [],
    "reverse_cost": ["rcost", "reverse_co"],  # A shapefile cuts names to ten letters.
    **dict.fromkeys(("access", *NO_STOPPING_KEYS, *SURFACE_KEYS), ()),
}
_REQUIRED_COLUMNS = ("id", "lon", "lat", "source", "target")


@dataclass(frozen=True)
class _CsvColumns:
    """The cells of a CSV file, by column. An error names the file, the line, the column and the value."""

    path: Path
    lines: list[int]
    cells: dict[str, list[Cell]]

    def parse(self, column: str, parse_cell: Callable[[str], _T], fix: str = "") -> list[_T]:
        """Applies `parse_cell` to each trimmed cell, taking an absent column as blank.

        `parse_cell` refuses a cell with a ValueError that gives the reason, and `fix` tells the user what to do.
        """
        if column not in self.cells:
            return [parse_cell("")] * len(self.lines)
        values = []
        try:
            for cell in self.cells[column]:
                values.append(parse_cell((cell if isinstance(cell, str) else cell_text(cell)).strip()))
        except ValueError as error:
            raise self._error(len(values), column, str(error), fix) from None
        return values

    def texts(self, column: str) -> list[str | None]:
        return self.parse(column, _text, "Remove it.")

    def refuse(self, bad: NDArray[np.bool_], column: str, reason: str, fix: str) -> None:
        """Raises an error for the first row that is marked in `bad`, if there is one."""
        if bad.any():
            count = np.count_nonzero(bad)
            tally = f" ({count:,} rows have this problem)" if count > 1 else ""
            raise self._error(int(bad.argmax()), column, reason + tally, fix)

    def _error(self, row: int, column: str, reason: str, fix: str) -> UroadError:
        value = cell_text(self.cells[column][row])
        shown = value if len(value) <= _MAX_SHOWN_CHARS else f"{value[:_MAX_SHOWN_CHARS]}..."
        return UroadError(f"{self.path}, line {self.lines[row]}, column {column}: {shown!r} {reason}. {fix}")


def read_csv_folder(folder: Path, encoding: str | None, letters: OnewayLetters | None, notify: Notify) -> RoadGraph:
    nodes_path, edges_path = _find_file(folder, "nodes"), _find_file(folder, "edges")
    nodes = _read_columns(nodes_path, _NODE_COLUMNS, encoding, notify)
    junctions = Junctions(_unique_ids(nodes), _degrees(nodes, "lon", 180), _degrees(nodes, "lat", 90))

    edges = _read_columns(edges_path, _EDGE_COLUMNS, encoding, notify)
    start, end = (_positions(edges, column, junctions, nodes_path) for column in ("source", "target"))
    forward, backward = _read_directions(edges, letters, notify).T
    forward_kmh, backward_kmh = _read_limits_kmh(edges, notify)
    roads = Roads(
        id=_unique_ids(edges),
        source=np.where(forward, start, end),
        target=np.where(forward, end, start),
        oneway=forward != backward,
        length_m=_read_lengths_m(edges, nodes),
        maxspeed_kmh=np.where(forward, forward_kmh, backward_kmh),
        backward_maxspeed_kmh=backward_kmh,
        rough=np.any([edges.parse(key, partial(osm_tags.is_rough, key)) for key in SURFACE_KEYS], axis=0),
        highway=np.array([text and text.lower() for text in edges.texts("highway")], dtype=np.object_),
        name=np.array(edges.texts("name"), dtype=np.object_),
        geometry=_read_geometry(edges),
        speed_kmh=np.array(edges.parse("speed_kmh", _speed_kmh, "Correct it, or leave it empty.")),
        no_stopping=np.any([edges.parse(key, osm_tags.forbids_stopping) for key in NO_STOPPING_KEYS], axis=0),
        private=_read_private(edges, notify),
    )
    if closed_count := int(np.count_nonzero(~(forward | backward) | roads.private)):
        notify(f"No route uses {counted(closed_count, 'edge')}: private, or closed in both directions.")
    return RoadGraph(junctions, take(roads, forward | backward | roads.private))


def _find_file(folder: Path, stem: str) -> Path:
    found = sorted(path for path in folder.iterdir() if path.name.lower() in (f"{stem}.csv", f"{stem}.csv.gz"))
    if not found:
        raise UroadError(f"{folder} has no {stem}.csv or {stem}.csv.gz. Add it, or give the path of a map file.")
    if len(found) > 1:
        raise UroadError(f"{folder} has both {found[0].name} and {found[1].name}. Remove one.")
    return found[0]


# --- From a file to its columns ---


def _read_columns(path: Path, names: _ColumnNames, encoding: str | None, notify: Notify) -> _CsvColumns:
    with open_table(path, encoding=encoding, notify=notify) as table:
        rows = table.rows()
        header, positions = _find_header(path, rows, names)
        columns = _CsvColumns(path, [], {column: [] for column in positions})
        destinations = [(columns.cells[column].append, position) for column, position in positions.items()]
        ids: set[Cell] = set()
        for count, (line, cells) in enumerate(rows, start=1):
            ids.update(cells[positions["id"] : positions["id"] + 1])
            if count - len(ids) > _MAX_REPEATED_IDS:  # A packed file could repeat one row until memory runs out.
                raise UroadError(
                    f"{path}, line {line}: over {_MAX_REPEATED_IDS:,} rows so far lack an id or repeat that of an "
                    "earlier row. Give each row an id of its own."
                )
            if cells == header:  # Files joined end to end repeat it.
                continue
            if len(cells) != len(header):
                cells = _fit_to_header(path, line, cells, len(header))
            columns.lines.append(line)
            for append, position in destinations:
                append(cells[position])

    # Without this notice, a misspelt optional column would silently change every route.
    unused = [cell_text(cell).strip() for i, cell in enumerate(header) if i not in positions.values()]
    if any(unused):
        notify(f"{path.name}: ignored the columns {', '.join(filter(None, unused))}.")
    return columns


def _find_header(path: Path, rows: Iterator[Row], names: _ColumnNames) -> tuple[list[Cell], dict[str, int]]:
    """Consumes rows up to the header. Returns the header, and the position of each known column in it."""
    fewest_missing = required = [column for column in names if column in _REQUIRED_COLUMNS]
    for line, cells in islice(rows, MAX_TITLE_ROWS + 1):
        found = _match_columns(cells, names)
        missing = [column for column in required if column not in found]
        if missing:
            fewest_missing = min(fewest_missing, missing, key=len)
            continue
        for column, positions in found.items():
            if len(positions) > 1:
                raise UroadError(f"{path}, line {line}: there are two columns for {column}. Remove one.")
        return cells, {column: positions[0] for column, positions in found.items()}
    raise UroadError(f"{path} has no column {', '.join(fewest_missing)}. Its header must name {', '.join(required)}.")


def _match_columns(cells: list[Cell], names: _ColumnNames) -> dict[str, list[int]]:
    """Returns the positions at which each column is named in this row. Its own name wins over its other names."""
    headings = [normalise_header(cell) for cell in cells]
    found = {}
    for column, other_names in names.items():
        accepted = [column] if column in headings else other_names
        if positions := [i for i, heading in enumerate(headings) if heading in accepted]:
            found[column] = positions
    return found


def _fit_to_header(path: Path, line: int, cells: list[Cell], width: int) -> list[Cell]:
    if any(cell_text(cell).strip() for cell in cells[width:]):
        raise UroadError(
            f"{path}, line {line}: {len(cells)} cells under a header of {width}. "
            "Put double quotes around any value that holds the delimiter, such as a geometry."
        )
    return cells + [None] * (width - len(cells))


def _text(text: str) -> str | None:
    if "\0" in text:
        raise ValueError("holds a NUL character")
    return text or None


# --- From columns to arrays ---


def _ids(table: _CsvColumns, column: str) -> NDArray[np.int64]:
    return np.array(table.parse(column, _id, "Give a whole number with all its digits."), dtype=np.int64)


def _id(text: str) -> int:
    match = _ID.fullmatch(text)
    if match is None or (number := int(match[1])) not in ID_RANGE:
        raise ValueError("is not a 64-bit integer")
    return number


def _unique_ids(table: _CsvColumns) -> NDArray[np.int64]:
    ids = _ids(table, "id")
    repeated = np.ones(len(ids), dtype=np.bool_)
    repeated[np.unique(ids, return_index=True)[1]] = False
    table.refuse(repeated, "id", "is the id of an earlier row", "Give each row an id of its own.")
    return ids


def _positions(edges: _CsvColumns, column: str, junctions: Junctions, nodes_path: Path) -> NDArray[np.int64]:
    ids = _ids(edges, column)
    unknown = ~np.isin(ids, junctions.id)
    edges.refuse(unknown, column, f"is not an id in {nodes_path.name}", "Add the node, or remove the edge.")
    order = np.argsort(junctions.id)
    return order[np.searchsorted(junctions.id, ids, sorter=order)]


def _degrees(nodes: _CsvColumns, column: str, limit: int) -> NDArray[np.float64]:
    degrees = np.array(nodes.parse(column, partial(parse_number, thousands=False), _DEGREES_FIX))
    nodes.refuse(np.abs(degrees) > limit, column, f"is not between -{limit} and {limit}", _DEGREES_FIX)
    return degrees


def _read_directions(edges: _CsvColumns, letters: OnewayLetters | None, notify: Notify) -> NDArray[np.bool_]:
    """Returns a row of `Directions` for each edge. Either the `oneway` column or the costs can close one."""
    texts = [text or "" for text in edges.texts("oneway")]
    meanings = oneway_meanings(str(edges.path), texts, letters)
    unknown = np.array([text.lower() not in meanings for text in texts], dtype=np.bool_)
    edges.refuse(unknown, "oneway", "is not a direction", "Give 1 for source to target only, or 0 for both.")
    is_open = np.array([meanings[text.lower()] for text in texts], dtype=np.bool_).reshape(-1, 2)

    costs = np.column_stack([_costs(edges, "cost"), _costs(edges, "reverse_cost")])
    if np.isnan(costs).all(axis=0).any():  # An empty column closes nothing, and gives no ratio.
        is_open &= ~((costs < 0) | (costs == np.inf))
    else:
        is_open &= open_by_cost(costs, notify)
    return is_open


def _costs(edges: _CsvColumns, column: str) -> NDArray[np.float64]:
    mark = _decimal_mark(edges, column, thousands=True)

    def cost(text: str) -> float:
        is_word = text.lower().lstrip("+-") in ("", "nan", "inf", "infinity")
        return float(text or "nan") if is_word else parse_number(text, mark)

    return np.array(edges.parse(column, cost, "Give a number, which is negative to close that direction."))


def _read_private(edges: _CsvColumns, notify: Notify) -> NDArray[np.bool_]:
    values = edges.parse("access", str.lower)
    others = set(values) - osm_tags.PRIVATE_ACCESS - {""}
    if unknown := sorted(value for value in others if not osm_tags.allows_cars(value)):
        notify(
            f"{edges.path.name}: the column access has {counted(len(unknown), 'unknown value')}, such as "
            f"{unknown[0][:60]!r}. Those roads stay open; write private to close one."
        )
    return np.array([value in osm_tags.PRIVATE_ACCESS for value in values], dtype=np.bool_)


def _read_lengths_m(edges: _CsvColumns, nodes: _CsvColumns) -> NDArray[np.float64]:
    # Whether 1,234 has decimals is decided by the rest of the column, or else by how the coordinates are written.
    mark = _decimal_mark(edges, "length_m", thousands=True) or _decimal_mark(nodes, "lon", thousands=False)
    fix = "Give metres, or leave it empty to have the road measured."
    lengths_m = np.array(edges.parse("length_m", lambda text: parse_number(text, mark) if text else math.nan, fix))
    edges.refuse(lengths_m < 0, "length_m", "is negative", fix)
    return lengths_m


def _decimal_mark(table: _CsvColumns, column: str, *, thousands: bool) -> DecimalMark | None:
    marks = (decimal_mark_of(cell, thousands=thousands) for cell in table.cells.get(column, ()))
    return next(filter(None, marks), None)


def _speed_kmh(text: str) -> float:
    if not text:
        return math.nan
    if not is_plausible(speed_kmh := parse_number(text, thousands=False)):
        raise ValueError(f"is not a speed {PLAUSIBLE_SPEEDS}")
    return speed_kmh


def _read_limits_kmh(edges: _CsvColumns, notify: Notify) -> NDArray[np.float64]:
    """Returns two rows: the speed limits from source to target, and those back.

    A limit that cannot be read gives only a notice, since real maps hold many, such as `none` and `signals`.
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


def _read_geometry(edges: _CsvColumns) -> NDArray[np.object_]:
    lines, unreadable = parse_lines(edges.texts("geometry"))
    fix = "Give LINESTRING(lon lat, lon lat, ...), or leave it empty for a straight road."
    edges.refuse(unreadable, "geometry", "is not one line in WKT", fix)
    edges.refuse(~WORLD.covers(lines), "geometry", "has a point out of range", _DEGREES_FIX)
    return lines
