"""Calendar dates as people write them.

The forms are listed here, not left to a lenient parser, which would fill in or reorder what it cannot read.
"""

import re
from collections.abc import Callable
from contextlib import suppress
from datetime import date
from functools import cache
from typing import TYPE_CHECKING, NamedTuple

from uroad_db.importing.options import DateOrder

if TYPE_CHECKING:
    from dateutil.parser import parserinfo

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


def parse_date(text: str, settle: Callable[[NumericDate], date]) -> date:
    """The date, or a ValueError whose text is the reason. `settle` picks the reading of a numeric date."""
    text = text.strip(" ,").lower()
    word = _LEADING_WORD.match(text)
    weekday = _english().weekday(word[1]) if word else None
    if not word or weekday is None:
        return _without_weekday(text, settle)
    day = _without_weekday(text[word.end() :], settle)
    if day.weekday() != weekday:
        raise ValueError(f"names the wrong weekday: {day} is a {day:%A}")
    return day


def _without_weekday(text: str, settle: Callable[[NumericDate], date]) -> date:
    if match := _YEAR_FIRST.fullmatch(text):
        return _date(int(match[1]), int(match[3]), int(match[4]))
    if (numeric := find_numeric_date(text)) and numeric.text == text:
        if not numeric.readings:
            raise ValueError("is not a date in the calendar")
        return settle(numeric)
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
