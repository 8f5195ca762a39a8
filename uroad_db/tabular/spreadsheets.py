"""Keeps users' text from being run or reinterpreted by a spreadsheet."""

import re
from typing import Any

from uroad_db.tabular.cells import Cell

MAX_SHEET_ROWS = 1_048_576
# Text that already looks escaped is escaped again, so that the escape can always be undone.
_LIKE_A_FORMULA = re.compile(r"'*(?:[\t\r]|\s*[=+\-@])")
_NEGATIVE_NUMBER = re.compile(r"-\d+(?:[.,]\d+)?")
# XlsxWriter takes `<r>...</r>` for its own markup, and guards only the first escape in `_x0041_x0042_`.
_BETWEEN_PARTS = re.compile(r"(?<=^<)(?=r>)|(?<=_)(?=x[0-9A-Fa-f]{4}_[ -~]*$)")


def unescape_formula(cell: Cell) -> Cell:
    """Undoes `escape_formula`, and leaves any other apostrophe."""
    if isinstance(cell, str) and cell.startswith("'") and escape_formula(cell[1:]) == cell:
        return cell[1:]
    return cell


def escape_formula(text: str) -> str:
    return f"'{text}" if _LIKE_A_FORMULA.match(text) and not _NEGATIVE_NUMBER.fullmatch(text) else text


def write_text_cell(sheet: Any, row: int, column: int, text: str, text_format: Any) -> None:
    """Writes to an XlsxWriter sheet, in parts where the whole would be misread."""
    first, *others = _BETWEEN_PARTS.split(text)
    if others:
        formatted = (item for part in others for item in (text_format, part))
        sheet.write_rich_string(row, column, first, *formatted, text_format)
    else:
        sheet.write_string(row, column, text, text_format)
