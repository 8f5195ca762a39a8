"""Calendar dates as people write them.

The forms are listed here, not left to a lenient parser, which would fill in or reorder what it cannot read.

Reads what a cell says about a moment: a day, a time of day, a zone, or only some of these.

Days of the week as people write them.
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

from uroad_db.importing.formats import cell_text, is_blank, plain_typography
from uroad_db.importing.zones import fixed_zone, offset_zone

if TYPE_CHECKING:
    from dateutil.parser import parserinfo

DateOrder: TypeAlias = Literal["mdy", "dmy"]


UNKNOWN_FORM = "is not a date and time in a known form; write it like 2027-03-01 07:30"
ORDER_NAMES: dict[DateOrder, str] = {"mdy": "month first", "dmy": "day first"}

_YEAR_FIRST = re.compile(r"(\d{4})([-/.])(\d\d?)\2(\d\d?)\.?")
# 7.30.00 is a time, and no sign that dates are month first.
_YEAR_LAST = re.compile(r"(?<![\d/.:-])(\d\d?)([-/.]) ?(\d\d?)\2 ?(\d{4}|\d\d(?<!\.00))(?![\d:])\.?")
_MONTH_FIRST_NAMED = re.compile(r"(?P<month>[a-z]+)[-/., ]+(?P<day>\d\d?)[-/., ]+(?P<year>\d{4}|\d\d)")
_DAY_FIRST_NAMED = re.compile(r"(?P<day>\d\d?)[-/. ]*(?P<month>[a-z]+)[-/., ]*(?P<year>\d{4}|\d\d)")
_YEAR_FIRST_NAMED = re.compile(r"(?P<year>\d{4})[-/. ]+(?P<month>[a-z]+)[-/. ]+(?P<day>\d\d?)")
_ORDINAL = re.compile(r"(?<=\d)(st|nd|rd|th)\b( of\b)?")
_LEADING_WORD = re.compile(r"([a-z]+)[., ]+")


class NumericDate(NamedTuple):
    """A date like `03/04/2027`, whose order is still open."""

    text: str
    separator: str
    short_year: bool
    readings: dict[DateOrder, date]
    could_start_with_year: bool

    @property
    def is_ambiguous(self) -> bool:
        return len(set(self.readings.values())) > 1 or (bool(self.readings) and self.could_start_with_year)

    @property
    def proven_order(self) -> DateOrder | None:
        return next(iter(self.readings)) if len(self.readings) == 1 and not self.is_ambiguous else None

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
    """The date, or a ValueError whose text is the reason. `settle` picks the reading of a numeric date."""
    text = text.strip(" ,").lower()
    word = _LEADING_WORD.match(text)
    weekday = _english().weekday(word[1]) if word else None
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
            raise ValueError("is not a date in the calendar")
        return resolve(numeric)
    for pattern in (_MONTH_FIRST_NAMED, _DAY_FIRST_NAMED, _YEAR_FIRST_NAMED):
        match = pattern.fullmatch(_ORDINAL.sub("", text))
        if match and (month := _english().month(match["month"])):
            return _date(_year(match["year"]), month, int(match["day"]))
    if re.fullmatch(r"\d{8}", text):
        return _date(int(text[:4]), int(text[4:6]), int(text[6:]))
    raise ValueError(UNKNOWN_FORM)


def _year(digits: str) -> int:
    return int(digits) + (2000 if len(digits) == 2 else 0)


def _date(year: int, month: int, day: int) -> date:
    try:
        return date(year, month, day)
    except ValueError:
        raise ValueError("is not a date in the calendar") from None


@cache
def _english() -> "parserinfo":
    from dateutil.parser import parserinfo

    return parserinfo()


CLOCK_LIMIT = timedelta(days=2)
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


class TimeParts(NamedTuple):
    day: date | None
    clock: timedelta | None  # Since midnight on the wall clock. A timetable's 24:20 is on the next day.
    zone: tzinfo | str | None = None  # A string is a name or an abbreviation, still to be looked up.
    says_am_or_pm: bool = False


def parse_time_parts(cell: object, read_date: Callable[[str], date]) -> TimeParts:
    """Raises a ValueError whose text is the reason."""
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
    raise ValueError(UNKNOWN_FORM)


def _from_text(text: str, read_date: Callable[[str], date]) -> TimeParts:
    text = " ".join(plain_typography(text).split())
    if len(text) > _MAX_CHARS:
        raise ValueError(UNKNOWN_FORM)
    if _NUMBER.fullmatch(text) and not (len(text) == 8 and text.isdecimal()):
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


def _from_datetime(moment: datetime) -> TimeParts:
    offset = moment.utcoffset()
    # A zone says nothing in the hour that it skips, so that hour is left for the caller to question.
    skipped = offset is not None and _is_skipped(moment)
    zone = moment.tzinfo if offset is None or skipped else fixed_zone(offset)
    return TimeParts(moment.date(), since_midnight(moment.time()), zone)


def _is_skipped(moment: datetime) -> bool:
    wall = datetime.combine(moment.date(), moment.time(), moment.tzinfo)
    before, after = wall.replace(fold=0).utcoffset(), wall.replace(fold=1).utcoffset()
    return before is not None and after is not None and before < after


def _from_number(text: str) -> TimeParts:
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
    return TimeParts(day, timedelta(seconds=round(seconds)) if seconds else None)


def since_midnight(clock: time) -> timedelta:
    return timedelta(hours=clock.hour, minutes=clock.minute, seconds=clock.second, microseconds=clock.microsecond)


_NAMES = ("mondays", "tuesdays", "wednesdays", "thursdays", "fridays", "saturdays", "sundays")
_WEEK = range(1, 8)
# Timetables write R for Thursday and U for Sunday.
_OTHER_NAMES = {"weds": 3, "r": 4, "u": 7}
_GROUPS = {
    **dict.fromkeys(("weekday", "weekdays", "workdays", "workingdays", "businessdays"), _WEEK[:5]),
    **dict.fromkeys(("weekend", "weekends"), _WEEK[5:]),
    **dict.fromkeys(("daily", "everyday", "all", "alldays", "allweek"), _WEEK),
}
_UNKNOWN = "is not a list of days; write them like Mon-Fri or Mon, Wed"

_TWO_WORD_GROUP = re.compile(r"\b(every|all|working|work|business|week) (?=(days?|week|ends?)\b)")
_RANGE_MARK = re.compile(r"\.?\s*(?:-+|\N{EM DASH}|\.\.+|\b(?:to|through|thru|till|until)\b)\s*")
_LIST_MARK = re.compile(r"""(?:[\s,;/&+|.\[\]"']|\b(?:and|every|only)\b)+""")
_INITIAL = re.compile(r"mo|tu|we|th|fr|sa|su|[mtwrfsu]")


def parse_weekdays(cell: object) -> frozenset[int]:
    """ISO weekdays, Monday being 1, or a ValueError whose text is the reason. A program may give those numbers."""
    if isinstance(cell, set | frozenset | list | tuple):
        if cell and all(type(day) is int and day in _WEEK for day in cell):
            return frozenset(cell)
        cell = ",".join(map(str, cell))
    text = " ".join(plain_typography(cell_text(cell)).lower().split())
    if re.search(r"\d", text):
        raise ValueError("has a number, which could count days, or start from Monday or Sunday; write like Mon-Fri")
    if len(text) > _MAX_CHARS:
        raise ValueError(_UNKNOWN)
    days: set[int] = set()
    listed: list[str] = []
    for item in filter(None, _LIST_MARK.split(_RANGE_MARK.sub("-", _TWO_WORD_GROUP.sub(r"\1", text)))):
        parts = item.split("-")
        if item in _GROUPS:
            days.update(_GROUPS[item])
        elif len(parts) == 2:
            days.update(_range(*parts))
        elif len(parts) == 1 and not _could_be(item) and "".join(initials := _INITIAL.findall(item)) == item:
            listed += initials
        else:
            listed += parts
    if not days and not listed:
        raise ValueError(_UNKNOWN)
    return frozenset(chain(days, _list(listed)))


def _could_be(name: str) -> list[int]:
    if name in _OTHER_NAMES:
        return [_OTHER_NAMES[name]]
    return [day for day, full in zip(_WEEK, _NAMES, strict=True) if name and full.startswith(name)]


def _range(first_name: str, last_name: str) -> list[int]:
    (first,), (last,) = _list([first_name]), _list([last_name])
    if first == last:
        raise ValueError("could be one day or the whole week")
    return [(first - 1 + step) % 7 + 1 for step in range((last - first) % 7 + 1)]


def _list(names: list[str]) -> tuple[int, ...]:
    """T and S are each two days. They are settled only where one choice puts the list in the week's order: M/T/W."""
    choices = [_could_be(name) for name in names]
    if not all(choices):
        raise ValueError(_UNKNOWN)
    if all(len(days) == 1 for days in choices):
        return tuple(day for (day,) in choices)
    readings = product(*choices) if len(names) <= len(_WEEK) else ()
    in_order = [days for days in readings if all(a < b for a, b in pairwise(days))]
    if len(in_order) != 1:
        raise ValueError("has a T or an S that could be either of two days; write Tue, Thu, Sat or Sun")
    return in_order[0]
