"""Parsers of ids, quantities, prices, percents, coordinates and points.

Each raises a ValueError whose text follows the cell in a message: `seats "2.5" is not a whole number`.
"""

import re
from contextlib import suppress
from datetime import timedelta
from decimal import ROUND_HALF_UP, Decimal
from functools import cache, partial
from numbers import Integral, Real
from typing import Literal, TypeAlias
from uuid import UUID

from uroad_db.importing.conventions import Conventions, Detector, Extent, ValueType
from uroad_db.importing.formats.cells import (
    AmbiguousNumberError,
    cell_text,
    is_blank,
    parse_decimal,
    parse_number,
    plain_typography,
    without_currency,
)

_UNSTORABLE = re.compile("[\x00\ud800-\udfff]")  # PostgreSQL stores neither NUL nor half of a surrogate pair.
_MAX_SHOWN_CHARS = 200
_FLOAT_DIGITS = 15  # A spreadsheet keeps this many digits of a number.
_MAX_QUANTITY_DIGITS = 9
_MAX_PRICE_DIGITS = 12
_MAX_DECIMALS = 30

# What programs and people write for "no value". R's NA counts only in capitals, since Na is a name.
_NO_VALUE = re.compile(
    r"null|none|nan|undefined|unknown|#?n/a|n\.a\.?|\\n|(?-i:NA|NaT)|[(<](?:na|null|none|blank|empty|missing)[)>]"
    r"|[-.?\N{EN DASH}\N{EM DASH}]{1,3}",
    re.IGNORECASE,
)
# `#REF!`, `#N/A` and the like, in Excel's several languages and in LibreOffice.
_SPREADSHEET_ERROR = re.compile(r"#[¡¿]?[^\W\d][\w/]{1,15}[!?]|#N(/?[ADV]|/B)|#GETTING_DATA|Err:\d{3}")
_MINUTES_UNIT = re.compile(r"\s*(m|mins?\.?|minutes?)$", re.IGNORECASE)
_HOURS_MINUTES_SECONDS = re.compile(r"(\d\d?):([0-5]\d):([0-5]\d)")
_DEGREES = re.compile(r"([NSEW]?) ?([^°NSEW]{1,40})°? ?([NSEW]?)")
_PLAIN_PRICE = re.compile(r"\d{1,9}(?:\.\d\d?)?")


class ColumnError(ValueError):
    """A problem to report against the named column, which need not be the one that was being read."""

    def __init__(self, column: str, reason: str) -> None:
        super().__init__(reason)
        self.column = column


def shown(cell: object) -> str:
    """A cell as short text that is safe to print and to store."""
    text = cell_text(cell)
    if len(text) > _MAX_SHOWN_CHARS:
        text = text[:_MAX_SHOWN_CHARS] + "..."
    return _UNSTORABLE.sub(lambda found: ascii(found[0])[1:-1], text)


def parse_id(cell: object) -> str:
    """Parses an id or any other text, trimmed. A workbook's number becomes its digits, so 7.0 gives `7`."""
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
    """Parses an id that groups rows, such as a community. `#REF!` is refused, as failed cells would form a group."""
    if is_spreadsheet_error(cell) or means_no_value(cell):
        raise ValueError("stands for a value that is missing")
    return parse_id(cell)


def parse_quantity(cell: object, unit: re.Pattern[str] | None = None) -> Decimal:
    """Parses a number that may be followed by its `unit`. It has no thousands, so `1,250` is 1.25."""
    bare = unit.sub("", cell.strip()) if unit and isinstance(cell, str) else cell
    return _within_digit_limit(parse_decimal(_as_displayed(bare), thousands=False), _MAX_QUANTITY_DIGITS)


def parse_count(cell: object) -> int:
    number = parse_quantity(cell)
    if number != int(number):
        raise ValueError("is not a whole number")
    return int(number)


def parse_minutes(cell: object) -> Decimal:
    """Parses `25`, `25 min` or `0:25:00`. `1:05` is refused, as its 1 could be an hour or a minute."""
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


def parse_price(cell: object, conventions: Conventions) -> Decimal:
    """Parses `12.50`, `$12.50` or `12,50 €`. The conventions matter only for an ambiguous amount, like `1,250`."""
    if type(cell) is str and _PLAIN_PRICE.fullmatch(cell):
        return Decimal(cell)
    amount = without_currency(_as_displayed(cell))
    try:
        price = parse_decimal(amount)
    except AmbiguousNumberError as ambiguity:
        price = parse_decimal(amount, conventions.decimal_mark(f"{cell!r} {ambiguity}"))
    return _within_digit_limit(price, _MAX_PRICE_DIGITS)


def _as_displayed(cell: object) -> object:
    """Rounds a float as a spreadsheet shows it, so that a formula's 12.499999999999998 is 12.5."""
    return float(f"{cell:.{_FLOAT_DIGITS}g}") if isinstance(cell, float) else cell


def _within_digit_limit(number: Decimal, max_digits: int) -> Decimal:
    if number.adjusted() >= max_digits or int(number.as_tuple().exponent) < -_MAX_DECIMALS:
        raise ValueError("has too many digits")
    return number


# Percents

_MAX_FRACTION = 5  # A number up to this could be a fraction, with 1 meaning 100%.
_PERCENT_SIGN = re.compile(r"\s*%$")


def parse_percent(cell: object, conventions: Conventions) -> int:
    """Parses a whole percent. A workbook stores 68% as 0.68, so the scale of a small number needs evidence."""
    number = parse_quantity(cell, _PERCENT_SIGN)
    if (isinstance(cell, str) and "%" in cell) or not 0 < number <= _MAX_FRACTION:
        return _whole_percent(number, conventions)
    scales = conventions.evidence(ValueType.PERCENT, _scale_of)
    is_numeric_cell = conventions.is_of_file and not isinstance(cell, str)
    if is_numeric_cell and list(scales) == ["fraction"]:
        conventions.notify_once(
            f"reading percents as a spreadsheet keeps them, 1 being 100%, as {scales['fraction']} shows."
        )
        return _whole_percent(number * 100, conventions)
    could_be_fraction = "fraction" in scales or (not scales and (is_numeric_cell or number.as_tuple().exponent != 0))
    if could_be_fraction or _scale_of(cell) == "fraction":
        low, high = (f"{reading.normalize():f}%" for reading in (number, number * 100))
        raise ValueError(f"could be {low} or {high}; write it as text, with its % sign")
    return _whole_percent(number, conventions)


def _whole_percent(percent: Decimal, conventions: Conventions) -> int:
    if 0 < percent < 1:
        raise ValueError("is under 1%; 100 is clear roads, and 50 half their speed")
    nearest = int(percent.to_integral_value(ROUND_HALF_UP))
    if nearest != percent:
        example = f"{percent.normalize():f} to {nearest}"
        conventions.notify_once(f"rounding percents to whole numbers, such as {example}.", topic="rounding")
    return nearest


def _scale_of(cell: object) -> Literal["fraction", "percent"] | None:
    with suppress(ValueError):
        number = parse_quantity(cell)
        if number > _MAX_FRACTION:
            return "percent"
        if number % 1:
            return "fraction"
    return None


# Points: a longitude and a latitude in one cell

Point: TypeAlias = tuple[float, float]
FirstAxis: TypeAlias = Literal["longitude", "latitude"]

_MARGIN_DEGREES = 0.1  # A point may lie a little outside the network's outermost roads.
_MAX_POINT_CHARS = 200
_WKT = re.compile(r"(?:SRID=4326;)?POINT ?Z? ?\( ?(\S+) (\S+)(?: \S+)? ?\)", re.IGNORECASE)
# These are tried in order. A comma with no space after it comes late, as it may be a decimal mark.
_SEPARATORS = tuple(map(re.compile, (" ?[;/] ?", " ?, ", ",", "(?<=[NSEW]) ", " ")))


def parse_point(cell: object, conventions: Conventions) -> Point:
    """Parses `POINT (-118.29 34.05)` or `34.05, -118.29`, in whichever order puts the point on the network."""
    if is_blank(cell):
        raise ValueError("is empty")
    readings, is_wkt = _point_readings(cell)
    extent = conventions.locale.extent
    orders = _orders_on_network(readings, extent)
    if len(orders) == 1:
        [first] = orders
    elif is_wkt or not orders or len(set(readings.values())) == 1:
        # Take the format's usual order. If the point is off the network, the database will say by how far.
        return readings["longitude"] if is_wkt else readings["latitude"]
    elif len(evidence := conventions.evidence(ValueType.POINT, _order_detector(extent))) == 1:
        [first] = evidence
    else:
        raise ValueError("could have its latitude or its longitude first; write POINT (lon lat), or use two columns")
    if len(readings) > 1 and not (is_wkt and first == "longitude"):
        conventions.notify_once(f"reading points with the {first} first, as that puts them on the network.")
    return readings[first]


def _point_readings(cell: object) -> tuple[dict[FirstAxis, Point], bool]:
    """The point in each possible order, and whether it is WKT. Letters such as N and W leave only one order."""
    text = " ".join(plain_typography(cell_text(cell)[:_MAX_POINT_CHARS]).split())
    wkt = _WKT.fullmatch(text)
    splits = [wkt.groups()] if wkt else (separator.split(text.strip("()[] ")) for separator in _SEPARATORS)
    for a, b in (parts for parts in splits if len(parts) == 2):
        readings: dict[FirstAxis, Point] = {}
        with suppress(ValueError):
            readings["longitude"] = (parse_longitude(a), parse_latitude(b))
        with suppress(ValueError):
            readings["latitude"] = (parse_longitude(b), parse_latitude(a))
        if readings:
            return readings, bool(wkt)
    raise ValueError("is not a point like 34.05, -118.29 or POINT (-118.29 34.05); addresses are not looked up")


def _orders_on_network(readings: dict[FirstAxis, Point], extent: Extent | None) -> list[FirstAxis]:
    if len(readings) == 1:
        return list(readings)
    west, south, east, north = extent or (-180, -90, 180, 90)
    return [
        first
        for first, (lon, lat) in readings.items()
        if max(west - lon, lon - east, south - lat, lat - north) <= _MARGIN_DEGREES
    ]


@cache
def _order_detector(extent: Extent | None) -> Detector[FirstAxis]:
    """Returns the same function for the same extent, because a file's evidence is cached by detector."""
    return partial(_point_order_of, extent=extent)


def _point_order_of(cell: object, extent: Extent | None) -> FirstAxis | None:
    with suppress(ValueError):
        readings, is_wkt = _point_readings(cell)
        if not is_wkt and len(orders := _orders_on_network(readings, extent)) == 1:
            return orders[0]
    return None
