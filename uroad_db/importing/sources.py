"""The two sources of a table: a file, and a program's records. Each gives typed rows, and writes out rejected ones."""

import io
import math
import re
from collections.abc import Iterable, Iterator, Mapping
from contextlib import contextmanager
from functools import cache
from itertools import islice
from pathlib import Path
from typing import Any, BinaryIO, Generic, TypeAlias

from uroad_db.errors import UroadError
from uroad_db.feedback import Notify, counted
from uroad_db.importing.conventions import Conventions, FileConventions, Locale, ReadOptions, ValueType
from uroad_db.importing.formats.cells import Cell, Row, UnreadableLine, cell_text, is_blank
from uroad_db.importing.formats.table import Table, open_table
from uroad_db.importing.header import Header, HeaderFinder
from uroad_db.importing.rejects import RejectedRows, rejection_reason, write_table
from uroad_db.importing.spec import (
    MAX_HEADER_CHARS,
    REASON_COLUMN,
    Problem,
    RowParser,
    RowT,
    TableSpec,
    UnreadColumnWarning,
)
from uroad_db.importing.values import shown
from uroad_db.writers import unescape_formula

InputRecord: TypeAlias = Mapping[str, object]

_SPLIT_NUMBER = re.compile(r"\D{0,4}\d+,\d+(\.\d+)?\D{0,4}")


class TableFile(Generic[RowT]):
    """A file whose header has been found. `open_file` makes one."""

    row_word = "line"

    def __init__(
        self, table: Table, header: Header, spec: TableSpec[RowT], locale: Locale, options: ReadOptions, notify: Notify
    ) -> None:
        self.name = table.name
        self._table = table
        self._header = header
        self._spec = spec
        named = (at for at, cell in enumerate(header.cells) if not is_blank(cell))
        self._named_width = 1 + max([*header.positions.values(), *named])
        # The values of --set are appended to each row, so their positions count back from its end.
        self._set_cells = list(options.set.values())
        positions = header.positions | {name: at for at, name in enumerate(options.set, start=-len(options.set))}
        conventions = FileConventions(table.name, locale, options, self._cells_of_type, notify)
        self._parser = RowParser(spec, positions, conventions, header.zones)

    def rows(self) -> Iterator[RowT | Problem]:
        """Yields an item for each data row. If the file as a whole proves unreadable, this raises UroadError."""
        parse, named_width, set_cells = self._parser.parse, self._named_width, self._set_cells
        for line, cells in self._data_rows():
            if len(cells) != named_width and (reason := self._misalignment(cells)):
                yield Problem(line, "", shown(",".join(map(cell_text, cells))), reason)
            else:
                yield parse(line, cells + set_cells if set_cells else cells)

    def unread_column_warnings(self) -> Iterator[str]:
        """Yields each of the spec's warnings about a column that we do not read, for the first cell that earns it."""
        headers = [cell_text(cell)[:MAX_HEADER_CHARS] for cell in self._header.cells]
        unused = [at for at in range(len(headers)) if at not in self._header.positions.values()]
        for warning in self._spec.unread_warnings:
            if positions := [at for at in unused if warning.is_about(headers[at])]:
                messages = (
                    warning.message(headers[at], cells[at], f"on line {line}")
                    for line, cells in self._data_rows()
                    for at in positions
                    if at < len(cells) and warning.applies(cells[at])
                )
                yield from islice(messages, 1)

    def write_rejects(self, problems: Iterable[Problem], path: Path) -> None:
        """Writes the rows of `problems`, which come in line order, as a file to fix and import again."""
        if path.exists() and Path(self.name).exists() and path.samefile(self.name):
            raise UroadError(f"The rejected rows would overwrite {self.name} itself. Choose another file.")
        rows = self._data_rows()
        if not self._table.delimited:  # A note beside a sheet's table would make a CSV row too long.
            rows = ((line, cells[: len(self._header.cells)]) for line, cells in rows)
        write_table(RejectedRows(self._header, self._spec, self._parser).table(rows, problems), path)

    def _data_rows(self) -> Iterator[Row]:
        header = self._header
        # Files joined end to end repeat their header.
        rows = (row for row in islice(self._table.rows(), header.title_rows + 1, None) if row[1] != header.cells)
        if not self._has_guarded_formulas():
            return rows
        return ((line, list(map(unescape_formula, cells))) for line, cells in rows)

    def _has_guarded_formulas(self) -> bool:
        """Whether we wrote this as CSV, putting `'` before text like `=pat`. In other files a `'` is the user's own."""
        if self._header.reason_position is not None:
            return self._table.delimited
        # Our `list` commands write only CSV and JSON. So a workbook with their column was saved from such a CSV.
        return self._spec.listing_marker in self._header.positions and not self._table.is_json

    def _positions(self, value_type: ValueType) -> list[int]:
        return [at for name, at in self._header.positions.items() if self._spec.by_name[name].value_type & value_type]

    def _cells_of_type(self, value_type: ValueType) -> Iterator[tuple[int, Cell]]:
        positions = self._positions(value_type)
        for line, cells in self._data_rows():
            if len(cells) == self._named_width or not self._misalignment(cells):
                yield from ((line, cells[at]) for at in positions)

    def _misalignment(self, cells: list[Cell]) -> str | None:
        """Returns why this row's cells may not line up with the header, or None if they do."""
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
        pairs = (cells[at : at + 2] for at in self._positions(ValueType.DEGREES | ValueType.PRICE | ValueType.QUANTITY))
        return any(
            isinstance(pair[0], str) and _SPLIT_NUMBER.fullmatch(",".join(map(cell_text, pair))) for pair in pairs
        )


@contextmanager
def open_file(
    source: Path | BinaryIO, spec: TableSpec[RowT], locale: Locale, options: ReadOptions, notify: Notify
) -> Iterator[TableFile[RowT]]:
    """Opens a file and finds its header. Each assumption that this makes goes to `notify`."""
    if isinstance(source, io.TextIOBase):
        raise UroadError('Give a path, or a file that is open in binary mode ("rb"), not as text.')
    finder = HeaderFinder(spec, options, locale)
    with open_table(
        source, encoding=options.encoding, notify=notify, sheet=options.sheet, is_header=finder.is_header
    ) as table:
        header = finder.find(table)
        for assumption in finder.assumptions(table, header):
            notify(f"{table.name}: {assumption}")
        file = TableFile(table, header, spec, locale, options, notify)
        for warning in file.unread_column_warnings():
            notify(f"Warning: in {table.name}, {warning}")
        yield file


class Records(Generic[RowT]):
    """Dicts that are keyed by our column names."""

    name = "The list"
    row_word = "record"

    def __init__(self, records: Iterable[InputRecord], spec: TableSpec[RowT], locale: Locale, notify: Notify) -> None:
        self._records = records
        self._spec = spec
        self._notify = notify
        self._conventions = Conventions(locale, lambda assumption: notify(f"{self.name}: {assumption}"))

    def rows(self) -> Iterator[RowT | Problem]:
        """Yields an item for each record. Its `line` is the record's position, from 1."""
        parser_for, warnings_for = cache(self._parser), cache(self._unread_warnings)
        given: set[UnreadColumnWarning] = set()
        for position, record in enumerate(self._records, start=1):
            if not isinstance(record, Mapping):
                kind = type(record).__name__
                raise UroadError(f"Record {position} is a {kind}; give a dict for each {self._spec.noun}.")
            for key, warning in warnings_for(tuple(record)):
                if warning not in given and warning.applies(record[key]):
                    given.add(warning)
                    self._notify(f"Warning: {warning.message(key, record[key], f'in record {position}')}")
            parser = parser_for(tuple(filter(record.__contains__, self._spec.by_name)))
            yield parser.parse(position, [_plain(record.get(name)) for name in parser.positions])

    def write_rejects(self, problems: Iterable[Problem], path: Path) -> None:
        """Writes the records of `problems` as a file to fix and import. The records must be a list, to read again."""
        reasons = {problem.line: rejection_reason(self.row_word, problem) for problem in problems}
        rejected = [(reasons[line], record) for line, record in enumerate(self._records, start=1) if line in reasons]
        keys = list(dict.fromkeys(key for _, record in rejected for key in record))
        rows = ([reason, *(_as_cell(record.get(key)) for key in keys)] for reason, record in rejected)
        write_table([[REASON_COLUMN, *keys], *rows], path)

    def _unread_warnings(self, keys: tuple[str, ...]) -> list[tuple[str, UnreadColumnWarning]]:
        unused = (key for key in keys if key not in self._spec.by_name)
        return [
            (key, warning) for key in unused for warning in self._spec.unread_warnings if warning.is_about(str(key))
        ]

    def _parser(self, keys: tuple[str, ...]) -> RowParser[RowT]:
        """Returns the parser for records with these keys. A required key that is absent reads as an empty cell."""
        names = [name for name in keys if name not in self._spec.needless(keys)]
        names += [choices[0] for choices in self._spec.missing(names)]
        return RowParser(self._spec, {name: at for at, name in enumerate(names)}, self._conventions)


def _plain(value: Any) -> object:
    """Converts a NumPy time, or pandas' missing value, to the standard library's, without importing either."""
    type_name = type(value).__name__
    if type_name in ("NAType", "NaTType"):
        return None
    if type_name == "datetime64":
        return (value if value.dtype == "datetime64[D]" else value.astype("datetime64[us]")).item()
    return value


def _as_cell(value: object) -> Any:
    """Converts a record's value to what a file would hold: NaN is empty, and a list of days is joined by commas."""
    value = _plain(value)
    if isinstance(value, list | tuple | set | frozenset):
        return ", ".join(map(cell_text, value))
    return None if isinstance(value, float) and math.isnan(value) else value
