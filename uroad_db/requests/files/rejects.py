"""Rejected rows as a table that means, on its own, what they meant in their file."""

from collections.abc import Iterable, Iterator
from contextlib import suppress
from itertools import groupby
from operator import attrgetter

from uroad_db.errors import UroadError
from uroad_db.requests.files.columns import LIMIT_COLUMNS, REASON_COLUMN, WINDOW_COLUMNS, tagged
from uroad_db.requests.files.conventions import Conventions
from uroad_db.requests.files.dates import find_numeric_date
from uroad_db.requests.files.header import Header
from uroad_db.requests.files.model import Kind, Problem, ReadOptions
from uroad_db.requests.files.values import parse_price, without_currency
from uroad_db.tabular import AmbiguousNumberError, Cell, Row, is_blank, parse_decimal


class RejectedRows:
    """Cells stay as they were, except those that leaned on an option or on other rows: these are spelt out.

    Our columns go first. After the user's, they would catch the overflow of a row that is too long.
    """

    def __init__(self, header: Header, kind: Kind, options: ReadOptions, conventions: Conventions) -> None:
        self._header = header
        self._options = options
        self._conventions = conventions
        self._date_columns = (*WINDOW_COLUMNS[kind], *LIMIT_COLUMNS, "date")
        self._adds_date = options.date is not None and "date" not in header.positions

    def table(self, rows: Iterator[Row], problems: Iterable[Problem]) -> Iterator[list[Cell]]:
        names = list(self._header.cells)
        for ours in self._options.columns:
            at = self._header.positions[ours]
            names[at] = tagged(names[at], ours)
        yield self._with_own_cells(names, REASON_COLUMN, "date")

        for line, group in groupby(problems, key=attrgetter("line")):
            cells = next((cells for row_line, cells in rows if row_line == line), None)
            if cells is None:
                raise UroadError(f"Line {line} is no longer in the file. Did the file change while it was read?")
            reason = "; ".join(f"{p.column}: {p.reason}" if p.column else p.reason for p in group)
            yield self._with_own_cells(self._spelt_out(cells), f"line {line}: {reason}", str(self._options.date))

    def _with_own_cells(self, cells: list[Cell], reason: str, day: str) -> list[Cell]:
        old_reason = self._header.reason_position
        theirs = [cell for at, cell in enumerate(cells) if at != old_reason]
        return [reason, day, *theirs] if self._adds_date else [reason, *theirs]

    def _spelt_out(self, cells: list[Cell]) -> list[Cell]:
        # A date is spelt out wherever it lies, if the row's cells may have slipped from their columns.
        slipped = len(cells) != len(self._header.cells)
        names = {at: name for name, at in self._header.positions.items()}
        return [self._cell_spelt_out(cell, names.get(at), slipped) for at, cell in enumerate(cells)]

    def _cell_spelt_out(self, cell: Cell, column: str | None, slipped: bool) -> Cell:
        if column == "date" and is_blank(cell):
            return self._options.date
        if not isinstance(cell, str):
            return cell
        # What could not be settled in the file stays as it is, and will be questioned again.
        with suppress(ValueError, UroadError):
            numeric = find_numeric_date(cell) if slipped or column in self._date_columns else None
            if numeric and numeric.is_ambiguous:
                return cell.replace(numeric.text, self._conventions.settle_date(numeric).isoformat())
            if column == "max_price" and _is_ambiguous_price(cell):
                return f"{parse_price(cell, self._conventions.decimal_mark):.4f}"
        return cell


def _is_ambiguous_price(text: str) -> bool:
    try:
        parse_decimal(without_currency(text))
    except ValueError as error:
        return isinstance(error, AmbiguousNumberError)
    return False
