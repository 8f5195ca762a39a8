"""What a cell can hold, and how to read it as text or as a number."""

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
# Characters that word processors and input methods put in place of ASCII.
_TYPOGRAPHY = str.maketrans(
    {"\N{MINUS SIGN}": "-", "\N{EN DASH}": "-", "\N{RIGHT SINGLE QUOTATION MARK}": "'"}
    | dict.fromkeys("\N{NO-BREAK SPACE}\N{NARROW NO-BREAK SPACE}\N{THIN SPACE}", " ")
    | dict.fromkeys("\N{ZERO WIDTH SPACE}\N{LEFT-TO-RIGHT MARK}\N{RIGHT-TO-LEFT MARK}", "")
    | {chr(code + 0xFEE0): chr(code) for code in range(0x21, 0x7F)}  # The full-width forms of ASCII.
)


class UnreadableLine(str):
    """The text of a line of JSON Lines that is not an object. It is the only cell of its row."""


def cell_text(cell: object) -> str:
    """Returns a cell as its author would type it: a workbook's 7.0 gives `7`, and an empty cell gives ``."""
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
    """Returns the text of a number or a time with ASCII in place of typographic minus signs, spaces and the like."""
    return text if text.isascii() else text.translate(_TYPOGRAPHY)


def normalise_header(cell: Cell) -> str:
    """Returns a heading in snake case: ` Origin Lon`, `originLon` and `ORIGIN-LON` all give `origin_lon`."""
    text = unicodedata.normalize("NFKC", cell_text(cell))
    return "_".join(_WORD.findall(_WORD_BOUNDARY.sub(" ", text).casefold()))


# --- Numbers as people write them: `-118,25`, `1 234.50`, `1.234,50` ---

DecimalMark: TypeAlias = Literal["point", "comma"]

_MARKS: dict[DecimalMark, str] = {"point": ".", "comma": ","}
_CURRENCY = (
    r"[A-Z]{0,2}\$|[€£¥₹₩₽₺₪₫₱฿元円]|kr\.?|zł|Kč|"
    r"USD|EUR|GBP|CAD|AUD|NZD|CHF|JPY|CNY|RMB|INR|MXN|BRL|SEK|NOK|DKK|PLN"
)
_CURRENCY_AT_AN_END = re.compile(rf"^(-?)\s?(?:{_CURRENCY})\s*|(?:{_CURRENCY}|[.,]-)$", re.IGNORECASE)


def _grammar(mark: str, separators: str) -> re.Pattern[str]:
    """Returns the pattern of a number with this decimal mark, and perhaps one of `separators` between thousands."""
    grouped = rf"[1-9]\d{{0,2}}(?P<separator>[{separators}])\d{{3}}(?:(?P=separator)\d{{3}})*"
    return re.compile(rf"[+-]?(?=[{mark}]?\d)(?:{grouped}|\d*)(?:[{mark}]\d*)?(?:[eE][+-]?\d{{1,3}})?")


_GRAMMARS: dict[DecimalMark, re.Pattern[str]] = {"point": _grammar(".", ", '"), "comma": _grammar(",", ". '")}


class AmbiguousNumberError(ValueError):
    """Raised for text such as `1,234`, whose mark could be a decimal mark or a thousands separator."""


def parse_decimal(cell: object, decimal: DecimalMark | None = None, *, thousands: bool = True) -> Decimal:
    """Returns the finite number in a cell, exactly, or raises a ValueError that gives the reason.

    `decimal` matters only for text that reads both ways, such as `1,234` and `1.234`. Pass `thousands=False`
    for a quantity that never reaches 1,000, such as a latitude: then any mark is a decimal mark.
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
    """Like `parse_decimal`, but returns a float, quickly, and reads `1.234` with a decimal point by default."""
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
    """Returns the decimal mark that a cell proves: `comma` for `1,5`, but None for `1,234` or `7`."""
    readings = _readings(cell, thousands=thousands) if isinstance(cell, str) else {}
    return next(iter(readings)) if len(readings) == 1 else None


def without_currency(cell: object) -> object:
    return _CURRENCY_AT_AN_END.sub(r"\1", cell.strip()) if isinstance(cell, str) else cell


def _readings(text: str, *, thousands: bool) -> dict[DecimalMark, Decimal]:
    """Returns the text's value under each decimal mark that makes it a valid number."""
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
