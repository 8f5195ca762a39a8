"""A CSV file as named columns, whose faults are reported by file, line, column and value."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from itertools import islice
from pathlib import Path
from typing import TypeVar

import numpy as np
from numpy.typing import NDArray

from uroad_db.errors import UroadError
from uroad_db.importing.formats import Cell, Row, cell_text, normalise_header, open_table

_T = TypeVar("_T")

_MAX_TITLE_ROWS = 50
_MAX_SHOWN_CHARS = 60
_MAX_REPEATED_IDS = 10_000


@dataclass(frozen=True)
class Layout:
    """The columns of a file, each with the other names that it goes by."""

    required: Mapping[str, Sequence[str]]
    optional: Mapping[str, Sequence[str]]


@dataclass(frozen=True)
class Columns:
    path: Path
    lines: list[int]
    cells: dict[str, list[Cell]]

    def parse(self, column: str, parse_cell: Callable[[str], _T], fix: str) -> list[_T]:
        """Parse each trimmed cell, of which an absent column has blanks. A ValueError gives the reason."""
        if column not in self.cells:
            return [parse_cell("")] * len(self.lines)
        values = []
        try:
            for cell in self.cells[column]:
                values.append(parse_cell((cell if isinstance(cell, str) else cell_text(cell)).strip()))
        except ValueError as error:
            raise self._fault(len(values), column, str(error), fix) from None
        return values

    def texts(self, column: str) -> list[str | None]:
        return self.parse(column, _text, "Remove it.")

    def refuse(self, bad: NDArray[np.bool_], column: str, reason: str, fix: str) -> None:
        """Raise for the first row that is marked bad, if any is."""
        if bad.any():
            count = np.count_nonzero(bad)
            tally = f" ({count:,} rows have this fault)" if count > 1 else ""
            raise self._fault(int(bad.argmax()), column, reason + tally, fix)

    def _fault(self, row: int, column: str, reason: str, fix: str) -> UroadError:
        value = cell_text(self.cells[column][row])
        shown = value if len(value) <= _MAX_SHOWN_CHARS else f"{value[:_MAX_SHOWN_CHARS]}..."
        return UroadError(f"{self.path}, line {self.lines[row]}, column {column}: {shown!r} {reason}. {fix}")


def read_columns(path: Path, layout: Layout, encoding: str | None, notify: Callable[[str], None]) -> Columns:
    with open_table(path, encoding=encoding, notify=notify) as table:
        rows = table.rows()
        header, positions = _find_header(path, rows, layout)
        columns = Columns(path, [], {column: [] for column in positions})
        destinations = [(columns.cells[column].append, position) for column, position in positions.items()]
        for line, cells in _until_ids_repeat(path, rows, positions["id"]):
            if cells == header:  # Files joined end to end repeat it.
                continue
            if len(cells) != len(header):
                cells = _fit_to_header(path, line, cells, len(header))
            columns.lines.append(line)
            for append, position in destinations:
                append(cells[position])

    # A misspelt optional column would otherwise change every route without a word.
    unused = [cell_text(cell).strip() for i, cell in enumerate(header) if i not in positions.values()]
    if any(unused):
        notify(f"{path.name}: ignored the columns {', '.join(filter(None, unused))}.")
    return columns


def _until_ids_repeat(path: Path, rows: Iterator[Row], position: int) -> Iterator[Row]:
    """A packed file can repeat one row until memory runs out, before its ids are ever checked."""
    seen: set[Cell] = set()
    for count, (line, cells) in enumerate(rows, start=1):
        seen.update(cells[position : position + 1])
        if count - len(seen) > _MAX_REPEATED_IDS:
            raise UroadError(
                f"{path}, line {line}: over {_MAX_REPEATED_IDS:,} rows so far lack an id or repeat that of an "
                "earlier row. Give each row an id of its own."
            )
        yield line, cells


def _find_header(path: Path, rows: Iterator[Row], layout: Layout) -> tuple[list[Cell], dict[str, int]]:
    """Consume rows up to the header, and return it with the position of each column that it has."""
    fewest_missing = list(layout.required)
    for line, cells in islice(rows, _MAX_TITLE_ROWS + 1):
        found = _match_columns(cells, layout)
        missing = [column for column in layout.required if column not in found]
        if missing:
            fewest_missing = min(fewest_missing, missing, key=len)
            continue
        for column, positions in found.items():
            if len(positions) > 1:
                raise UroadError(f"{path}, line {line}: there are two columns for {column}. Remove one.")
        return cells, {column: positions[0] for column, positions in found.items()}
    raise UroadError(
        f"{path} has no column {', '.join(fewest_missing)}. Its header must name {', '.join(layout.required)}."
    )


def _match_columns(cells: list[Cell], layout: Layout) -> dict[str, list[int]]:
    """A column's own name wins over its other names."""
    headings = [normalise_header(cell) for cell in cells]
    found = {}
    for column, other_names in {**layout.required, **layout.optional}.items():
        names = [column] if column in headings else other_names
        if positions := [i for i, heading in enumerate(headings) if heading in names]:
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
