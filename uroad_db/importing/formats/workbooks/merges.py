"""Gives the value of a merged cell to the cells that it covers."""

from collections.abc import Iterable, Iterator, Mapping
from typing import TypeAlias

from uroad_db.importing.formats import limits
from uroad_db.importing.formats.cells import Cell
from uroad_db.importing.formats.workbooks.stored import MergedRange, StoredRow, text_chars

# By the row and column of the first cell.
Merges: TypeAlias = Mapping[tuple[int, int], MergedRange]


def fill_merged(
    rows: Iterable[StoredRow], merges: Merges, header: StoredRow | None, allowance: limits.Allowance
) -> Iterator[StoredRow]:
    """A value always fills downwards. It fills sideways only below the header, into columns that have a heading.

    So a wide title or heading stays one cell, and does not name two columns alike. Rows with nothing of their own
    are not among `rows`, so a record that is merged to twice the height stays one record.
    """
    covered: dict[int, tuple[int, Cell]] = {}  # By column: the last row that is covered, and the value.
    headed = header.cells.keys() if header else set()
    last_headed = max(headed, default=0)
    for row in rows:
        covered = {column: cover for column, cover in covered.items() if cover[0] >= row.number}
        for left in sorted(row.cells):
            if left not in covered and (merged := merges.get((row.number, left))):
                beside = (
                    range(left, min(merged.right, last_headed) + 1) if header and row.number > header.number else ()
                )
                allowance.spend(len(beside))
                columns = [left, *(column for column in beside if column in headed)]
                covered |= dict.fromkeys(columns, (merged.bottom, row.cells[left]))
        filled = {column: value for column, (_, value) in covered.items()}
        allowance.spend(text_chars(filled), items=len(filled))
        yield row._replace(cells=row.cells | filled)
