"""Opens an xlsx, ods or xls workbook, chooses a sheet, and turns it into the rows of a table.

Each format's reader only reports what is stored, in the model of sheet.py. The rules for merged cells, hidden rows
and the choice of a sheet are here, and are the same for all three.

We do not use python-calamine. It reads all three formats, but not their hidden rows, the merged cells of ods, or the
number format that makes 7 the id `007`.
"""

from collections.abc import Callable, Iterable, Iterator
from contextlib import ExitStack, contextmanager
from itertools import islice
from pathlib import Path
from typing import TypeAlias
from xml.parsers.expat import ExpatError

from uroad_db.errors import UroadError
from uroad_db.feedback import counted
from uroad_db.importing.formats import limits
from uroad_db.importing.formats.cells import Cell, Row, is_blank
from uroad_db.importing.formats.ods import ods_sheets
from uroad_db.importing.formats.sheet import MergedRange, Spool, StoredRow, StoredSheet, text_chars
from uroad_db.importing.formats.unpacking import (
    XLSX_MAIN_PART,
    ZIP_SIGNATURES,
    UnpackedFile,
    cannot_read,
    first_bytes,
    open_archive,
)
from uroad_db.importing.formats.xls import xls_sheets
from uroad_db.importing.formats.xlsx import XlsxWorkbook
from uroad_db.importing.formats.xml_parser import XmlParts

HeaderTest: TypeAlias = Callable[[list[Cell]], bool]


_Merges: TypeAlias = dict[tuple[int, int], MergedRange]  # By the row and column of the top left cell.

_ROWS_TO_FIND_A_HEADER = 200
_MAX_LISTED = 5


def load_sheet(
    file: UnpackedFile, *, title: str | None, is_header: HeaderTest | None, notify: Callable[[str], None]
) -> Callable[[], Iterator[Row]]:
    """Reads one sheet. Returns a function that yields its rows, which works for as long as `file` is open."""
    allowance = limits.expansion_allowance(file.name, file.packed_bytes)
    with _reporting_damage(file.name), ExitStack() as stack:
        stored = islice(_stored_sheets(file, allowance, stack), limits.MAX_SHEETS + 1)
        sheets = [_Sheet(each, allowance) for each in stored]
        if len(sheets) > limits.MAX_SHEETS:
            raise limits.workbook_over_limit(file.name, "sheets", limits.MAX_SHEETS)
        sheet = (
            _choose_sheet(sheets, file.name, is_header, notify)
            if title is None
            else _sheet_named(sheets, title, file.name)
        )
        return sheet.load(is_header, file.scratch, notify)


@contextmanager
def _reporting_damage(name: str) -> Iterator[None]:
    try:
        yield
    except (ExpatError, ValueError, LookupError, OverflowError, RecursionError) as error:
        cause = f"it lacks {error}" if isinstance(error, KeyError) else str(error)
        raise UroadError(
            f"{name} is a damaged workbook, or has a password ({cause[:200]}). Save it again as xlsx or CSV."
        ) from error
    except OSError as error:  # The temporary folder may be full.
        raise cannot_read(name, error) from error


def _stored_sheets(file: UnpackedFile, allowance: limits.Allowance, stack: ExitStack) -> Iterator[StoredSheet]:
    if not first_bytes(file.path).startswith(ZIP_SIGNATURES):
        return xls_sheets(file.path, allowance, file.scratch)
    archive = stack.enter_context(open_archive(file.path, file.name))
    limits.check_file_size(file.name, archive.unpacked_bytes, packed_bytes=file.packed_bytes)
    parts = XmlParts(archive, allowance)
    main_part = next(filter(XLSX_MAIN_PART.fullmatch, parts.names), None)
    return XlsxWorkbook(parts, main_part).sheets() if main_part else ods_sheets(parts, file.scratch)


class _Sheet:
    def __init__(self, stored: StoredSheet, allowance: limits.Allowance) -> None:
        self.title = stored.title
        self.visible = stored.visible
        self._stored = stored
        self._allowance = allowance
        self._merges: _Merges = {}

    def preview(self, is_header: HeaderTest | None) -> tuple[bool, bool]:
        """Returns whether the sheet holds anything, and whether it has a header near its top."""
        filled = False
        for row in islice(self._stored_rows(), _ROWS_TO_FIND_A_HEADER):
            filled = True
            if is_header is None or self._test_header(row, is_header):
                return True, is_header is not None
        return filled, False

    def load(
        self, is_header: HeaderTest | None, scratch: Path, notify: Callable[[str], None]
    ) -> Callable[[], Iterator[Row]]:
        """Reads the whole sheet before giving any row, because merged ranges may be stored after the rows."""
        rows = Spool(self._reporting_hidden(self._stored_rows(), notify), scratch)
        if self._merges:
            header = self._find_header(rows, is_header)
            rows = Spool(_fill_merged(rows, self._merges, header, self._allowance), scratch)
        return lambda: _padded_rows(rows)

    def _stored_rows(self) -> Iterator[StoredRow]:
        """Yields the rows that are not blank, and collects the merged ranges that it passes."""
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

    def _reporting_hidden(self, rows: Iterable[StoredRow], notify: Callable[[str], None]) -> Iterator[StoredRow]:
        first_hidden: list[str] = []
        hidden_count = 0
        for row in rows:
            if row.hidden:
                hidden_count += 1
                if hidden_count <= _MAX_LISTED:
                    first_hidden.append(str(row.number))
            yield row
        if hidden_count:
            listed = ", ".join(first_hidden) + (", ..." if hidden_count > _MAX_LISTED else "")
            notify(
                f"{self._allowance.name}: reading {counted(hidden_count, 'hidden row')} too ({listed}). "
                "Delete what should be left out."
            )

    def _find_header(self, rows: Iterable[StoredRow], is_header: HeaderTest | None) -> StoredRow | None:
        """Returns the first row that passes `is_header`, or else the first of the rows with the most cells."""
        fullest = None
        for row in islice(_fill_merged(rows, self._merges, None, self._allowance), _ROWS_TO_FIND_A_HEADER):
            if is_header and self._test_header(row, is_header):
                return row
            if fullest is None or len(row.cells) > len(fullest.cells):
                fullest = row
        return fullest

    def _test_header(self, row: StoredRow, is_header: HeaderTest) -> bool:
        width = max(row.cells) + 1
        self._allowance.spend(width)
        return is_header(list(map(row.cells.get, range(width))))


def _padded_rows(rows: Iterable[StoredRow]) -> Iterator[Row]:
    """Yields each row as a list, as wide as the widest row so far. A workbook does not store its empty cells."""
    width = 0
    for row in rows:
        width = max(width, max(row.cells) + 1)
        cells: list[Cell] = [None] * width
        for column, value in row.cells.items():
            cells[column] = value
        yield row.number, cells


def _fill_merged(
    rows: Iterable[StoredRow], merges: _Merges, header: StoredRow | None, allowance: limits.Allowance
) -> Iterator[StoredRow]:
    """Copies the value of each merged cell into the cells that it covers.

    A value always fills downwards. It fills sideways only below the header, and only into columns that have a heading,
    so a wide title or heading stays one cell and does not give two columns one name. `rows` has no blank rows, so a
    record that is merged over two rows stays one record.
    """
    covered: dict[int, tuple[int, Cell]] = {}  # By column: the last row that is covered, and the value.
    headed = header.cells.keys() if header else set()
    last_headed = max(headed, default=0)
    for row in rows:
        covered = {column: cover for column, cover in covered.items() if cover[0] >= row.number}
        for left in sorted(row.cells):
            if left not in covered and (merged := merges.get((row.number, left))):
                is_below_header = header is not None and row.number > header.number
                beside = range(left, min(merged.right, last_headed) + 1) if is_below_header else ()
                allowance.spend(len(beside))
                columns = [left, *(column for column in beside if column in headed)]
                covered |= dict.fromkeys(columns, (merged.bottom, row.cells[left]))
        filled = {column: value for column, (_, value) in covered.items()}
        allowance.spend(text_chars(filled), items=len(filled))
        yield row._replace(cells=row.cells | filled)


def _sheet_named(sheets: list[_Sheet], title: str, name: str) -> _Sheet:
    for sheet in sheets:
        if sheet.title.strip().casefold() == title.strip().casefold():
            return sheet
    raise UroadError(f"{name} has no sheet {title!r}. Give --sheet one of: {_titles(sheets)}.")


def _choose_sheet(
    sheets: list[_Sheet], name: str, is_header: HeaderTest | None, notify: Callable[[str], None]
) -> _Sheet:
    """Returns the one visible sheet that has a header, or else the one that holds anything. Two such are refused."""
    visible = [sheet for sheet in sheets if sheet.visible]
    if not visible:
        raise UroadError(f"{name} has no visible sheet. Name a hidden one with --sheet.")
    if len(visible) == 1:
        return visible[0]
    previews = [(sheet, *sheet.preview(is_header)) for sheet in visible]
    filled = [sheet for sheet, is_filled, _ in previews if is_filled]
    fitting = [sheet for sheet, _, has_header in previews if has_header] or filled or visible[:1]
    if len(fitting) > 1:
        raise UroadError(f"{name} has several sheets that could be meant: {_titles(fitting)}. Choose one with --sheet.")
    if len(filled) > 1:
        notify(f"{name}: reading the sheet {fitting[0].title!r}. Choose another with --sheet.")
    return fitting[0]


def _titles(sheets: list[_Sheet]) -> str:
    return ", ".join(repr(sheet.title) for sheet in sheets)
