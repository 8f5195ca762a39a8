"""Opens an xlsx, ods or xls workbook, chooses a sheet, and turns it into the rows of a table.

Each format's reader only reports what is stored, in the model of sheet.py. The rules for merged cells, hidden rows
and the choice of a sheet are here, and are the same for all three.

We do not use python-calamine. It reads all three formats, but not their hidden rows, the merged cells of ods, or the
number format that makes 7 the id `007`.
"""

from collections.abc import Callable, Iterable, Iterator
from contextlib import ExitStack, contextmanager
from itertools import islice
from typing import TypeAlias
from xml.parsers.expat import ExpatError

from uroad_db.errors import UroadError
from uroad_db.feedback import Notify, counted
from uroad_db.importing.formats import limits, unpacking
from uroad_db.importing.formats.cells import Cell, Row, is_blank
from uroad_db.importing.formats.ods import ods_sheets
from uroad_db.importing.formats.sheet import MergedRange, Spool, StoredRow, StoredSheet, text_chars
from uroad_db.importing.formats.xls import xls_sheets
from uroad_db.importing.formats.xlsx import XlsxWorkbook
from uroad_db.importing.formats.xml_parser import XmlParts

HeaderTest: TypeAlias = Callable[[list[Cell]], bool]
_Merges: TypeAlias = dict[tuple[int, int], MergedRange]  # By the row and column of the top left cell.

_ROWS_TO_FIND_A_HEADER = 200
_MAX_LISTED = 5


class WorkbookReader:
    def __init__(self, file: unpacking.UnpackedFile, is_header: HeaderTest | None, notify: Notify) -> None:
        self._file = file
        self._name = file.name
        self._is_header = is_header
        self._notify = notify
        self._allowance = limits.expansion_allowance(file.name, file.packed_bytes)

    def load(self, title: str | None) -> Callable[[], Iterator[Row]]:
        """Reads one sheet. Returns a function that yields its rows, which works for as long as the file is open."""
        with _reporting_damage(self._name), ExitStack() as stack:
            sheets = list(islice(self._sheets(stack), limits.MAX_SHEETS + 1))
            if len(sheets) > limits.MAX_SHEETS:
                raise limits.workbook_over_limit(self._name, "sheets", limits.MAX_SHEETS)
            sheet = self._choose_sheet(sheets) if title is None else self._sheet_named(sheets, title)

            # The whole sheet is read first, because merged ranges may be stored after the rows.
            merges: _Merges = {}
            rows = Spool(self._reporting_hidden(self._filled_rows(sheet, merges)), self._file.scratch)
            if merges:
                header = self._find_header(self._fill_merged(rows, merges, None))
                rows = Spool(self._fill_merged(rows, merges, header), self._file.scratch)
        return lambda: _padded_rows(rows)

    def _sheets(self, stack: ExitStack) -> Iterator[StoredSheet]:
        file = self._file
        if not unpacking.first_bytes(file.path).startswith(unpacking.ZIP_SIGNATURES):
            return xls_sheets(file.path, self._allowance, file.scratch)
        archive = stack.enter_context(unpacking.open_archive(file.path, file.name))
        limits.check_file_size(file.name, archive.unpacked_bytes, packed_bytes=file.packed_bytes)
        parts = XmlParts(archive, self._allowance)
        main_part = next(filter(unpacking.XLSX_MAIN_PART.fullmatch, parts.names), None)
        return XlsxWorkbook(parts, main_part).sheets() if main_part else ods_sheets(parts, file.scratch)

    def _sheet_named(self, sheets: list[StoredSheet], title: str) -> StoredSheet:
        for sheet in sheets:
            if sheet.title.strip().casefold() == title.strip().casefold():
                return sheet
        raise UroadError(f"{self._name} has no sheet {title!r}. Give --sheet one of: {_titles(sheets)}.")

    def _choose_sheet(self, sheets: list[StoredSheet]) -> StoredSheet:
        """The one visible sheet that has a header, or else the one that holds anything. Two such are refused."""
        visible = [sheet for sheet in sheets if sheet.visible]
        if not visible:
            raise UroadError(f"{self._name} has no visible sheet. Name a hidden one with --sheet.")
        if len(visible) == 1:
            return visible[0]
        previews = [(sheet, *self._preview(sheet)) for sheet in visible]
        filled = [sheet for sheet, is_filled, _ in previews if is_filled]
        chosen = [sheet for sheet, _, has_header in previews if has_header] or filled or visible[:1]
        if len(chosen) > 1:
            titles = _titles(chosen)
            raise UroadError(f"{self._name} has several sheets that could be meant: {titles}. Choose one with --sheet.")
        if len(filled) > 1:
            self._notify(f"{self._name}: reading the sheet {chosen[0].title!r}. Choose another with --sheet.")
        return chosen[0]

    def _preview(self, sheet: StoredSheet) -> tuple[bool, bool]:
        """Whether the sheet holds anything, and whether it has a header near its top."""
        is_filled = False
        for row in islice(self._filled_rows(sheet, {}), _ROWS_TO_FIND_A_HEADER if self._is_header else 1):
            is_filled = True
            if self._is_header_row(row):
                return True, True
        return is_filled, False

    def _filled_rows(self, sheet: StoredSheet, merges: _Merges) -> Iterator[StoredRow]:
        """Yields the rows that are not blank, and adds to `merges` the ranges that it passes."""
        last_number = 0
        for item in sheet.read():
            if isinstance(item, MergedRange):
                merges[item.top, item.left] = item
                if len(merges) > limits.MAX_MERGED_RANGES:
                    raise limits.workbook_over_limit(self._name, "merged ranges", limits.MAX_MERGED_RANGES)
            elif not all(map(is_blank, item.cells.values())):
                if item.number <= last_number:
                    raise ValueError(f"row {item.number} is out of order")
                last_number = item.number
                yield item

    def _reporting_hidden(self, rows: Iterable[StoredRow]) -> Iterator[StoredRow]:
        first_hidden: list[str] = []
        hidden_count = 0
        for row in rows:
            if row.hidden:
                hidden_count += 1
                if hidden_count <= _MAX_LISTED:
                    first_hidden.append(str(row.number))
            yield row
        if hidden_count:
            hidden = counted(hidden_count, "hidden row")
            listed = ", ".join(first_hidden) + (", ..." if hidden_count > _MAX_LISTED else "")
            self._notify(f"{self._name}: reading {hidden} too ({listed}). Delete what should be left out.")

    def _find_header(self, rows: Iterable[StoredRow]) -> StoredRow | None:
        """The first row that passes `is_header`, or else the first of the rows with the most cells."""
        fullest = None
        for row in islice(rows, _ROWS_TO_FIND_A_HEADER):
            if self._is_header_row(row):
                return row
            if fullest is None or len(row.cells) > len(fullest.cells):
                fullest = row
        return fullest

    def _is_header_row(self, row: StoredRow) -> bool:
        if self._is_header is None:
            return False
        width = max(row.cells) + 1
        self._allowance.spend(width)
        return self._is_header(list(map(row.cells.get, range(width))))

    def _fill_merged(self, rows: Iterable[StoredRow], merges: _Merges, header: StoredRow | None) -> Iterator[StoredRow]:
        """Copies the value of each merged cell into the cells that it covers.

        A value always fills downwards. It fills sideways only below the header, and only into columns that have a
        heading, so a wide title or heading stays one cell and does not give two columns one name. `rows` has no blank
        rows, so a record that is merged over two rows stays one record.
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
                    self._allowance.spend(len(beside))
                    columns = [left, *(column for column in beside if column in headed)]
                    covered |= dict.fromkeys(columns, (merged.bottom, row.cells[left]))
            filled = {column: value for column, (_, value) in covered.items()}
            self._allowance.spend(text_chars(filled), items=len(filled))
            yield row._replace(cells=row.cells | filled)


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
        raise unpacking.cannot_read(name, error) from error


def _padded_rows(rows: Iterable[StoredRow]) -> Iterator[Row]:
    """Yields each row as a list, as wide as the widest row so far. A workbook does not store its empty cells."""
    width = 0
    for row in rows:
        width = max(width, max(row.cells) + 1)
        cells: list[Cell] = [None] * width
        for column, value in row.cells.items():
            cells[column] = value
        yield row.number, cells


def _titles(sheets: list[StoredSheet]) -> str:
    return ", ".join(repr(sheet.title) for sheet in sheets)
