"""Writes users' cells to CSV or xlsx, so that no spreadsheet runs them as formulas."""

import csv
import re
import shutil
import tempfile
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from uroad_db.errors import UroadError
from uroad_db.reporting.files import extension_of, refuse_other_format, replacing
from uroad_db.tabular import Cell, cell_text
from uroad_db.tabular.spreadsheets import MAX_SHEET_ROWS, escape_formula, write_text_cell


def write_table(rows: Iterable[list[Cell]], path: Path) -> None:
    refuse_other_format(path, "csv", "xlsx")
    with replacing(path) as draft:
        if extension_of(path) == "xlsx":
            _write_xlsx(rows, draft)
        else:
            _write_csv(rows, draft)


def _text(cell: Cell) -> str:
    text = cell_text(cell)
    # As text, the number 1.234 could be taken for 1,234.
    if isinstance(cell, float) and re.fullmatch(r"-?\d{1,3}\.\d{3}", text):
        return text + "0"
    return text.encode(errors="backslashreplace").decode()


def _write_csv(rows: Iterable[list[Cell]], path: Path) -> None:
    # The byte-order mark tells Excel that this is UTF-8.
    with path.open("w", encoding="utf-8-sig", newline="") as file:
        csv.writer(file).writerows([escape_formula(_text(cell)) for cell in row] for row in rows)


def _write_xlsx(rows: Iterable[list[Cell]], path: Path) -> None:
    with _new_workbook(path) as workbook:
        sheet = workbook.add_worksheet("Rejected")
        as_text = workbook.add_format({"num_format": "@"})
        for row_index, row in enumerate(rows):
            if row_index == MAX_SHEET_ROWS:
                raise UroadError(f"A sheet holds {MAX_SHEET_ROWS:,} rows. Write the rejected rows to a .csv file.")
            for column_index, cell in enumerate(row):
                write_text_cell(sheet, row_index, column_index, _text(cell), as_text)


@contextmanager
def _new_workbook(path: Path) -> Iterator[Any]:
    """Saved if the block succeeds. A failure to write is a plain OSError."""
    from xlsxwriter import Workbook
    from xlsxwriter.exceptions import FileCreateError

    # XlsxWriter leaves its working files behind when it fails, and they hold the rows.
    with tempfile.TemporaryDirectory(prefix="uroad-") as folder:
        packed = Path(folder) / "book.xlsx"
        book = Workbook(packed, {"constant_memory": True, "use_zip64": True, "tmpdir": folder})
        yield book
        try:
            book.close()
        except FileCreateError as error:
            raise error.args[0] from None  # The OSError that it wraps.
        with packed.open("rb") as source, path.open("wb") as target:
            shutil.copyfileobj(source, target)
