"""Turns what a sheet stores into the rows of a table."""

from collections.abc import Callable, Iterable, Iterator
from itertools import islice
from pathlib import Path
from typing import TypeAlias

from uroad_db.feedback import counted
from uroad_db.importing.formats import limits
from uroad_db.importing.formats.cells import Cell, Row, is_blank
from uroad_db.importing.formats.workbooks.merges import fill_merged
from uroad_db.importing.formats.workbooks.stored import MergedRange, Spool, StoredRow, StoredSheet

HeaderTest: TypeAlias = Callable[[list[Cell]], bool]

_ROWS_TO_FIND_A_HEADER = 200
_MAX_LISTED = 5


class Sheet:
    def __init__(self, stored: StoredSheet, allowance: limits.Allowance) -> None:
        self.title = stored.title
        self.visible = stored.visible
        self._stored = stored
        self._allowance = allowance
        self._merges: dict[tuple[int, int], MergedRange] = {}

    def judge(self, is_header: HeaderTest | None) -> tuple[bool, bool]:
        """Whether the sheet holds anything, and whether it has a header near its top."""
        filled = False
        for row in islice(self._stored_rows(), _ROWS_TO_FIND_A_HEADER):
            filled = True
            if is_header is None or self._passes(row, is_header):
                return True, is_header is not None
        return filled, False

    def load(
        self, is_header: HeaderTest | None, scratch: Path, notify: Callable[[str], None]
    ) -> Callable[[], Iterator[Row]]:
        """Read the whole sheet, because its merged ranges may be stored after its rows."""
        rows = Spool(self._noting_hidden(self._stored_rows(), notify), scratch)
        if self._merges:
            header = self._header(rows, is_header)
            rows = Spool(fill_merged(rows, self._merges, header, self._allowance), scratch)
        return lambda: _padded(rows)

    def _stored_rows(self) -> Iterator[StoredRow]:
        """The rows that hold something. Merged ranges are noted on the way."""
        last_number = 0
        for item in self._stored.read():
            if isinstance(item, MergedRange):
                self._merges[item.top, item.left] = item
                if len(self._merges) > limits.MAX_MERGED_RANGES:
                    raise limits.workbook_over_limit(self._allowance.name, "merged ranges", limits.MAX_MERGED_RANGES)
            elif not all(map(is_blank, item.cells.values())):
                if item.number <= last_number:
                    raise ValueError(f"row {item.number} is out of order")
                last_number = item.number
                yield item

    def _noting_hidden(self, rows: Iterable[StoredRow], notify: Callable[[str], None]) -> Iterator[StoredRow]:
        first_hidden: list[str] = []
        hidden_count = 0
        for row in rows:
            if row.hidden and (hidden_count := hidden_count + 1) <= _MAX_LISTED:
                first_hidden.append(str(row.number))
            yield row
        if hidden_count:
            listed = ", ".join(first_hidden) + (", ..." if hidden_count > _MAX_LISTED else "")
            notify(
                f"{self._allowance.name}: reading {counted(hidden_count, 'hidden row')} too ({listed}). "
                "Delete what should be left out."
            )

    def _header(self, rows: Iterable[StoredRow], is_header: HeaderTest | None) -> StoredRow | None:
        """The first row that passes the test or, failing that, the first of the fullest."""
        fullest = None
        for row in islice(fill_merged(rows, self._merges, None, self._allowance), _ROWS_TO_FIND_A_HEADER):
            if is_header and self._passes(row, is_header):
                return row
            if fullest is None or len(row.cells) > len(fullest.cells):
                fullest = row
        return fullest

    def _passes(self, row: StoredRow, is_header: HeaderTest) -> bool:
        width = max(row.cells) + 1
        self._allowance.spend(width)
        return is_header(list(map(row.cells.get, range(width))))


def _padded(rows: Iterable[StoredRow]) -> Iterator[Row]:
    """A workbook does not store empty cells, so each row is made as wide as the widest so far."""
    width = 0
    for row in rows:
        width = max(width, max(row.cells) + 1)
        cells: list[Cell] = [None] * width
        for column, value in row.cells.items():
            cells[column] = value
        yield row.number, cells
