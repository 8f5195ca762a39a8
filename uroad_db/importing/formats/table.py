"""Opens a table file, telling its format from its content."""

import re
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path
from typing import BinaryIO

from uroad_db.errors import UroadError
from uroad_db.feedback import Notify
from uroad_db.importing.formats import limits
from uroad_db.importing.formats.cells import Cell, Row, is_blank
from uroad_db.importing.formats.text import DelimitedText, JsonLines, TextFile, detect_encoding
from uroad_db.importing.formats.unpacking import ZIP_SIGNATURES, first_bytes, unpacked

_WORKBOOK_SIGNATURES = (*ZIP_SIGNATURES, b"\xd0\xcf\x11\xe0")
_JSON_OBJECT = re.compile(r'\s*\{\s*["}]')
_ARRAY_ITEM = re.compile(r"\s*(\{.*\},?|\])\s*")
_OTHER_FORMATS = {
    b"%PDF-": "a PDF document",
    b"PAR1": "a Parquet file",
    b"SQLite format 3": "an SQLite database",
    b"BZh9": "compressed with bzip2",
    b"\xfd7zXZ": "compressed with xz",
    b"\x28\xb5\x2f\xfd": "compressed with Zstandard",
}
_OTHER_TEXT_FORMATS = {
    re.compile(r"\s*<(\?xml|!doctype|html|table)", re.IGNORECASE): "XML or HTML",
    re.compile(r"\s*(\[\s*(\{|\]|$)|\{\s*$)"): "one JSON document, without an object on each line",
}


@dataclass(frozen=True)
class Table:
    """An open table file, as rows of cells. The caller decides which row is the header."""

    name: str
    _read: Callable[[], Iterator[Row]]
    delimited: bool = False  # Only in delimited text can a stray comma push cells into the wrong columns.
    is_json: bool = False
    size_bytes: int = 0

    def rows(self) -> Iterator[Row]:
        """Yields each row that is not empty, with the line where it starts. Every call starts from the top."""
        empty_rows = cell_count = 0
        for row in self._read():
            line, cells = row
            if line > limits.MAX_ROWS:
                raise limits.over_limit(self.name, line, "lines", limits.MAX_ROWS)
            if len(cells) > limits.MAX_COLUMNS:
                raise limits.over_limit(self.name, line, "columns", limits.MAX_COLUMNS)
            cell_count += len(cells)
            limits.check_cells(self.name, line, cell_count, self.size_bytes)
            if not _is_empty(cells):
                yield row
            elif (empty_rows := empty_rows + 1) > limits.MAX_EMPTY_ROWS:
                raise limits.over_limit(self.name, line, "empty rows", limits.MAX_EMPTY_ROWS)


@contextmanager
def open_table(
    source: Path | BinaryIO,
    *,
    encoding: str | None = None,
    notify: Notify,
    sheet: str | None = None,
    is_header: Callable[[list[Cell]], bool] | None = None,
) -> Iterator[Table]:
    """Opens a file or a stream as a table. `notify` is told of each guess, such as the encoding or the sheet.

    Of a workbook, it reads the sheet named `sheet`, or else the only one with a row that passes `is_header`.
    """
    with unpacked(source) as file:
        path, name = file.path, file.name
        start = first_bytes(path)
        if start.startswith(_WORKBOOK_SIGNATURES):
            from uroad_db.importing.formats.workbook import WorkbookReader  # It imports openpyxl, which is slow.

            yield Table(name, WorkbookReader(file, is_header, notify).load(sheet))
            return
        for prefix, description in _OTHER_FORMATS.items():
            if start.startswith(prefix):
                raise _unsupported(name, description)
        if sheet is not None:
            raise UroadError(f"{name} is not a workbook, so --sheet does not apply.")
        yield _text_table(TextFile(path, name, detect_encoding(path, name, declared=encoding, notify=notify)))


def _is_empty(cells: list[Cell]) -> bool:
    if cells and not is_blank(cells[0]):
        return False
    return all(map(is_blank, set(cells)))  # The set saves testing thousands of empty cells one by one.


def _text_table(text: TextFile) -> Table:
    size_bytes = text.path.stat().st_size
    head = text.head()
    first_line = head[0] if head else ""
    if first_line.strip() == "[" and head[1:] and _ARRAY_ITEM.fullmatch(head[1]):
        return Table(text.name, JsonLines(text, is_array=True).rows, is_json=True, size_bytes=size_bytes)
    for pattern, description in _OTHER_TEXT_FORMATS.items():
        if pattern.match(first_line):
            raise _unsupported(text.name, description)
    if any(_JSON_OBJECT.match(line) for line in head[:2]):  # The first line may be a comment, or cut short.
        return Table(text.name, JsonLines(text).rows, is_json=True, size_bytes=size_bytes)
    return Table(text.name, DelimitedText(text, head).rows, delimited=True, size_bytes=size_bytes)


def _unsupported(name: str, description: str) -> UroadError:
    advice = "Give CSV, TSV, xlsx, xls, ods or JSON Lines, plain, gzipped or zipped."
    return UroadError(f"{name} is {description}. {advice}")
