"""Decides what a cell means when it can be read in two ways, as 03/04/2027 and 1,250 can.

The user's options (`ReadOptions`) come first, then the evidence of the file's other cells. Whatever is inferred gets a
notice, and whatever stays ambiguous is refused.
"""

import datetime as dt
from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass, field
from enum import Flag, auto
from functools import partial
from typing import Any, Literal, NamedTuple, NoReturn, TypeAlias, TypeVar, get_args
from zoneinfo import ZoneInfo

from uroad_db.errors import UroadError
from uroad_db.feedback import Notify
from uroad_db.importing.formats.cells import Cell, DecimalMark, cell_text, decimal_mark_of, without_currency
from uroad_db.importing.times import DateOrder, NumericDate, find_numeric_date
from uroad_db.importing.zones import parse_zone

ClockChange: TypeAlias = Literal["earlier", "later"]
TimeUnit: TypeAlias = Literal["seconds", "minutes", "hours", "hhmm"]
Convention = TypeVar("Convention")
# Returns the convention that a cell proves its file to follow, or None: `12,50` proves a decimal comma.
Detector: TypeAlias = Callable[[object], Convention | None]
# Yields each of a file's cells in the columns of one type, with its line number.
CellsOfType: TypeAlias = Callable[["ValueType"], Iterator[tuple[int, Cell]]]

_CHOICES = {"date_order": DateOrder, "decimal": DecimalMark, "clock_change": ClockChange, "time_unit": TimeUnit}
_ORDER_NAMES = {"mdy": "month first", "dmy": "day first"}


@dataclass(frozen=True)
class ReadOptions:
    """The options for reading a file, named and written as on the command line. A wrong value raises UroadError."""

    encoding: str | None = None
    columns: Mapping[str, str] = field(default_factory=dict)  # --column ours=theirs
    date: dt.date | None = None
    date_order: DateOrder | None = None
    decimal: DecimalMark | None = None
    clock_change: ClockChange | None = None
    sheet: str | None = None
    set: Mapping[str, Cell] = field(default_factory=dict)  # --set ours=value
    timezone: str | None = None
    time_unit: TimeUnit | None = None

    def __post_init__(self) -> None:
        for name, choices in _CHOICES.items():
            if getattr(self, name) not in (None, *get_args(choices)):
                self._refuse(name, f"one of {', '.join(get_args(choices))}")
        for name in ("encoding", "sheet"):
            if not isinstance(getattr(self, name), str | None):
                self._refuse(name, "a name")
        for name in ("columns", "set"):
            if not isinstance(getattr(self, name), Mapping | None):
                self._refuse(name, "a dict keyed by our column names")
        normalise = partial(object.__setattr__, self)  # The class is frozen.
        normalise("columns", {ours: str(theirs) for ours, theirs in (self.columns or {}).items()})
        normalise("set", self.set or {})
        if self.date is not None:
            normalise("date", self._checked_date(self.date))
        if self.timezone is not None:
            try:
                parse_zone(str(self.timezone))
            except ValueError:
                self._refuse("timezone", "a name like America/Los_Angeles or UTC, or an offset like -08:00")
            normalise("timezone", str(self.timezone))
        if both := [name for name in self.columns if name in self.set]:
            raise UroadError(f"--column and --set both give {both[0]}. Leave one of them out.")

    @property
    def defaults(self) -> dict[str, Cell]:
        """By column name, the value to use where that column is absent or its cell is empty."""
        given: dict[str, Cell] = {"date": self.date, "timezone": self.timezone}
        return {name: value for name, value in given.items() if value is not None}

    def _checked_date(self, given: object) -> dt.date:
        try:
            day = given if isinstance(given, dt.date) else dt.datetime.strptime(str(given), "%Y-%m-%d")  # noqa: DTZ007
            return dt.date(day.year, day.month, day.day)
        except (ValueError, TypeError):
            self._refuse("date", "a day like 2027-03-01")

    def _refuse(self, name: str, wanted: str) -> NoReturn:
        raise UroadError(f"The option {name} must be {wanted}, not {getattr(self, name)!r}.") from None


class Extent(NamedTuple):
    west_lon: float
    south_lat: float
    east_lon: float
    north_lat: float


class Locale(NamedTuple):
    """Where the network lies, which gives the zone of local times and tells a latitude from a longitude."""

    timezone: ZoneInfo
    extent: Extent | None = None  # None until a network is loaded.


class ValueType(Flag):
    """What a column holds. We take a file's columns of one type to follow the same conventions."""

    TEXT = auto()
    DATE = auto()
    CLOCK = auto()  # A time of day.
    DEGREES = auto()
    POINT = auto()  # A longitude and a latitude in one cell.
    PRICE = auto()
    PERCENT = auto()
    QUANTITY = auto()  # A measurement, such as minutes or km/h.
    DAYS = auto()  # Days of the week.
    TIMESTAMP = DATE | CLOCK
    ZONE_DEPENDENT = DATE | CLOCK | DAYS


class Conventions:
    """The conventions of values from a program. With no options and no file to consult, ambiguous ones are refused."""

    is_of_file = False

    def __init__(self, locale: Locale, notify: Notify) -> None:
        self.locale = locale
        self.options = ReadOptions()
        self._notify = notify
        self._notified: set[str] = set()

    def notify_once(self, notice: str, *, topic: str | None = None) -> None:
        """Gives the user a notice, unless it or another on the same topic has been given."""
        if (topic or notice) not in self._notified:
            self._notified.add(topic or notice)
            self._notify(notice)

    def option_hint(self, hint: str) -> str:
        """Returns a hint that names an option, or "" if the values are not from a file and so take no options."""
        return hint if self.is_of_file else ""

    def evidence(self, value_type: ValueType, detect: Detector[Convention]) -> dict[Convention, str]:
        """Each convention found in the columns of this type, with its first example: {"comma": "12,50 on line 3"}."""
        return {}

    def resolve_date(self, numeric: NumericDate) -> dt.date:
        if numeric.is_ambiguous and not numeric.is_day_first_by_custom:
            raise ValueError(f"{numeric.describe()}; write it year first, like 2027-03-01")
        return numeric.readings.get("dmy") or numeric.readings["mdy"]

    def decimal_mark(self, ambiguity: str) -> DecimalMark:
        """The decimal mark of an ambiguous price, which is described like "'1,250' could be 1.25 or 1250"."""
        if "," in ambiguity:
            raise ValueError("could have decimals or thousands after its comma; write it like 1234.50")
        return "point"


class FileConventions(Conventions):
    """The conventions of a file. Evidence costs a pass over the file, so it is sought only for an ambiguous cell."""

    is_of_file = True

    def __init__(self, name: str, locale: Locale, options: ReadOptions, cells: CellsOfType, notify: Notify) -> None:
        super().__init__(locale, lambda notice: notify(f"{name}: {notice}"))
        self.options = options
        self._name = name
        self._cells = cells
        self._evidence: dict[tuple[ValueType, Detector[Any]], dict[Any, str]] = {}

    def evidence(self, value_type: ValueType, detect: Detector[Convention]) -> dict[Convention, str]:
        if (value_type, detect) not in self._evidence:
            found: dict[Convention, str] = {}
            for line, cell in self._cells(value_type):
                if (convention := detect(cell)) and convention not in found:
                    numeric = find_numeric_date(cell_text(cell)) if value_type == ValueType.DATE else None
                    found[convention] = f"{numeric.text if numeric else cell_text(cell).strip()[:40]} on line {line}"
            self._evidence[value_type, detect] = found
        return self._evidence[value_type, detect]

    def resolve_date(self, numeric: NumericDate) -> dt.date:
        order = self.options.date_order
        if order is None:
            order = self._infer_date_order(numeric) if numeric.is_ambiguous else next(iter(numeric.readings))
        if order not in numeric.readings:
            raise ValueError(f"is not a date when read {_ORDER_NAMES[order]} (--date-order {order})")
        if numeric.has_short_year:
            self.notify_once("reading two-digit years as 2000 to 2099.")
        return numeric.readings[order]

    def _infer_date_order(self, numeric: NumericDate) -> DateOrder:
        # Only dates with the same separator count: 25.03.2027 says nothing about how 03/04/2027 was meant.
        found = self.evidence(ValueType.DATE, _separator_and_order)
        orders = {order: example for (separator, order), example in found.items() if separator == numeric.separator}
        if not orders and numeric.is_day_first_by_custom:
            self.notify_once("reading dates with dots day first. --date-order overrides this.")
            return "dmy"
        advice = "Give --date-order mdy (month first) or --date-order dmy (day first)."
        order, example = self._the_only(orders, f"the date {numeric.text} {numeric.describe()}", advice)
        self.notify_once(f"reading dates {_ORDER_NAMES[order]}, as {example} shows. --date-order overrides this.")
        return order

    def decimal_mark(self, ambiguity: str) -> DecimalMark:
        if self.options.decimal is not None:
            return self.options.decimal
        # Other prices are better evidence than coordinates, which are often pasted from a map.
        marks = self.evidence(ValueType.PRICE, _mark_of_price) or self.evidence(ValueType.DEGREES, _mark_of_degrees)
        mark, example = self._the_only(marks, f"the price {ambiguity}", "Give --decimal point or --decimal comma.")
        self.notify_once(f"reading prices with a decimal {mark}, as {example} shows. --decimal overrides this.")
        return mark

    def _the_only(self, evidence: dict[Convention, str], ambiguity: str, advice: str) -> tuple[Convention, str]:
        """The one convention in the evidence, and its example. With none or several, the whole file is refused."""
        if len(evidence) == 1:
            return next(iter(evidence.items()))
        why = f"the file has both {' and '.join(evidence.values())}" if evidence else "nothing in the file settles it"
        raise UroadError(f"{self._name}: {ambiguity}, and {why}. {advice}")


def _separator_and_order(cell: object) -> tuple[str, DateOrder] | None:
    numeric = find_numeric_date(cell) if isinstance(cell, str) else None
    if numeric and len(numeric.readings) == 1 and not numeric.is_ambiguous:
        return numeric.separator, next(iter(numeric.readings))
    return None


def _mark_of_degrees(cell: object) -> DecimalMark | None:
    return decimal_mark_of(cell, thousands=False)


def _mark_of_price(cell: object) -> DecimalMark | None:
    return decimal_mark_of(without_currency(cell))
