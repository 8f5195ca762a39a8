"""What a file may not say for itself.

Settles what one cell cannot, such as the order of a date or the decimal mark of a price.
"""

import datetime as dt
import re
from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass, field
from datetime import date
from enum import Flag, auto
from typing import Any, Literal, NamedTuple, NoReturn, TypeAlias, TypeVar, get_args
from zoneinfo import ZoneInfo

from uroad_db.errors import UroadError
from uroad_db.importing.formats import Cell, DecimalMark, cell_text, decimal_mark_of
from uroad_db.importing.times import ORDER_NAMES, DateOrder, NumericDate, find_numeric_date
from uroad_db.importing.zones import parse_zone

ClockChange: TypeAlias = Literal["earlier", "later"]
TimeUnit: TypeAlias = Literal["seconds", "minutes", "hours", "hhmm"]

_CHOICES = {"date_order": DateOrder, "decimal": DecimalMark, "clock_change": ClockChange, "time_unit": TimeUnit}


class Extent(NamedTuple):
    west_lon: float
    south_lat: float
    east_lon: float
    north_lat: float


class Locale(NamedTuple):
    """Where the network lies. That settles local times, and the order of two coordinates in one cell."""

    timezone: ZoneInfo
    extent: Extent | None = None


class ValueType(Flag):
    """Columns that hold the same are written alike, so one cell can settle a doubt about another."""

    TEXT = auto()
    DATE = auto()
    CLOCK = auto()
    DEGREES = auto()
    POINT = auto()
    PRICE = auto()
    PERCENT = auto()
    QUANTITY = auto()
    DAYS = auto()
    TIMESTAMP = DATE | CLOCK
    MOMENT = TIMESTAMP  # RENAMED
    ZONE_DEPENDENT = DATE | CLOCK | DAYS  # All that a time zone bears on.


_CURRENCY = (
    r"[A-Z]{0,2}\$|[€£¥₹₩₽₺₪₫₱฿元円]|kr\.?|zł|Kč|"
    r"USD|EUR|GBP|CAD|AUD|NZD|CHF|JPY|CNY|RMB|INR|MXN|BRL|SEK|NOK|DKK|PLN"
)


_CURRENCY_AT_AN_END = re.compile(rf"^(-?)\s?(?:{_CURRENCY})\s*|(?:{_CURRENCY}|[.,]-)$", re.IGNORECASE)


def without_currency(cell: object) -> object:
    return _CURRENCY_AT_AN_END.sub(r"\1", cell.strip()) if isinstance(cell, str) else cell


@dataclass(frozen=True)
class ReadOptions:
    """Each is the command-line option of the same name, and takes the same text. A wrong value is a UroadError."""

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
        tidied = {
            "columns": {ours: str(theirs) for ours, theirs in self._by_column("columns").items()},
            "set": self._by_column("set"),
            "date": None if self.date is None else self._day(self.date),
            "timezone": None if self.timezone is None else self._zone_name(),
        }
        for name, value in tidied.items():
            object.__setattr__(self, name, value)
        if both := [name for name in self.columns if name in self.set]:
            raise UroadError(f"--column and --set both give {both[0]}. Leave one of them out.")

    @property
    def defaults(self) -> dict[str, Cell]:
        """What stands in for a column that is absent, or a cell of it that is empty."""
        given: dict[str, Cell] = {"date": self.date, "timezone": self.timezone}
        return {name: value for name, value in given.items() if value is not None}

    def _by_column(self, name: str) -> Mapping[str, object]:
        pairs = getattr(self, name)
        if not isinstance(pairs, Mapping | None):
            self._refuse(name, "a dict keyed by our column names")
        return pairs or {}

    def _day(self, given: object) -> dt.date:
        try:
            day = given if isinstance(given, dt.date) else dt.datetime.strptime(str(given), "%Y-%m-%d")  # noqa: DTZ007
            return dt.date(day.year, day.month, day.day)
        except (ValueError, TypeError):
            self._refuse("date", "a day like 2027-03-01")

    def _zone_name(self) -> str:
        try:
            parse_zone(str(self.timezone))
        except ValueError:
            self._refuse("timezone", "a name like America/Los_Angeles or UTC, or an offset like -08:00")
        return str(self.timezone)

    def _refuse(self, name: str, wanted: str) -> NoReturn:
        raise UroadError(f"The option {name} must be {wanted}, not {getattr(self, name)!r}.") from None


Convention = TypeVar("Convention")
# Gives the habit that a cell proves its writer to have, if it proves one.
Detector: TypeAlias = Callable[[object], Convention | None]


class Conventions:
    """Those of values from a program, which stand alone: a doubtful one is refused."""

    is_of_file = False

    def __init__(self, locale: Locale, notify: Callable[[str], None]) -> None:
        self.locale = locale
        self.options = ReadOptions()
        self._notify = notify
        self._notified: set[str] = set()

    def tell(self, assumption: str, *, topic: str | None = None) -> None:
        """Each is told once. Of those that share a topic, only the first is."""
        if (topic or assumption) not in self._notified:
            self._notified.add(topic or assumption)
            self._notify(assumption)

    def option_hint(self, about_options: str) -> str:
        """Nothing, where the caller has no way to give options."""
        return about_options if self.is_of_file else ""

    def evidence(self, value_type: ValueType, detect: Detector[Convention]) -> dict[Convention, str]:
        """Each habit that is shown in the columns that hold this, with the first cell that shows it."""
        return {}

    def settle_date(self, numeric: NumericDate) -> date:
        if numeric.is_ambiguous and not _is_day_first_by_custom(numeric):
            raise ValueError(f"{numeric.describe()}; write it year first, like 2027-03-01")
        return numeric.readings.get("dmy") or numeric.readings["mdy"]

    def decimal_mark(self, doubt: str) -> DecimalMark:
        if "," in doubt:
            raise ValueError("could have decimals or thousands after its comma; write it like 1234.50")
        return "point"


class FileConventions(Conventions):
    """Those of a file: what the options say, else what its other rows prove.

    A proof costs a pass over the file, which is made only when a doubtful cell turns up.
    `cells` gives the line and value of every cell in the columns that hold something.
    """

    is_of_file = True

    def __init__(
        self,
        name: str,
        locale: Locale,
        options: ReadOptions,
        cells: Callable[[ValueType], Iterator[tuple[int, Cell]]],
        notify: Callable[[str], None],
    ) -> None:
        super().__init__(locale, lambda assumption: notify(f"{name}: {assumption}"))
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

    def settle_date(self, numeric: NumericDate) -> date:
        order = self.options.date_order
        if order is None:
            order = self._proven_order(numeric) if numeric.is_ambiguous else next(iter(numeric.readings))
        if order not in numeric.readings:
            raise ValueError(f"is not a date when read {ORDER_NAMES[order]} (--date-order {order})")
        if numeric.short_year:
            self.tell("reading two-digit years as 2000 to 2099.")
        return numeric.readings[order]

    def decimal_mark(self, doubt: str) -> DecimalMark:
        if self.options.decimal is not None:
            return self.options.decimal
        # Prices speak first, because coordinates are often pasted from a map that has its own habits.
        evidence = self.evidence(ValueType.PRICE, _mark_of_price) or self.evidence(ValueType.DEGREES, _mark_of_degrees)
        if len(evidence) != 1:
            raise UroadError(
                f"{self._name}: the price {doubt}, and {_verdict(list(evidence.values()))}. "
                "Give --decimal point or --decimal comma."
            )
        [(mark, example)] = evidence.items()
        self.tell(f"reading prices with a decimal {mark}, as {example} shows. --decimal overrides this.")
        return mark

    def _proven_order(self, numeric: NumericDate) -> DateOrder:
        shown = self.evidence(ValueType.DATE, _order_of_date)
        evidence = {order: example for (separator, order), example in shown.items() if separator == numeric.separator}
        if not evidence and _is_day_first_by_custom(numeric):
            self.tell("reading dates with dots day first. --date-order overrides this.")
            return "dmy"
        if len(evidence) != 1:
            raise UroadError(
                f"{self._name}: the date {numeric.text} {numeric.describe()}, "
                f"and {_verdict(list(evidence.values()))}. "
                "Give --date-order mdy (month first) or --date-order dmy (day first)."
            )
        [(order, example)] = evidence.items()
        self.tell(f"reading dates {ORDER_NAMES[order]}, as {example} shows. --date-order overrides this.")
        return order


def _order_of_date(cell: object) -> tuple[str, DateOrder] | None:
    """With its separator, since 25.03.2027 says nothing of whoever typed 03/04/2027."""
    numeric = find_numeric_date(cell) if isinstance(cell, str) else None
    return (numeric.separator, numeric.proven_order) if numeric and numeric.proven_order else None


def _mark_of_price(cell: object) -> DecimalMark | None:
    return decimal_mark_of(without_currency(cell))


def _mark_of_degrees(cell: object) -> DecimalMark | None:
    return decimal_mark_of(cell, thousands=False)


def _is_day_first_by_custom(numeric: NumericDate) -> bool:
    return numeric.separator == "." and not numeric.could_start_with_year


def _verdict(evidence: list[str]) -> str:
    return f"the file has both {' and '.join(evidence)}" if evidence else "nothing in the file settles it"
