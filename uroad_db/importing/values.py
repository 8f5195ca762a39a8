"""Ids, quantities, coordinates and prices. Each parser raises a ValueError whose text is the reason."""

import re
from collections.abc import Callable
from datetime import timedelta
from decimal import Decimal
from numbers import Integral, Real
from uuid import UUID

from uroad_db.importing.formats import (
    AmbiguousNumberError,
    DecimalMark,
    cell_text,
    parse_decimal,
    parse_number,
)

# PostgreSQL stores neither NUL nor half of a surrogate pair.
_UNSTORABLE = re.compile("[\x00\ud800-\udfff]")
_MAX_SHOWN_CHARS = 200
# A spreadsheet keeps this many digits of a number.
_FLOAT_DIGITS = 15
_MAX_QUANTITY_DIGITS = 9
_MAX_PRICE_DIGITS = 12
_MAX_DECIMALS = 30

# What programs and people write for "no value". R's NA counts only in capitals, since Na is a name.
_NO_VALUE = re.compile(
    r"null|none|nan|undefined|unknown|#?n/a|n\.a\.?|\\n|(?-i:NA|NaT)|[(<](?:na|null|none|blank|empty|missing)[)>]"
    r"|[-.?\N{EN DASH}\N{EM DASH}]{1,3}",
    re.IGNORECASE,
)
# In Excel's several languages, and in LibreOffice.
_SPREADSHEET_ERROR = re.compile(r"#[¡¿]?[^\W\d][\w/]{1,15}[!?]|#N(/?[ADV]|/B)|#GETTING_DATA|Err:\d{3}")
_MINUTES_UNIT = re.compile(r"\s*(m|mins?\.?|minutes?)$", re.IGNORECASE)
_HOURS_MINUTES_SECONDS = re.compile(r"(\d\d?):([0-5]\d):([0-5]\d)")
_DEGREES = re.compile(r"([NSEW]?) ?([^°NSEW]{1,40})°? ?([NSEW]?)")
_PLAIN_PRICE = re.compile(r"\d{1,9}(?:\.\d\d?)?")
_CURRENCY = (
    r"[A-Z]{0,2}\$|[€£¥₹₩₽₺₪₫₱฿元円]|kr\.?|zł|Kč|"
    r"USD|EUR|GBP|CAD|AUD|NZD|CHF|JPY|CNY|RMB|INR|MXN|BRL|SEK|NOK|DKK|PLN"
)
_CURRENCY_AT_AN_END = re.compile(rf"^(-?)\s?(?:{_CURRENCY})\s*|(?:{_CURRENCY}|[.,]-)$", re.IGNORECASE)


def shown(cell: object) -> str:
    """A cell as short text that is safe to print and to store."""
    text = cell_text(cell)
    if len(text) > _MAX_SHOWN_CHARS:
        text = text[:_MAX_SHOWN_CHARS] + "..."
    return _UNSTORABLE.sub(lambda found: ascii(found[0])[1:-1], text)


def parse_id(cell: object) -> str:
    if isinstance(cell, str):
        text = cell.strip()
        if not text:
            raise ValueError("is empty")
        if not text.isprintable() and _UNSTORABLE.search(text):
            raise ValueError("holds a NUL or broken character")
        return text
    if cell is None:
        raise ValueError("is empty")
    if isinstance(cell, bool) or not isinstance(cell, Real | Decimal | UUID):
        raise ValueError(f"is a {type(cell).__name__}, not text; format the column as text")
    if isinstance(cell, Integral | UUID):
        return str(cell)
    number = parse_decimal(cell)
    if number.adjusted() >= _FLOAT_DIGITS:
        raise ValueError("is a number too long to have kept its digits; format the column as text")
    return str(int(number)) if number == int(number) else str(number)


def means_no_value(cell: object) -> bool:
    return bool(_NO_VALUE.fullmatch(cell_text(cell).strip()))


def is_spreadsheet_error(cell: object) -> bool:
    return isinstance(cell, str) and bool(_SPREADSHEET_ERROR.fullmatch(cell.strip()))


def parse_label(cell: object) -> str:
    """An id that rows share. A failed formula would tie together all the rows in which it failed."""
    if is_spreadsheet_error(cell) or means_no_value(cell):
        raise ValueError("stands for a value that is missing")
    return parse_id(cell)


def parse_quantity(cell: object, unit: re.Pattern[str] | None = None) -> Decimal:
    """A number that is too small to have thousands. Its `unit` may follow it."""
    bare = unit.sub("", cell.strip()) if unit and isinstance(cell, str) else cell
    return _of_modest_size(parse_decimal(_as_displayed(bare), thousands=False), _MAX_QUANTITY_DIGITS)


def parse_count(cell: object) -> int:
    number = parse_quantity(cell)
    if number != int(number):
        raise ValueError("is not a whole number")
    return int(number)


def parse_minutes(cell: object) -> Decimal:
    """`25`, `25 min` or a duration such as `0:25:00`. `1:05` is refused, as it could be hours or minutes."""
    if isinstance(cell, timedelta):
        return Decimal(round(cell.total_seconds())) / 60
    if duration := _HOURS_MINUTES_SECONDS.fullmatch(cell_text(cell).strip()):
        hours, minutes, seconds = map(Decimal, duration.groups())
        return hours * 60 + minutes + seconds / 60
    return parse_quantity(cell, _MINUTES_UNIT)


def parse_longitude(cell: object) -> float:
    return _degrees(cell, "E", "W")


def parse_latitude(cell: object) -> float:
    return _degrees(cell, "N", "S")


def _degrees(cell: object, positive: str, negative: str) -> float:
    try:
        return parse_number(cell, thousands=False)
    except ValueError:
        match = _DEGREES.fullmatch(cell.strip()) if isinstance(cell, str) else None
        if not match:
            raise
    degrees = parse_number(match[2], thousands=False)
    side = match[1] + match[3]
    if side not in ("", positive, negative):
        raise ValueError(f"has {side} where {positive} or {negative} belongs")
    if side and degrees < 0:
        raise ValueError(f"has both a minus sign and {side}")
    return -degrees if side == negative else degrees


def without_currency(cell: object) -> object:
    return _CURRENCY_AT_AN_END.sub(r"\1", cell.strip()) if isinstance(cell, str) else cell


def parse_price(cell: object, decimal_mark: Callable[[str], DecimalMark]) -> Decimal:
    """`decimal_mark` is asked only about an amount that reads both ways, and is told the doubt."""
    if type(cell) is str and _PLAIN_PRICE.fullmatch(cell):
        return Decimal(cell)
    amount = without_currency(_as_displayed(cell))
    try:
        price = parse_decimal(amount)
    except AmbiguousNumberError as doubt:
        price = parse_decimal(amount, decimal_mark(f"{cell!r} {doubt}"))
    return _of_modest_size(price, _MAX_PRICE_DIGITS)


def _as_displayed(cell: object) -> object:
    """A formula's 12.499999999999998 is the 12.5 that the spreadsheet shows."""
    return float(f"{cell:.{_FLOAT_DIGITS}g}") if isinstance(cell, float) else cell


def _of_modest_size(number: Decimal, max_digits: int) -> Decimal:
    if number.adjusted() >= max_digits or int(number.as_tuple().exponent) < -_MAX_DECIMALS:
        raise ValueError("has too many digits")
    return number
