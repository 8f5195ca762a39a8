"""A file of requests, open for reading."""

import re
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import contextmanager
from functools import partial
from itertools import islice
from pathlib import Path
from typing import BinaryIO
from zoneinfo import ZoneInfo

from uroad_db.errors import UroadError
from uroad_db.feedback import counted
from uroad_db.requests.files.columns import COORDINATE_COLUMNS, RULE_COLUMNS, WINDOW_COLUMNS
from uroad_db.requests.files.conventions import FileConventions
from uroad_db.requests.files.header import Header, find_header, looks_like_header
from uroad_db.requests.files.model import Kind, Problem, ReadOptions, Request
from uroad_db.requests.files.rejects import RejectedRows
from uroad_db.requests.files.row_parser import RowParser
from uroad_db.requests.files.values import shown
from uroad_db.requests.files.writers import write_table
from uroad_db.tabular import (
    Cell,
    Row,
    Table,
    UnreadableLine,
    cell_text,
    is_blank,
    normalise_header,
    open_table,
)
from uroad_db.tabular.spreadsheets import unescape_formula

_SPLIT_NUMBER = re.compile(r"\D{0,4}\d+,\d+(\.\d+)?\D{0,4}")


class RequestFile:
    def __init__(
        self,
        table: Table,
        kind: Kind,
        timezone: ZoneInfo,
        options: ReadOptions,
        notify: Callable[[str], None],
    ) -> None:
        self.name = table.name
        self._table = table
        self._header = header = find_header(table, kind, options.columns, notify)
        self._named_width = 1 + max(
            *header.positions.values(), *(at for at, cell in enumerate(header.cells) if not is_blank(cell))
        )
        conventions = FileConventions(table.name, kind, options, self._texts, notify)
        self._parser = RowParser(kind, header.positions, timezone, conventions, options)
        self._rejected = RejectedRows(header, kind, options, conventions)
        for caution in _cautions(header, kind, timezone, options):
            notify(f"{self.name}: {caution}")

    def rows(self) -> Iterator[Request | Problem]:
        """An item for each data row. A fault of the whole file raises UroadError, even part way."""
        parse, named_width = self._parser.parse, self._named_width
        for line, cells in self._data_rows():
            if len(cells) != named_width and (reason := self._shape_fault(cells)):
                yield Problem(line, "", shown(",".join(map(cell_text, cells))), reason)
            else:
                yield parse(line, cells)

    def write_rejects(self, problems: Iterable[Problem], path: Path) -> None:
        """Write the rows of `problems`, which come in line order, as a file to mend and import again."""
        if path.exists() and Path(self.name).exists() and path.samefile(self.name):
            raise UroadError(f"The rejected rows would overwrite {self.name} itself. Choose another file.")
        rows = self._data_rows()
        if not self._table.delimited:  # A note beside a sheet's table would make a CSV row too long.
            rows = ((line, cells[: len(self._header.cells)]) for line, cells in rows)
        write_table(self._rejected.table(rows, problems), path)

    def _data_rows(self) -> Iterator[Row]:
        header = self._header
        # Files joined end to end repeat their header.
        rows = (row for row in islice(self._table.rows(), header.title_rows + 1, None) if row[1] != header.cells)
        if header.reason_position is None or not self._table.delimited:
            return rows
        return ((line, list(map(unescape_formula, cells))) for line, cells in rows)

    def _texts(self, columns: Sequence[str]) -> Iterator[tuple[int, str]]:
        positions = [self._header.positions[name] for name in columns if name in self._header.positions]
        for line, cells in self._data_rows():
            if len(cells) == self._named_width or not self._shape_fault(cells):
                yield from ((line, text) for at in positions if isinstance(text := cells[at], str))

    def _shape_fault(self, cells: list[Cell]) -> str | None:
        """Why the cells cannot be trusted to lie under their headers, if they cannot."""
        if isinstance(cells[0], UnreadableLine):
            return "is not one JSON object with distinct keys"
        width = len(self._header.cells)
        overflows = self._table.delimited and not all(map(is_blank, cells[width:]))
        if len(cells) < self._named_width or overflows:
            return f"has {counted(len(cells), 'cell')}, but the header has {width}"
        has_surplus = len(cells) > width or not all(map(is_blank, cells[self._named_width :]))
        if has_surplus and self._has_split_number(cells):
            return "has a cell too many; a comma seems to have split a number"
        return None

    def _has_split_number(self, cells: list[Cell]) -> bool:
        positions = self._header.positions
        pairs = (cells[positions[n] : positions[n] + 2] for n in (*COORDINATE_COLUMNS, "max_price") if n in positions)
        return any(
            isinstance(pair[0], str) and _SPLIT_NUMBER.fullmatch(",".join(map(cell_text, pair))) for pair in pairs
        )


def _cautions(header: Header, kind: Kind, timezone: ZoneInfo, options: ReadOptions) -> Iterator[str]:
    for name in WINDOW_COLUMNS[kind]:
        theirs = header.cells[header.positions[name]]
        if {"utc", "gmt"} & set(normalise_header(theirs).split("_")):
            yield f"times in {theirs!r} with no Z or offset are read as {timezone}, not UTC."
    if read := [name for name in RULE_COLUMNS if name in header.positions]:
        yield f"optional columns read: {', '.join(read)}."
    if options.date is not None and "date" in header.positions:
        yield "it has a date column, so --date applies only where that is empty."


@contextmanager
def open_requests(
    source: Path | BinaryIO,
    kind: Kind,
    *,
    timezone: ZoneInfo,
    options: ReadOptions,
    notify: Callable[[str], None],
) -> Iterator[RequestFile]:
    """Open a file of drivers or riders. Times without an offset are local to `timezone`.

    Whatever is assumed about the file is told to `notify`.
    """
    is_header = partial(looks_like_header, kind=kind, mapped=options.columns)
    with open_table(
        source, encoding=options.encoding, notify=notify, sheet=options.sheet, is_header=is_header
    ) as table:
        yield RequestFile(table, kind, timezone, options, notify)
