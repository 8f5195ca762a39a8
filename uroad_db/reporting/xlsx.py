"""Writes rows as a workbook, one row at a time."""

import shutil
import tempfile
from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager
from datetime import date, datetime
from pathlib import Path
from typing import Any

from uroad_db.reporting.formats import NamedValues
from uroad_db.tabular.spreadsheets import MAX_SHEET_ROWS, write_text_cell


def write_xlsx(title: str, columns: Sequence[str], rows: Iterable[NamedValues], path: Path) -> None:
    """Times become local clock times, as a cell has no zone. Rows past a sheet's limit go on further sheets."""
    with new_workbook(path) as book:
        _fill(book, title, columns, rows)


@contextmanager
def new_workbook(path: Path) -> Iterator[Any]:
    """Saved if the block succeeds. A failure to write is a plain OSError."""
    from xlsxwriter import Workbook
    from xlsxwriter.exceptions import FileCreateError

    # XlsxWriter leaves its working files behind when it fails, and they hold the rows.
    with tempfile.TemporaryDirectory(prefix="uroad-") as folder:
        packed = Path(folder) / "book.xlsx"
        book = Workbook(packed, {"constant_memory": True, "remove_timezone": True, "use_zip64": True, "tmpdir": folder})
        yield book
        try:
            book.close()
        except FileCreateError as error:
            raise error.args[0] from None  # The OSError that it wraps.
        with packed.open("rb") as source, path.open("wb") as target:
            shutil.copyfileobj(source, target)


def _fill(book: Any, title: str, columns: Sequence[str], rows: Iterable[NamedValues]) -> None:
    bold = book.add_format({"bold": True})
    text, moment, day = (book.add_format({"num_format": f}) for f in ("@", "yyyy-mm-dd hh:mm:ss", "yyyy-mm-dd"))

    def new_sheet(name: str) -> Any:
        sheet = book.add_worksheet(name)
        sheet.freeze_panes(1, 0)
        for at, column in enumerate(columns):
            sheet.set_column(at, at, 20 if column.endswith("_at") else max(12, len(column) + 2))
        sheet.write_row(0, 0, columns, bold)
        return sheet

    sheet = new_sheet(title)
    for position, row in enumerate(rows):
        full_sheets, line = divmod(position, MAX_SHEET_ROWS - 1)
        if full_sheets and not line:
            sheet = new_sheet(f"{title} {full_sheets + 1}")
        for at, value in enumerate(row.values()):
            if isinstance(value, str):
                write_text_cell(sheet, line + 1, at, value, text)
            elif isinstance(value, date):
                sheet.write_datetime(line + 1, at, value, moment if isinstance(value, datetime) else day)
            elif value is not None:
                sheet.write(line + 1, at, value)
