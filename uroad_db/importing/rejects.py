"""Writes the rows that an import rejected, as a table that the user can fix and import again."""

import re
from collections.abc import Iterable, Iterator
from contextlib import suppress
from functools import partial
from pathlib import Path
from typing import Any

from uroad_db import writers
from uroad_db.errors import UroadError
from uroad_db.importing.conventions import ValueType
from uroad_db.importing.formats.cells import (
    AmbiguousNumberError,
    Cell,
    Row,
    cell_text,
    is_blank,
    parse_decimal,
    without_currency,
)
from uroad_db.importing.header import Header
from uroad_db.importing.spec import REASON_COLUMN, Problem, RowParser, TableSpec
from uroad_db.importing.times import find_numeric_date
from uroad_db.importing.timestamps import PLACEHOLDER_DAYS, clock_text, number_as_clock
from uroad_db.importing.values import parse_percent, parse_price
from uroad_db.writers import MAX_SHEET_ROWS


class RejectedRows:
    """Turns rejected rows into a table that means, on its own, what they meant in their file.

    Cells stay as they were, unless their meaning came from an option or from other rows: those are spelt out. For
    example, `03/04/2027` becomes `2027-04-03` if another row showed that the day comes first.

    Our columns (the reason, and any that an option supplied) go first. If they went last, the extra cells of a row
    that is too long would land in them.
    """

    def __init__(self, header: Header, spec: TableSpec[Any], parser: RowParser[Any]) -> None:
        self._header = header
        self._spec = spec
        self._times = parser.times
        self._conventions = parser.conventions
        self._options = options = parser.conventions.options
        self._names = {at: name for name, at in header.positions.items()}
        self._added = [name for name in options.defaults | dict(options.set) if name not in header.positions]
        self._start = next((column.name for column in spec.columns if column.value_type == ValueType.TIMESTAMP), "")

    def table(self, rows: Iterator[Row], problems: Iterable[Problem]) -> Iterator[list[Cell]]:
        """Yields the header, then each row that has a problem. `rows` and `problems` are both in order of line."""
        added_names = [f"{name} [{name}]" if name in self._options.set else name for name in self._added]
        yield [REASON_COLUMN, *added_names, *self._without_old_reason(self._tagged_header())]

        for problem in problems:
            line = problem.line
            cells = next((cells for row_line, cells in rows if row_line == line), None)
            if cells is None:
                raise UroadError(f"Line {line} is no longer in the file. Did the file change while it was read?")
            is_misaligned = len(cells) != len(self._header.cells)  # Its cells may be in the wrong columns.
            spell = partial(self._spelt_out, defaults=self._defaults_for(cells))
            added = [spell(self._options.set.get(name), name, is_misaligned=False) for name in self._added]
            theirs = [spell(cell, self._names.get(at), is_misaligned) for at, cell in enumerate(cells)]
            yield [rejection_reason("line", problem), *added, *self._without_old_reason(theirs)]

    def _defaults_for(self, cells: list[Cell]) -> dict[str, Cell]:
        """Returns what the options fill empty cells with. `--date` is left out if the row's time has its own date."""
        defaults = self._options.defaults
        with suppress(LookupError, ValueError, UroadError):
            start, _ = self._times.parts(cells[self._header.positions[self._start]])
            if start.day not in (None, *PLACEHOLDER_DAYS):
                defaults.pop("date", None)
        return defaults

    def _tagged_header(self) -> list[Cell]:
        """Returns the header, with our name after each column that `--column` chose: `Final offer [max_price]`.

        Any other column loses that tag, so that no two claim the same name.
        """
        spec, chosen = self._spec, self._options.columns
        names = [spec.untagged(c) if spec.tag(c) in (*chosen, *self._added) else c for c in self._header.cells]
        for ours in filter(chosen.__contains__, spec.by_name):
            at = self._header.positions[ours]
            names[at] = f"{spec.untagged(names[at])} [{ours}]"
        return names

    def _without_old_reason(self, cells: list[Cell]) -> list[Cell]:
        """Drops the column of reasons that the file has if it was itself a file of rejected rows."""
        old_reason = self._header.reason_position
        return [cell for at, cell in enumerate(cells) if at != old_reason]

    def _spelt_out(self, cell: Cell, name: str | None, is_misaligned: bool, defaults: dict[str, Cell]) -> Cell:
        """Returns the cell in a form that can be read in only one way. `name` is ours for its column, if any."""
        if name and is_blank(cell):
            return defaults.get(name, cell)
        value_type = self._spec.by_name[name].value_type if name else ValueType.TEXT
        # A cell that could not be read stays as it is, so the next import reports it again.
        with suppress(ValueError, UroadError):
            # In a misaligned row, a date may be in any column.
            if isinstance(cell, str) and (is_misaligned or ValueType.DATE in value_type):
                numeric = find_numeric_date(cell)
                if numeric and numeric.is_ambiguous:
                    return cell.replace(numeric.text, self._conventions.resolve_date(numeric).isoformat())
            if is_misaligned:  # Beyond dates, only a price is spelt out in such a row.
                value_type &= ValueType.PRICE
            if ValueType.CLOCK in value_type and (clock := number_as_clock(cell, self._conventions)) is not None:
                return clock_text(clock)
            if value_type == ValueType.PRICE and _is_ambiguous_price(cell):
                return f"{parse_price(cell, self._conventions):.4f}"
            if value_type == ValueType.PERCENT:
                return f"{parse_percent(cell, self._conventions)}%"
        return cell


def rejection_reason(row_word: str, problem: Problem) -> str:
    """Returns the text of a rejected row's first cell, such as `line 7: max_price: is not a number`."""
    return ": ".join(filter(None, (f"{row_word} {problem.line}", problem.column, problem.reason)))


def _is_ambiguous_price(cell: Cell) -> bool:
    """Whether the price depends on which mark is the decimal one, as `1,250` does."""
    try:
        parse_decimal(without_currency(cell))
    except ValueError as error:
        return isinstance(error, AmbiguousNumberError)
    return False


def write_table(rows: Iterable[list[Cell]], path: Path) -> None:
    """Writes rejected rows as xlsx if the name ends in .xlsx, and otherwise as CSV. Every cell is text."""
    writers.refuse_other_format(path, "csv", "xlsx")
    texts = ([_text(cell) for cell in row] for row in rows)
    if writers.extension_of(path) == "xlsx":
        writers.write_xlsx(_within_one_sheet(texts), path, "Rejected")
    else:
        with writers.replacing_text(path, "utf-8-sig") as out:  # The byte-order mark tells Excel that this is UTF-8.
            writers.write_csv_rows(texts, out)


def _text(cell: Cell) -> str:
    text = cell_text(cell)
    # As text, the number 1.234 could be read back as 1,234, but 1.2340 cannot.
    if isinstance(cell, float) and re.fullmatch(r"-?\d{1,3}\.\d{3}", text):
        return text + "0"
    return text.encode(errors="backslashreplace").decode()


def _within_one_sheet(rows: Iterable[list[str]]) -> Iterator[list[str]]:
    """Yields the rows, and refuses more than a sheet holds, since an import reads only one sheet."""
    for position, row in enumerate(rows):
        if position == MAX_SHEET_ROWS:
            raise UroadError(f"A sheet holds {MAX_SHEET_ROWS:,} rows. Write the rejected rows to a .csv file.")
        yield row
