"""Writes files for users: each whole or not at all, and tables as CSV or xlsx.

Users' text must reach a spreadsheet as text. An id such as `=1+1` must not run as a formula there.
"""

import csv
import os
import re
import shutil
import tempfile
from collections.abc import Iterable, Iterator, Mapping
from contextlib import contextmanager
from datetime import date, datetime
from decimal import Decimal
from itertools import chain, islice
from pathlib import Path
from typing import Any, TextIO, TypeVar

from uroad_db.errors import UroadError

Rows = Iterable[Iterable[object]]
_Cell = TypeVar("_Cell")

MAX_SHEET_ROWS = 1_048_576
_CELL_FORMATS: dict[type, str] = {str: "@", datetime: "yyyy-mm-dd hh:mm:ss", date: "yyyy-mm-dd"}  # @ means text.
_PIXELS_PER_CHARACTER = 7  # In a workbook's default font.
# The extensions of every format that we read or write.
_KNOWN_EXTENSIONS = {
    *("csv", "tsv", "xlsx", "xlsm", "xlsb", "xls", "ods", "json", "jsonl", "ndjson", "geojson"),
    *("osm", "pbf", "graphml", "html", "htm", "zip", "gz", "bz2"),
}
# Text that already looks escaped, such as `'=1`, is escaped again, so that the escape can always be undone.
_LIKE_A_FORMULA = re.compile(r"'*(?:[\t\r]|\s*[=+\-@])")
_NEGATIVE_NUMBER = re.compile(r"-\d+(?:[.,]\d+)?")
_NOT_IN_XML = r"\x00-\x08\x0b-\x1f\ufffe\uffff"
# A workbook can store any character as `_xHHHH_`, with its code in hexadecimal. These must be stored that way.
# The underscore is one that would otherwise be read as the start of such an escape.
_NEEDS_XLSX_ESCAPE = re.compile(rf"[{_NOT_IN_XML}]|_(?=x[0-9A-Fa-f]{{4}}[_{_NOT_IN_XML}])")


def extension_of(path: Path) -> str:
    return path.suffix.lower().removeprefix(".")


def refuse_other_format(path: Path, *own_extensions: str) -> None:
    """Refuses a name that belongs to another format, since that file may well be the user's input.

    For example, a report is not written to staff.csv. A name of no known format, such as /dev/stdout, passes.
    """
    if extension_of(path) in _KNOWN_EXTENSIONS - set(own_extensions):
        *others, last = (f".{extension}" for extension in own_extensions)
        endings = f"{', '.join(others)} or {last}" if others else last
        raise UroadError(f"{path.name} is the name of another format, so nothing was written. End it in {endings}.")


@contextmanager
def replacing(path: Path) -> Iterator[Path]:
    """Yields a temporary file that replaces `path` if the block succeeds. A pipe or a device is written directly."""
    is_direct = path.exists() and not path.is_file()
    target = path.resolve()
    draft = path if is_direct else target.with_name(f".uroad-{os.urandom(6).hex()}.part")
    try:
        if not is_direct:
            draft.touch(0o600 if target.exists() else 0o666)  # The old file may be private.
        yield draft
        if not is_direct:
            if target.exists():
                shutil.copymode(target, draft)
            draft.replace(target)
    except OSError as error:
        raise UroadError(f"Cannot write {path}: {error.strerror or error}.") from None
    finally:
        if not is_direct and draft.parent.is_dir():
            draft.unlink(missing_ok=True)


@contextmanager
def replacing_text(path: Path, encoding: str = "utf-8") -> Iterator[TextIO]:
    """As `replacing`, but yields the file open for text. Line ends are written as they are given."""
    with replacing(path) as draft, draft.open("w", encoding=encoding, newline="") as out:
        yield out


def write_csv_rows(rows: Rows, out: TextIO, *, verbatim: bool = False) -> None:
    """Writes CSV, with formulas escaped, dates in ISO 8601, booleans as `true` and `false`, and None as nothing.

    `verbatim` skips those conversions, for cells that are already as the file should have them.
    """
    csv.writer(out).writerows(rows if verbatim else (map(_csv_cell, row) for row in rows))


def _csv_cell(value: object) -> object:
    if isinstance(value, str):
        return escape_formula(value)
    if isinstance(value, bool):
        return str(value).lower()
    return value.isoformat() if isinstance(value, date) else value


def escape_formula(text: str) -> str:
    """Puts an apostrophe before text that a spreadsheet would run: `=1+1` gives `'=1+1`, but `-5` stays."""
    return f"'{text}" if _LIKE_A_FORMULA.match(text) and not _NEGATIVE_NUMBER.fullmatch(text) else text


def unescape_formula(cell: _Cell) -> _Cell | str:
    """Undoes `escape_formula`, and leaves any other apostrophe."""
    if isinstance(cell, str) and cell.startswith("'") and escape_formula(cell[1:]) == cell:
        return cell[1:]
    return cell


def write_xlsx(rows: Rows, path: Path, title: str, header_widths: Mapping[str, int] | None = None) -> None:
    """Writes a workbook in flat memory. Rows past a sheet's limit go on further sheets: `title 2`, `title 3`...

    `header_widths` has each column's name and its width in characters. With it, every sheet starts with a bold header
    that stays in view. A timestamp is written as its local time, since a cell has no time zone.
    """
    first_row = 1 if header_widths else 0
    with replacing(path) as draft, _new_workbook(draft) as book:
        bold = book.add_format({"bold": True})
        formats = {kind: book.add_format({"num_format": code}) for kind, code in _CELL_FORMATS.items()}
        for number, sheet_rows in enumerate(_split_into_sheets(rows, MAX_SHEET_ROWS - first_row), start=1):
            sheet = book.add_worksheet(title if number == 1 else f"{title} {number}")
            if header_widths:
                sheet.freeze_panes(1, 0)
                for column, (name, width) in enumerate(header_widths.items()):
                    sheet.set_column_pixels(column, column, width * _PIXELS_PER_CHARACTER)
                    sheet.write_string(0, column, name, bold)
            for row, values in enumerate(sheet_rows, start=first_row):
                _write_xlsx_row(sheet, row, values, formats)


def _split_into_sheets(rows: Rows, rows_per_sheet: int) -> Iterator[Rows]:
    """Yields each sheet's rows, which must be read before the next sheet's. Only the first sheet can be empty."""
    rest = iter(rows)
    yield islice(rest, rows_per_sheet)
    for first in rest:
        yield chain([first], islice(rest, rows_per_sheet - 1))


def _write_xlsx_row(sheet: Any, row: int, values: Iterable[object], formats: Mapping[type, Any]) -> None:
    """Writes each cell by its type. XlsxWriter's own `write` would turn some text into formulas and links."""
    for column, value in enumerate(values):
        if isinstance(value, bool):
            sheet.write_boolean(row, column, value)
        elif isinstance(value, (int, float, Decimal)):
            sheet.write_number(row, column, value)
        elif isinstance(value, date):
            sheet.write_datetime(row, column, value, formats[type(value)])
        elif value is not None:
            sheet.write_string(row, column, str(value), formats[str])


@contextmanager
def _new_workbook(path: Path) -> Iterator[Any]:
    """Yields an XlsxWriter workbook, and saves it if the block succeeds. A failure to write raises OSError."""
    from xlsxwriter import Workbook, worksheet
    from xlsxwriter.exceptions import FileCreateError

    class Worksheet(worksheet.Worksheet):  # type: ignore[misc]
        @staticmethod
        def _escape_control_characters(value: object) -> str:
            """Replaces XlsxWriter's own, which garbles escapes that share an underscore, as in `_x0041_x0042_`."""
            return _NEEDS_XLSX_ESCAPE.sub(lambda found: f"_x{ord(found[0]):04X}_", str(value))

    # When XlsxWriter fails it leaves its working files behind, with the rows in them, so they get a folder of ours.
    with tempfile.TemporaryDirectory(prefix="uroad-") as folder:
        zipped = Path(folder) / "book.xlsx"  # Not `path` itself, which may be a pipe.
        book = Workbook(zipped, {"constant_memory": True, "use_zip64": True, "remove_timezone": True, "tmpdir": folder})
        book.worksheet_class = Worksheet
        yield book
        try:
            book.close()
        except FileCreateError as error:
            raise error.args[0] from None  # The OSError that it wraps.
        with zipped.open("rb") as source, path.open("wb") as target:
            shutil.copyfileobj(source, target)
