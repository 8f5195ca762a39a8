"""Ids, quantities, coordinates and prices. Each parser raises a ValueError whose text is the reason.

Whole percents. A workbook keeps the 68% that it shows as 0.68, and 100% as 1.

A longitude and a latitude in one cell: `POINT (-118.29 34.05)`, `34.05, -118.29` or `34.05 N 118.29 W`.
"""

import re
from collections.abc import Callable
from contextlib import suppress
from datetime import timedelta
from decimal import ROUND_HALF_UP, Decimal
from functools import cache, partial
from numbers import Integral, Real
from typing import Literal, TypeAlias
from uuid import UUID

from uroad_db.importing.conventions import Conventions, Detector, Extent, ValueType
from uroad_db.importing.conventions import without_currency as without_currency  # RENAMED
from uroad_db.importing.formats import (
    AmbiguousNumberError,
    DecimalMark,
    cell_text,
    is_blank,
    parse_decimal,
    parse_number,
    plain_typography,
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


class ColumnError(ValueError):
    """A fault that is to be reported against the named column, whichever one was being read."""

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


# A number up to this could be a share of one.
_MAX_SHARE = 5
_SIGN = re.compile(r"\s*%$")


def parse_percent(cell: object, conventions: Conventions) -> int:
    number = parse_quantity(cell, _SIGN)
    if _has_sign(cell) or not 0 < number <= _MAX_SHARE:
        return _rounded(number, conventions)
    evidence = conventions.evidence(ValueType.PERCENT, _scale_shown)
    is_typed = conventions.is_of_file and not isinstance(cell, str)
    if is_typed and list(evidence) == ["share"]:
        conventions.tell(f"reading percents as a spreadsheet keeps them, 1 being 100%, as {evidence['share']} shows.")
        return _rounded(number * 100, conventions)
    could_be_share = "share" in evidence or (not evidence and (is_typed or number.as_tuple().exponent != 0))
    if could_be_share or _scale_shown(cell) == "share":
        low, high = (f"{reading.normalize():f}%" for reading in (number, number * 100))
        raise ValueError(f"could be {low} or {high}; write it as text, with its % sign")
    return _rounded(number, conventions)


def _rounded(percent: Decimal, conventions: Conventions) -> int:
    if 0 < percent < 1:
        raise ValueError("is under 1%; 100 is clear roads, and 50 half their speed")
    nearest = int(percent.to_integral_value(ROUND_HALF_UP))
    if nearest != percent:
        example = f"{percent.normalize():f} to {nearest}"
        conventions.tell(f"rounding percents to whole numbers, such as {example}.", topic="rounding")
    return nearest


def _has_sign(cell: object) -> bool:
    return isinstance(cell, str) and "%" in cell


def _scale_shown(cell: object) -> Literal["share", "percent"] | None:
    with suppress(ValueError):
        number = parse_quantity(cell)
        if number > _MAX_SHARE:
            return "percent"
        if number % 1:
            return "share"
    return None


Point: TypeAlias = tuple[float, float]
First: TypeAlias = Literal["longitude", "latitude"]

# A point may lie a little outside the network's outermost roads.
_MARGIN_DEGREES = 0.1
_MAX_CHARS = 200
_WKT = re.compile(r"(?:SRID=4326;)?POINT ?Z? ?\( ?(\S+) (\S+)(?: \S+)? ?\)", re.IGNORECASE)
# The first of these that parts the text in two. A bare comma comes late, as it may be a decimal mark.
_SEPARATORS = tuple(map(re.compile, (" ?[;/] ?", " ?, ", ",", "(?<=[NSEW]) ", " ")))


def parse_point(cell: object, conventions: Conventions) -> Point:
    """Longitude and latitude, in whichever order puts the point on the network."""
    if is_blank(cell):
        raise ValueError("is empty")
    readings, is_wkt = _readings(cell)
    extent = conventions.locale.extent
    fitting = _fitting(readings, extent)
    if len(fitting) == 1:
        [first] = fitting
    elif is_wkt or not fitting or len(set(readings.values())) == 1:
        # The database will say how far a point that fits neither way is from the network.
        return readings["longitude"] if is_wkt else readings["latitude"]
    elif len(evidence := conventions.evidence(ValueType.POINT, _order_detector(extent))) == 1:
        [first] = evidence
    else:
        raise ValueError("could have its latitude or its longitude first; write POINT (lon lat), or use two columns")
    if len(readings) > 1 and not (is_wkt and first == "longitude"):
        conventions.tell(f"reading points with the {first} first, as that puts them on the network.")
    return readings[first]


def _readings(cell: object) -> tuple[dict[First, Point], bool]:
    """What the cell could mean, and whether it is WKT. Letters such as N and W leave one reading."""
    text = " ".join(plain_typography(cell_text(cell)[:_MAX_CHARS]).split())
    wkt = _WKT.fullmatch(text)
    splits = [wkt.groups()] if wkt else (separator.split(text.strip("()[] ")) for separator in _SEPARATORS)
    for a, b in (parts for parts in splits if len(parts) == 2):
        readings: dict[First, Point] = {}
        with suppress(ValueError):
            readings["longitude"] = (parse_longitude(a), parse_latitude(b))
        with suppress(ValueError):
            readings["latitude"] = (parse_longitude(b), parse_latitude(a))
        if readings:
            return readings, bool(wkt)
    raise ValueError("is not a point like 34.05, -118.29 or POINT (-118.29 34.05); addresses are not looked up")


def _fitting(readings: dict[First, Point], extent: Extent | None) -> list[First]:
    if len(readings) == 1:
        return list(readings)
    west, south, east, north = extent or (-180, -90, 180, 90)
    return [
        first
        for first, (lon, lat) in readings.items()
        if max(west - lon, lon - east, south - lat, lat - north) <= _MARGIN_DEGREES
    ]


@cache
def _order_detector(extent: Extent | None) -> Detector[First]:
    """The same function each time, since a file's proofs are remembered by it."""
    return partial(_order_shown, extent=extent)


def _order_shown(cell: object, extent: Extent | None) -> First | None:
    with suppress(ValueError):
        readings, is_wkt = _readings(cell)
        if not is_wkt and len(fitting := _fitting(readings, extent)) == 1:
            return fitting[0]
    return None
