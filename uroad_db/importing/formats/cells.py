"""What a cell can hold, and how it reads as text.

Numbers as people write them: `-118,25`, `1 234.50`, `1.234,50`.
"""

import math
import re
import unicodedata
from datetime import date, datetime, time, timedelta
from decimal import Decimal, InvalidOperation
from numbers import Real
from typing import Literal, TypeAlias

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


DecimalMark: TypeAlias = Literal["point", "comma"]

_MARKS: dict[DecimalMark, str] = {"point": ".", "comma": ","}


def _grammar(mark: str, separators: str) -> re.Pattern[str]:
    grouped = rf"[1-9]\d{{0,2}}(?P<separator>[{separators}])\d{{3}}(?:(?P=separator)\d{{3}})*"
    return re.compile(rf"[+-]?(?=[{mark}]?\d)(?:{grouped}|\d*)(?:[{mark}]\d*)?(?:[eE][+-]?\d{{1,3}})?")


_GRAMMARS: dict[DecimalMark, re.Pattern[str]] = {"point": _grammar(".", ", '"), "comma": _grammar(",", ". '")}


class AmbiguousNumberError(ValueError):
    """`1,234`: the mark may stand before decimals or between thousands."""


def parse_decimal(cell: object, decimal: DecimalMark | None = None, *, thousands: bool = True) -> Decimal:
    """The finite number in a cell, exactly, or a ValueError whose text is the reason.

    `decimal` settles only text that reads both ways, such as `1,234` and `1.234`. Pass `thousands=False`
    for a quantity that never reaches 1,000: then a mark can only be decimal.
    """
    if not isinstance(cell, str):
        return _from_typed(cell)
    readings = _readings(cell, thousands=thousands)
    if not readings:
        raise ValueError("is not a number" if cell.strip() else "is empty")
    if len(set(readings.values())) == 1:
        return next(iter(readings.values()))
    if decimal is None:
        low, high = sorted(readings.values())
        raise AmbiguousNumberError(f"could be {low.normalize():f} or {high}")
    return readings[decimal]


def parse_number(cell: object, decimal: DecimalMark | None = None, *, thousands: bool = True) -> float:
    """As `parse_decimal`, but fast, and `1.234` has a decimal point unless `decimal` says otherwise."""
    if type(cell) is str and "_" not in cell and (decimal != "comma" or not thousands):
        try:
            number = float(cell)
        except ValueError:
            number = float(parse_decimal(cell, decimal, thousands=thousands))
    else:
        number = float(parse_decimal(cell, decimal, thousands=thousands))
    if not math.isfinite(number):
        raise ValueError("is not a finite number")
    return number


def decimal_mark_of(cell: object, *, thousands: bool = True) -> DecimalMark | None:
    """The decimal mark that this cell proves its writer to use, if it proves one."""
    readings = _readings(cell, thousands=thousands) if isinstance(cell, str) else {}
    return next(iter(readings)) if len(readings) == 1 else None


def _readings(text: str, *, thousands: bool) -> dict[DecimalMark, Decimal]:
    text = plain_typography(text).strip()
    readings = {}
    for mark, grammar in _GRAMMARS.items():
        match = grammar.fullmatch(text)
        if match and (thousands or not match["separator"]):
            digits = text.replace(match["separator"], "") if match["separator"] else text
            readings[mark] = Decimal(digits.replace(_MARKS[mark], "."))
    return readings


def _from_typed(cell: object) -> Decimal:
    if cell is None:
        raise ValueError("is empty")
    if isinstance(cell, bool) or not isinstance(cell, Real | Decimal):
        raise ValueError("is not a number")
    try:
        # Through text, so that the float 0.1 gives 0.1 and not its binary expansion.
        number = Decimal(str(cell))
    except InvalidOperation:
        raise ValueError("is not a number") from None
    if not number.is_finite():
        raise ValueError("is not a finite number")
    return number
