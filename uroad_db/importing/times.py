"""Reads what a cell says about a moment: a day, a time of day, a zone, or only some of these."""

import re
from collections.abc import Callable
from datetime import UTC, date, datetime, time, timedelta, tzinfo
from decimal import Decimal
from numbers import Real
from typing import NamedTuple

from uroad_db.importing.dates import UNKNOWN_FORM
from uroad_db.importing.formats import is_blank, plain_typography
from uroad_db.importing.zones import fixed_zone, offset_zone

LATEST_CLOCK = timedelta(days=2)
_MAX_CHARS = 100
_EXCEL_EPOCH = datetime(1899, 12, 30, tzinfo=UTC)
_UNIX_EPOCH = datetime(1970, 1, 1, tzinfo=UTC)
# These do not overlap, and each covers the years 2000 to 2100.
_EXCEL_DAYS = (36_526, 73_416)
_UNIX_SECONDS = (946_684_800, 4_133_980_800)

_NUMBER = re.compile(r"\d+(?:[.,]\d+)?")
_COMPACT_ISO = re.compile(r"(\d{8}(?=T)|\d{4}-\d\d-\d\d)[T ](\d\d)(\d\d)(\d\d)?(?!\d)")
_DOTTED_CLOCK = re.compile(
    r"""(?:(?<=\d\ )|(?<=,\ ))(\d\d?)\.(\d\d)(?:\.(00))?$  # After a date.
    |^(\d\d?)\.(\d\d)\.(00)$  # With any other seconds, it would be a date.
    |(?<![\d.])(\d\d?)\.(\d\d)(?=\ ?(?:[ap]\.?m|(?:h|hrs?|Uhr)$))
    |^(\d\d)(\d\d)(?=\ ?(?:h|hrs?)$)""",
    re.IGNORECASE | re.VERBOSE,
)
_CLOCK = re.compile(
    r"""(?:^|(?<=\d)T|\ at\ |\ -\ |[ ,]+)
    (?P<hour>\d\d?)
    (?:[:h](?P<minute>[0-5]\d)(?::(?P<second>[0-5]\d)(?:[.,](?P<fraction>\d{1,9}))?)?|(?=\ ?[ap]\.?\ ?m\b))
    (?:\ ?(?P<half>[ap])(?:\.?\ ?m)?\b\.?|\ ?(?:h|hrs?|Uhr)\b)?
    (?:\ ?(?:(?:UTC|GMT)?(?P<offset>[+-]\d\d?(?::?[0-5]\d)?)(?:\ \([a-z ]+\)|\[[\w/+-]+\]|\ UTC)?
        |(?P<zone>[a-z]+(?:/[\w+-]+)+|Z|(?-i:[A-Z]{1,4}T|UTC|MSK))))?
    (?=$|[ ,])""",
    re.IGNORECASE | re.VERBOSE,
)


class Written(NamedTuple):
    day: date | None
    clock: timedelta | None  # Since midnight on the wall clock. A timetable's 24:20 is on the next day.
    zone: tzinfo | str | None = None  # A string is a name or an abbreviation, still to be looked up.
    says_am_or_pm: bool = False


def read_written(cell: object, read_date: Callable[[str], date]) -> Written:
    """Raises a ValueError whose text is the reason."""
    if is_blank(cell):
        raise ValueError("is empty")
    if isinstance(cell, str):
        return _from_text(cell, read_date)
    if isinstance(cell, datetime):
        return _from_datetime(cell)
    if isinstance(cell, date):
        return Written(cell, None)
    if isinstance(cell, time):
        return Written(None, since_midnight(cell), cell.tzinfo)
    if isinstance(cell, timedelta) and timedelta(0) <= cell < LATEST_CLOCK:
        return Written(None, cell)
    if isinstance(cell, Real | Decimal) and _NUMBER.fullmatch(str(cell)):
        return _from_number(str(cell))
    raise ValueError(UNKNOWN_FORM)


def _from_text(text: str, read_date: Callable[[str], date]) -> Written:
    text = " ".join(plain_typography(text).split())
    if len(text) > _MAX_CHARS:
        raise ValueError(UNKNOWN_FORM)
    if _NUMBER.fullmatch(text) and not (len(text) == 8 and text.isdecimal()):
        return _from_number(text.replace(",", "."))
    text = _COMPACT_ISO.sub(lambda found: f"{found[1]}T{found[2]}:{found[3]}:{found[4] or '00'}", text)
    text = _DOTTED_CLOCK.sub(lambda found: ":".join(filter(None, found.groups())), text)
    match = _CLOCK.search(text)
    if not match:
        return Written(read_date(text), None)
    if match["offset"] and match["offset"][0] == "-" and _could_be_a_range(match):
        raise ValueError("could be a range of times or a time with an offset; give one time in each column")
    day_text = f"{text[: match.start()]} {text[match.end() :].strip()}".strip()
    zone = offset_zone(match["offset"]) if match["offset"] else match["zone"]
    clock = _clock(match)
    if clock >= LATEST_CLOCK or (day_text and clock > timedelta(days=1)):
        raise ValueError("is not a time of day")
    return Written(read_date(day_text) if day_text else None, clock, zone, bool(match["half"]))


def _could_be_a_range(match: re.Match[str]) -> bool:
    """`7:30-8:00` is a window to anyone but a computer."""
    is_iso = re.fullmatch(r"\d{4}-\d\d-\d\d[T ]\d\d:\d\d ?-\d\d(:?\d\d)?", match.string)
    return not (is_iso or match["second"] or re.search("UTC|GMT| -\\d{4}$", match[0]))


def _clock(match: re.Match[str]) -> timedelta:
    hour = int(match["hour"])
    if match["half"]:
        if not 1 <= hour <= 12:
            raise ValueError("has AM or PM with an hour that is not 1 to 12")
        hour = hour % 12 + (12 if match["half"].lower() == "p" else 0)
    return timedelta(
        hours=hour,
        minutes=int(match["minute"] or 0),
        seconds=int(match["second"] or 0),
        microseconds=int((match["fraction"] or "").ljust(6, "0")[:6]),
    )


def _from_datetime(moment: datetime) -> Written:
    offset = moment.utcoffset()
    # A zone says nothing in the hour that it skips, so that hour is left for the caller to question.
    skipped = offset is not None and _is_skipped(moment)
    zone = moment.tzinfo if offset is None or skipped else fixed_zone(offset)
    return Written(moment.date(), since_midnight(moment.time()), zone)


def _is_skipped(moment: datetime) -> bool:
    wall = datetime.combine(moment.date(), moment.time(), moment.tzinfo)
    before, after = wall.replace(fold=0).utcoffset(), wall.replace(fold=1).utcoffset()
    return before is not None and after is not None and before < after


def _from_number(text: str) -> Written:
    number = Decimal(text)
    for per_second in (1, 1000):
        if _UNIX_SECONDS[0] * per_second <= number < _UNIX_SECONDS[1] * per_second:
            return _from_datetime(_UNIX_EPOCH + timedelta(microseconds=round(number * 10**6 / per_second)))
    if not _EXCEL_DAYS[0] <= number < _EXCEL_DAYS[1]:
        raise ValueError("is a number, but neither Unix seconds nor an Excel date in the years 2000 to 2100")
    day = (_EXCEL_EPOCH + timedelta(days=int(number))).date()
    seconds = number % 1 * 86_400
    if len(text.partition(".")[2]) < 5 and seconds % 60:
        raise ValueError("is an Excel date with too few decimals to give the time; format the column as dates")
    return Written(day, timedelta(seconds=round(seconds)) if seconds else None)


def since_midnight(clock: time) -> timedelta:
    return timedelta(hours=clock.hour, minutes=clock.minute, seconds=clock.second, microseconds=clock.microsecond)
