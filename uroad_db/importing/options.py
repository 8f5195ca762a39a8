"""What a file may not say for itself."""

import datetime as dt
from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Literal, NoReturn, TypeAlias, get_args

from uroad_db.errors import UroadError
from uroad_db.importing.formats import Cell, DecimalMark
from uroad_db.importing.zones import parse_zone

DateOrder: TypeAlias = Literal["mdy", "dmy"]
ClockChange: TypeAlias = Literal["earlier", "later"]
TimeUnit: TypeAlias = Literal["seconds", "minutes", "hours", "hhmm"]

_CHOICES = {"date_order": DateOrder, "decimal": DecimalMark, "clock_change": ClockChange, "time_unit": TimeUnit}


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
