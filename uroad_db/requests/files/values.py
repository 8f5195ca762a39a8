"""Ids, coordinates and prices. Each parser raises a ValueError whose text is the reason."""

import re
from collections.abc import Callable
from decimal import Decimal
from numbers import Integral, Real
from uuid import UUID

from uroad_db.tabular import (
    AmbiguousNumberError,
    DecimalMark,
    cell_text,
    is_blank,
    parse_decimal,
    parse_number,
)

# PostgreSQL stores neither NUL nor half of a surrogate pair.
_UNSTORABLE = re.compile("[\x00\ud800-\udfff]")
_MAX_SHOWN_CHARS = 200
# A spreadsheet keeps this many digits of a number.
_FLOAT_DIGITS = 15
_MAX_COUNT_DIGITS = 9
_MAX_PRICE_DIGITS = 12
_MAX_PRICE_DECIMALS = 30

# Taken as an id, one of these would make a single person of everyone who has none.
_NOBODY = {"null", "none", "nan", "n/a", "#n/a", "\\n", "-"}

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


def is_missing(cell: object) -> bool:
    return is_blank(cell) or cell_text(cell).strip().lower() in _NOBODY


def parse_person_id(cell: object) -> str | None:
    return None if is_missing(cell) else parse_id(cell)


def parse_minutes(cell: object) -> Decimal:
    minutes = parse_decimal(cell, thousands=False)
    if minutes.adjusted() >= _MAX_COUNT_DIGITS or int(minutes.as_tuple().exponent) < -_MAX_PRICE_DECIMALS:
        raise ValueError("has too many digits")
    return minutes


def parse_count(cell: object) -> int:
    number = parse_minutes(cell)
    if number != int(number):
        raise ValueError("is not a whole number")
    return int(number)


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
    # A formula's 12.499999999999998 is the 12.5 that the spreadsheet shows.
    amount = float(f"{cell:.{_FLOAT_DIGITS}g}") if isinstance(cell, float) else without_currency(cell)
    try:
        price = parse_decimal(amount)
    except AmbiguousNumberError as doubt:
        price = parse_decimal(amount, decimal_mark(f"{cell!r} {doubt}"))
    if price.adjusted() >= _MAX_PRICE_DIGITS or int(price.as_tuple().exponent) < -_MAX_PRICE_DECIMALS:
        raise ValueError("has too many digits for a price")
    return price
