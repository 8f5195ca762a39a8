"""Dates, times of day and weekdays as people write them. Each parser raises ValueError with the reason.

This module reads only what a cell says. timestamps.py supplies the date or zone that it leaves out.
The accepted forms are listed here because a lenient parser would fill in or reorder whatever it could not read.
"""

import re
from collections.abc import Callable
from contextlib import suppress
from datetime import UTC, date, datetime, time, timedelta, tzinfo
from decimal import Decimal
from functools import cache
from itertools import chain, pairwise, product
from numbers import Real
from typing import TYPE_CHECKING, Literal, NamedTuple, TypeAlias

from uroad_db.importing.formats.cells import cell_text, is_blank, plain_typography
from uroad_db.importing.zones import fixed_zone, offset_zone

if TYPE_CHECKING:
    from dateutil.parser import parserinfo

DateOrder: TypeAlias = Literal["mdy", "dmy"]

NOT_IN_CALENDAR = "is not a date in the calendar"
_UNKNOWN_FORM = "is not a date and time in a known form; write it like 2027-03-01 07:30"
_MAX_CHARS = 100

# Dates

_YEAR_FIRST = re.compile(r"(\d{4})([-/.])(\d\d?)\2(\d\d?)\.?")
# `3/25/2027` or `25.03.27`, but not the time `7.30.00`, which would be false evidence that months come first.
_YEAR_LAST = re.compile(r"(?<![\d/.:-])(\d\d?)([-/.]) ?(\d\d?)\2 ?(\d{4}|\d\d(?<!\.00))(?![\d:])\.?")
_MONTH_FIRST_NAMED = re.compile(r"(?P<month>[a-z]+)[-/., ]+(?P<day>\d\d?)[-/., ]+(?P<year>\d{4}|\d\d)")
_DAY_FIRST_NAMED = re.compile(r"(?P<day>\d\d?)[-/. ]*(?P<month>[a-z]+)[-/., ]*(?P<year>\d{4}|\d\d)")
_YEAR_FIRST_NAMED = re.compile(r"(?P<year>\d{4})[-/. ]+(?P<month>[a-z]+)[-/. ]+(?P<day>\d\d?)")
_ORDINAL = re.compile(r"(?<=\d)(st|nd|rd|th)\b( of\b)?")
_LEADING_WORD = re.compile(r"([a-z]+)[., ]+")


class NumericDate(NamedTuple):
    """A date like `03/04/2027`, which could have its month or its day first."""

    text: str
    separator: str
    has_short_year: bool
    readings: dict[DateOrder, date]  # For each order that gives a real date.
    could_start_with_year: bool  # As `27/03/01` could.

    @property
    def is_ambiguous(self) -> bool:
        return len(set(self.readings.values())) > 1 or (bool(self.readings) and self.could_start_with_year)

    @property
    def is_day_first_by_custom(self) -> bool:
        return self.separator == "." and not self.could_start_with_year

    def describe(self) -> str:
        days = [day.isoformat() for day in dict.fromkeys(self.readings.values())]
        return "could be " + " or ".join(days + ["a date with the year first"] * self.could_start_with_year)


def find_numeric_date(text: str) -> NumericDate | None:
    match = _YEAR_LAST.search(text)
    if not match:
        return None
    first, separator, second, last = match.groups()
    readings: dict[DateOrder, date] = {}
    with suppress(ValueError):
        readings["mdy"] = _date(_year(last), int(first), int(second))
    with suppress(ValueError):
        readings["dmy"] = _date(_year(last), int(second), int(first))
    year_first = len(first) == len(last) == 2 and int(second) <= 12 and int(last) <= 31
    return NumericDate(match[0], separator, len(last) == 2, readings, year_first)


def parse_date(text: str, resolve: Callable[[NumericDate], date]) -> date:
    """Parses a date, and checks the weekday if one comes first. `resolve` picks the reading of a numeric date."""
    text = text.strip(" ,").lower()
    word = _LEADING_WORD.match(text)
    weekday = _english_names().weekday(word[1]) if word else None
    if not word or weekday is None:
        return _without_weekday(text, resolve)
    day = _without_weekday(text[word.end() :], resolve)
    if day.weekday() != weekday:
        raise ValueError(f"names the wrong weekday: {day} is a {day:%A}")
    return day


def _without_weekday(text: str, resolve: Callable[[NumericDate], date]) -> date:
    if match := _YEAR_FIRST.fullmatch(text):
        return _date(int(match[1]), int(match[3]), int(match[4]))
    if (numeric := find_numeric_date(text)) and numeric.text == text:
        if not numeric.readings:
            raise ValueError(NOT_IN_CALENDAR)
        return resolve(numeric)
    for pattern in (_MONTH_FIRST_NAMED, _DAY_FIRST_NAMED, _YEAR_FIRST_NAMED):
        match = pattern.fullmatch(_ORDINAL.sub("", text))
        if match and (month := _english_names().month(match["month"])):
            return _date(_year(match["year"]), month, int(match["day"]))
    if re.fullmatch(r"\d{8}", text):
        return _date(int(text[:4]), int(text[4:6]), int(text[6:]))
    raise ValueError(_UNKNOWN_FORM)


def _year(digits: str) -> int:
    return int(digits) + (2000 if len(digits) == 2 else 0)


def _date(year: int, month: int, day: int) -> date:
    try:
        return date(year, month, day)
    except ValueError:
        raise ValueError(NOT_IN_CALENDAR) from None


@cache
def _english_names() -> "parserinfo":
    from dateutil.parser import parserinfo  # It has the names of months and weekdays, but is slow to import.

    return parserinfo()


# Times of day, with or without a date and a zone

CLOCK_LIMIT = timedelta(days=2)  # Timetables run past midnight, writing 24:20 for 00:20 on the next day.
_EXCEL_EPOCH = datetime(1899, 12, 30, tzinfo=UTC)
_UNIX_EPOCH = datetime(1970, 1, 1, tzinfo=UTC)
# Each range covers the years 2000 to 2100. They do not overlap, so a number's size tells which it is.
_EXCEL_DAYS = (36_526, 73_416)
_UNIX_SECONDS = (946_684_800, 4_133_980_800)

_NUMBER = re.compile(r"\d+(?:[.,]\d+)?")
# `20270301T0730`, `2027-03-01 0730`
_COMPACT_ISO = re.compile(r"(\d{8}(?=T)|\d{4}-\d\d-\d\d)[T ](\d\d)(\d\d)(\d\d)?(?!\d)")
_DOTTED_CLOCK = re.compile(
    r"""(?:(?<=\d\ )|(?<=,\ ))(\d\d?)\.(\d\d)(?:\.(00))?$  # `7.30` after a date.
    |^(\d\d?)\.(\d\d)\.(00)$  # `7.30.00`. With any other seconds, it would be a date.
    |(?<![\d.])(\d\d?)\.(\d\d)(?=\ ?(?:[ap]\.?m|(?:h|hrs?|Uhr)$))  # `7.30 pm`, `7.30 Uhr`
    |^(\d\d)(\d\d)(?=\ ?(?:h|hrs?)$)  # `0730 hrs`""",
    re.IGNORECASE | re.VERBOSE,
)
_CLOCK = re.compile(  # `7:30`, `7h30`, `8 am`, `19:30:00.5-08:00`, `7:30 PM PST`
    r"""(?:^|(?<=\d)T|\ at\ |\ -\ |[ ,]+)
    (?P<hour>\d\d?)
    (?:[:h](?P<minute>[0-5]\d)(?::(?P<second>[0-5]\d)(?:[.,](?P<fraction>\d{1,9}))?)?|(?=\ ?[ap]\.?\ ?m\b))
    (?:\ ?(?P<half>[ap])(?:\.?\ ?m)?\b\.?|\ ?(?:h|hrs?|Uhr)\b)?
    (?:\ ?(?:(?:UTC|GMT)?(?P<offset>[+-]\d\d?(?::?[0-5]\d)?)(?:\ \([a-z ]+\)|\[[\w/+-]+\]|\ UTC)?
        |(?P<zone>[a-z]+(?:/[\w+-]+)+|Z|(?-i:[A-Z]{1,4}T|UTC|MSK))))?
    (?=$|[ ,])""",
    re.IGNORECASE | re.VERBOSE,
)


class TimeParts(NamedTuple):
    """The parts of a timestamp that a cell gives. A time with no date is called a bare time."""

    day: date | None
    clock: timedelta | None  # The time of day on the wall clock, counted from midnight.
    zone: tzinfo | str | None = None  # A string is a name or an abbreviation, still to be looked up.
    says_am_or_pm: bool = False


def parse_time_parts(cell: object, read_date: Callable[[str], date]) -> TimeParts:
    if is_blank(cell):
        raise ValueError("is empty")
    if isinstance(cell, str):
        return _from_text(cell, read_date)
    if isinstance(cell, datetime):
        return _from_datetime(cell)
    if isinstance(cell, date):
        return TimeParts(cell, None)
    if isinstance(cell, time):
        return TimeParts(None, since_midnight(cell), cell.tzinfo)
    if isinstance(cell, timedelta) and timedelta(0) <= cell < CLOCK_LIMIT:
        return TimeParts(None, cell)
    if isinstance(cell, Real | Decimal) and _NUMBER.fullmatch(str(cell)):
        return _from_number(str(cell))
    raise ValueError(_UNKNOWN_FORM)


def _from_text(text: str, read_date: Callable[[str], date]) -> TimeParts:
    text = " ".join(plain_typography(text).split())
    if len(text) > _MAX_CHARS:
        raise ValueError(_UNKNOWN_FORM)
    if _NUMBER.fullmatch(text) and not (len(text) == 8 and text.isdecimal()):  # 20270301 is a date.
        return _from_number(text.replace(",", "."))
    text = _COMPACT_ISO.sub(lambda found: f"{found[1]}T{found[2]}:{found[3]}:{found[4] or '00'}", text)
    text = _DOTTED_CLOCK.sub(lambda found: ":".join(filter(None, found.groups())), text)
    match = _CLOCK.search(text)
    if not match:
        return TimeParts(read_date(text), None)
    if match["offset"] and match["offset"][0] == "-" and _could_be_a_range(match):
        raise ValueError("could be a range of times or a time with an offset; give one time in each column")
    day_text = f"{text[: match.start()]} {text[match.end() :].strip()}".strip()
    zone = offset_zone(match["offset"]) if match["offset"] else match["zone"]
    clock = _clock(match)
    if clock >= CLOCK_LIMIT or (day_text and clock > timedelta(days=1)):
        raise ValueError("is not a time of day")
    return TimeParts(read_date(day_text) if day_text else None, clock, zone, bool(match["half"]))


def _could_be_a_range(match: re.Match[str]) -> bool:
    """Whether what looks like a negative offset could be the end of a window, as in `7:30-8:00`."""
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


def _from_datetime(timestamp: datetime) -> TimeParts:
    offset = timestamp.utcoffset()
    # A time in the hour that clocks skip has no true offset. It keeps its zone, so that timestamps.py notices.
    zone = timestamp.tzinfo if offset is None or _is_skipped(timestamp) else fixed_zone(offset)
    return TimeParts(timestamp.date(), since_midnight(timestamp.time()), zone)


def _is_skipped(timestamp: datetime) -> bool:
    wall = datetime.combine(timestamp.date(), timestamp.time(), timestamp.tzinfo)
    before, after = wall.replace(fold=0).utcoffset(), wall.replace(fold=1).utcoffset()
    return before is not None and after is not None and before < after


def _from_number(text: str) -> TimeParts:
    number = Decimal(text)
    for per_second in (1, 1000):  # Seconds or milliseconds.
        if _UNIX_SECONDS[0] * per_second <= number < _UNIX_SECONDS[1] * per_second:
            return _from_datetime(_UNIX_EPOCH + timedelta(microseconds=round(number * 10**6 / per_second)))
    if not _EXCEL_DAYS[0] <= number < _EXCEL_DAYS[1]:
        raise ValueError("is a number, but neither Unix seconds nor an Excel date in the years 2000 to 2100")
    day = (_EXCEL_EPOCH + timedelta(days=int(number))).date()
    seconds = number % 1 * 86_400
    if len(text.partition(".")[2]) < 5 and seconds % 60:
        raise ValueError("is an Excel date with too few decimals to give the time; format the column as dates")
    return TimeParts(day, timedelta(seconds=round(seconds)) if seconds else None)


def since_midnight(clock: time) -> timedelta:
    return timedelta(hours=clock.hour, minutes=clock.minute, seconds=clock.second, microseconds=clock.microsecond)


# Days of the week

_DAY_NAMES = ("mondays", "tuesdays", "wednesdays", "thursdays", "fridays", "saturdays", "sundays")
_WEEK = range(1, 8)
_OTHER_DAY_NAMES = {"weds": 3, "r": 4, "u": 7}  # Timetables write R for Thursday and U for Sunday.
_DAY_GROUPS = {
    **dict.fromkeys(("weekday", "weekdays", "workdays", "workingdays", "businessdays"), _WEEK[:5]),
    **dict.fromkeys(("weekend", "weekends"), _WEEK[5:]),
    **dict.fromkeys(("daily", "everyday", "all", "alldays", "allweek"), _WEEK),
}
_UNKNOWN_DAYS = "is not a list of days; write them like Mon-Fri or Mon, Wed"

_TWO_WORD_GROUP = re.compile(r"\b(every|all|working|work|business|week) (?=(days?|week|ends?)\b)")
_RANGE_MARK = re.compile(r"\.?\s*(?:-+|\N{EM DASH}|\.\.+|\b(?:to|through|thru|till|until)\b)\s*")
_LIST_MARK = re.compile(r"""(?:[\s,;/&+|.\[\]"']|\b(?:and|every|only)\b)+""")
_INITIAL = re.compile(r"mo|tu|we|th|fr|sa|su|[mtwrfsu]")


def parse_weekdays(cell: object) -> frozenset[int]:
    """Parses `Mon-Fri`, `MWF` or `weekends` into ISO weekdays (Monday is 1). A program may give those numbers."""
    if isinstance(cell, set | frozenset | list | tuple):
        if cell and all(type(day) is int and day in _WEEK for day in cell):
            return frozenset(cell)
        cell = ",".join(map(str, cell))
    text = " ".join(plain_typography(cell_text(cell)).lower().split())
    if re.search(r"\d", text):
        raise ValueError("has a number, which could count days, or start from Monday or Sunday; write like Mon-Fri")
    if len(text) > _MAX_CHARS:
        raise ValueError(_UNKNOWN_DAYS)
    days: set[int] = set()
    listed: list[str] = []
    for item in filter(None, _LIST_MARK.split(_RANGE_MARK.sub("-", _TWO_WORD_GROUP.sub(r"\1", text)))):
        parts = item.split("-")
        if item in _DAY_GROUPS:
            days.update(_DAY_GROUPS[item])
        elif len(parts) == 2:
            days.update(_day_range(*parts))
        elif not _days_named(item) and "".join(initials := _INITIAL.findall(item)) == item:  # `MWF`
            listed += initials
        else:
            listed += parts
    if not days and not listed:
        raise ValueError(_UNKNOWN_DAYS)
    return frozenset(chain(days, _day_list(listed)))


def _days_named(name: str) -> list[int]:
    if name in _OTHER_DAY_NAMES:
        return [_OTHER_DAY_NAMES[name]]
    return [day for day, full in zip(_WEEK, _DAY_NAMES, strict=True) if name and full.startswith(name)]


def _day_range(first_name: str, last_name: str) -> list[int]:
    (first,), (last,) = _day_list([first_name]), _day_list([last_name])
    if first == last:
        raise ValueError("could be one day or the whole week")
    return [(first - 1 + step) % 7 + 1 for step in range((last - first) % 7 + 1)]


def _day_list(names: list[str]) -> tuple[int, ...]:
    """The days named. T and S each name two days, so they must be clear from the week's order, as in M/T/W."""
    choices = [_days_named(name) for name in names]
    if not all(choices):
        raise ValueError(_UNKNOWN_DAYS)
    if all(len(days) == 1 for days in choices):
        return tuple(day for (day,) in choices)
    readings = product(*choices) if len(names) <= len(_WEEK) else ()
    in_order = [days for days in readings if all(a < b for a, b in pairwise(days))]
    if len(in_order) != 1:
        raise ValueError("has a T or an S that could be either of two days; write Tue, Thu, Sat or Sun")
    return in_order[0]
