"""Writes an export as a workbook, a batch of rows at a time.

It has up to millions of cells, of a few plain kinds. XlsxWriter takes several times as long over them, since it
allows for all that a cell can be, so their XML is put together here.
"""

import re
import shutil
from collections.abc import Callable, Iterable, Iterator, Sequence
from datetime import date, datetime
from html import escape
from itertools import chain, islice
from pathlib import Path
from string import ascii_uppercase
from tempfile import TemporaryDirectory
from zipfile import ZIP_DEFLATED, ZipFile

from uroad_db.database.session import TextRows
from uroad_db.reporting import xlsx_parts as parts
from uroad_db.reporting.bulk import Column, Kind, convert_columns
from uroad_db.writers import MAX_SHEET_ROWS

_DAY_ZERO = date(1899, 12, 30).toordinal()
_LONGEST_TEXT = 32_767
# What XML cannot hold is written as _xHHHH_, and so is the underscore of text that already looks like that.
_NOT_IN_XML = re.compile(r"[\x00-\x08\x0b-\x1f\ufffe\uffff]|_(?=x[0-9a-fA-F]{4})")


def write_xlsx(title: str, columns: Sequence[Column], batches: Iterable[TextRows], path: Path) -> None:
    """Times become local clock times, as a cell has no zone. Rows past a sheet's limit go on further sheets."""
    cells = chain.from_iterable(convert_columns(columns, rows, _TO_CELL, null="/>") for rows in batches)
    # Both are files first: a zip must know whether a part needs 64-bit sizes, and `path` may be a pipe.
    with TemporaryDirectory(prefix="uroad-") as folder:
        sheet, packed = Path(folder) / "sheet.xml", Path(folder) / "book.xlsx"
        with ZipFile(packed, "w", ZIP_DEFLATED, compresslevel=2) as book:
            titles = []
            for number, rows in enumerate(_sheets(cells), start=1):
                titles.append(title if number == 1 else f"{title} {number}")
                _write_sheet(columns, rows, sheet)
                book.write(sheet, parts.sheet_path(number))
            for name, part in parts.other_parts(titles).items():
                book.writestr(name, part)
        with packed.open("rb") as source, path.open("wb") as target:
            shutil.copyfileobj(source, target)


def _sheets(rows: Iterator[tuple[str, ...]]) -> Iterator[Iterable[tuple[str, ...]]]:
    """The rows under each sheet's header. Only the first sheet can be empty."""
    yield islice(rows, MAX_SHEET_ROWS - 1)
    for first in rows:
        yield chain([first], islice(rows, MAX_SHEET_ROWS - 2))


def _write_sheet(columns: Sequence[Column], rows: Iterable[tuple[str, ...]], path: Path) -> None:
    """A cell comes as all of its element that follows its address, since only here is its row's number known."""
    letters = [first + second for first in ("", *ascii_uppercase) for second in ascii_uppercase]
    cells = "".join(f'<c r="{letters[at]}{{0}}"{{{at + 1}}}' for at in range(len(columns)))
    row_xml = f'<row r="{{0}}">{cells}</row>'
    header = tuple(_text_cell(name, parts.BOLD) for name, _ in columns)
    with path.open("w", encoding="utf-8", newline="") as out:
        out.write(parts.sheet_start([_width(*column) for column in columns]))
        out.writelines(row_xml.format(str(number), *row) for number, row in enumerate(chain([header], rows), start=1))
        out.write(parts.SHEET_END)


def _width(name: str, kind: Kind) -> int:
    """In characters. A place is the names of the roads that meet there."""
    if name.endswith("_place"):
        return 50
    return 21 if kind == "moment" else max(13, len(name) + 3)


def _text_cell(text: str, style: int = parts.TEXT) -> str:
    held = _NOT_IN_XML.sub(lambda found: f"_x{ord(found[0]):04X}_", escape(text[:_LONGEST_TEXT], quote=False))
    spacing = "" if text == text.strip() else ' xml:space="preserve"'
    return f' s="{style}" t="inlineStr"><is><t{spacing}>{held}</t></is></c>'


def _time_cell(text: str, style: int = parts.MOMENT) -> str:
    at = datetime.fromisoformat(text)
    seconds = at.hour * 3600 + at.minute * 60 + at.second + at.microsecond / 1e6
    return f' s="{style}"><v>{at.toordinal() - _DAY_ZERO + seconds / 86400:.16G}</v></c>'


_TO_CELL: dict[Kind, Callable[[str], str]] = {
    "text": _text_cell,
    "moment": _time_cell,
    "day": lambda text: _time_cell(text, parts.DAY),
    "boolean": lambda text: f' t="b"><v>{text == "t":d}</v></c>',
    "number": lambda text: f"><v>{text}</v></c>",
    "float": lambda text: f"><v>{float(text):.16G}</v></c>",
}
