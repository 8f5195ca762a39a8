"""What a cell can hold, and how it reads as text."""

import re
import unicodedata
from datetime import date, datetime, time, timedelta
from typing import TypeAlias

# Delimited text gives only strings. Workbooks and JSON also give the other types.
Cell: TypeAlias = str | int | float | bool | datetime | date | time | timedelta | None
# The line where the row starts, and its cells.
Row: TypeAlias = tuple[int, list[Cell]]

_WORD_BOUNDARY = re.compile(r"(?<=[a-z0-9])(?=[A-Z])|(?<=[A-Z])(?=[A-Z][a-z]{2})")
_WORD = re.compile(r"[^\W_]+")
_TYPOGRAPHY = str.maketrans(
    {"\N{MINUS SIGN}": "-", "\N{EN DASH}": "-", "\N{RIGHT SINGLE QUOTATION MARK}": "'"}
    | dict.fromkeys("\N{NO-BREAK SPACE}\N{NARROW NO-BREAK SPACE}\N{THIN SPACE}", " ")
    | dict.fromkeys("\N{ZERO WIDTH SPACE}\N{LEFT-TO-RIGHT MARK}\N{RIGHT-TO-LEFT MARK}", "")
    | {chr(code + 0xFEE0): chr(code) for code in range(0x21, 0x7F)}  # The full-width forms of ASCII.
)


class UnreadableLine(str):
    """The text of a line that is not a JSON object. It stands as the only cell of its row."""


def cell_text(cell: object) -> str:
    """The cell as its author would type it: a workbook's 7.0 is `7`, an empty cell is ``."""
    if cell is None:
        return ""
    if isinstance(cell, float) and cell.is_integer() and abs(cell) < 2**53:
        return str(int(cell))
    if isinstance(cell, timedelta) and cell.days > 0:  # Python would write 24:00 as `1 day, 0:00:00`.
        hours, rest = str(cell - timedelta(days=cell.days)).split(":", 1)
        return f"{24 * cell.days + int(hours)}:{rest}"
    return str(cell)


def is_blank(cell: object) -> bool:
    return cell is None or (isinstance(cell, str) and not cell.strip())


def plain_typography(text: str) -> str:
    """A number or a time in the ASCII that word processors and input methods replace."""
    return text if text.isascii() else text.translate(_TYPOGRAPHY)


def normalise_header(cell: Cell) -> str:
    """` Origin Lon`, `originLon` and `ORIGIN-LON` all give `origin_lon`."""
    text = unicodedata.normalize("NFKC", cell_text(cell))
    return "_".join(_WORD.findall(_WORD_BOUNDARY.sub(" ", text).casefold()))
