"""Turns times as written (times.py) into timestamps, by supplying the date, zone or unit that a cell leaves out.

`read_timestamp` takes these from the rest of the row, and `TimeReader` applies them to one cell. The last part reads
times of day that are written as numbers. Each function raises ValueError with the reason.
"""

import re
from collections.abc import Mapping
from contextlib import suppress
from datetime import UTC, date, datetime, time, timedelta, timezone, tzinfo
from decimal import Decimal
from functools import lru_cache
from typing import Any, Literal, Protocol, TypeAlias, get_args

from uroad_db.importing.conventions import Conventions, TimeUnit, ValueType
from uroad_db.importing.formats.cells import Cell, cell_text, is_blank, plain_typography
from uroad_db.importing.times import CLOCK_LIMIT, NOT_IN_CALENDAR, NumericDate, TimeParts, parse_date, parse_time_parts
from uroad_db.importing.values import ColumnError, means_no_value
from uroad_db.importing.zones import UTC_NAMES, HeaderZone, named_zone, parse_zone

HALF_A_DAY = timedelta(hours=12)
# Spreadsheets and programs store a bare time on one of these dates.
PLACEHOLDER_DAYS = (date(1899, 12, 30), date(1899, 12, 31), *(date(year, 1, 1) for year in (1, 1900, 1904, 1970, 2000)))

_DAY = timedelta(days=1)
# A bare window may cross midnight if it is at most this long. 08:00 to 07:30 is more likely a mistake.
_MAX_OVERNIGHT = timedelta(hours=6)
_WHOLE_HOUR = re.compile(r"(\d\d?)(?:\.0| ?h)?")


class _Row(Protocol):
    """The part of a `RowParser` (spec.py) that gives a time the rest of its row."""

    conventions: Conventions
    times: "TimeReader"
    zones: Mapping[str, HeaderZone]
    defaults: dict[str, Cell]
    values: dict[str, Any]

    def cell(self, name: str) -> object: ...


def read_timestamp(cell: object, row: _Row, *, name: str, day_column: str | None, start_column: str | None) -> datetime:
    """Reads a cell of the column `name`. A bare time is on the date in `day_column`, or else follows `start_column`."""
    parts, clock = row.times.parts(cell)
    header_zone = None
    if row.zones:  # Under `Date (UTC)`, the bare times of that date are in UTC too.
        columns = (name,) if parts.day else (name, day_column or "date", "date")
        header_zone = next((row.zones[column] for column in columns if column in row.zones), None)
    zone = _default_zone(header_zone, row, has_own_zone=parts.zone is not None)
    if parts.day:
        timestamp = row.times.timestamp(cell, zone, None)
        if day_column:
            _check_date_column(timestamp, parts.day, row, day_column)
    elif start_column is None:
        timestamp = row.times.timestamp(cell, zone, _date_in(row, day_column))
    elif clock <= _DAY and (day := _date_in(row, day_column)):
        timestamp = row.times.timestamp(cell, zone, day)
    elif clock >= _DAY and row.times.parts(row.cell(start_column))[1] >= _DAY:
        # In 24:10 to 24:40, both count from the same midnight, which is on the day before the start's date.
        timestamp = row.times.timestamp(cell, zone, row.values[start_column].date() - _DAY)
    else:
        timestamp = row.times.timestamp_after(cell, zone, row.values[start_column])
    if start_column and parts.says_am_or_pm:
        _check_am_or_pm(row, start_column, timestamp)
    return timestamp


def _default_zone(header: HeaderZone | None, row: _Row, *, has_own_zone: bool) -> tzinfo:
    """The zone of a time that names none: its header's, else its row's, else the network's."""
    if header and header.zone:
        return header.zone
    given, local = _zone_in(row), row.conventions.locale.timezone
    # An abbreviation in the header, such as PST, must be the row's zone or the network's.
    if header is None or has_own_zone or (given and header.could_be(given)):
        return given or local
    if header.is_a_name_of(local):
        return local
    raise ValueError(f"is in {header.text} by its header, but its timezone is {given or 'empty'}")


def _zone_in(row: _Row) -> tzinfo | None:
    if is_blank(cell := row.cell("timezone")):
        return None
    try:
        return parse_zone(cell_text(cell).strip())
    except ValueError as error:
        raise ColumnError("timezone", str(error)) from None


def _date_in(row: _Row, column: str | None) -> date | None:
    if column is None or is_blank(cell := row.cell(column)) or means_no_value(cell):
        return None
    try:
        return row.times.day(cell)
    except ValueError as error:
        raise ColumnError(column, str(error)) from None


def _check_am_or_pm(row: _Row, start_column: str, end: datetime) -> None:
    """Refuses `5:00` to `5:30 PM`, where the PM is probably meant for both times."""
    parts, clock = row.times.parts(row.cell(start_column))
    could_be_pm = clock < HALF_A_DAY and clock.seconds >= 3600 and not (parts.says_am_or_pm or parts.zone)
    if could_be_pm and HALF_A_DAY <= end - row.values[start_column] < _DAY:
        readings = f"{clock_text(clock)} or {clock_text(clock + HALF_A_DAY)}"
        raise ColumnError(start_column, f"is ambiguous: it could be {readings}, as only the end has AM or PM")


def _check_date_column(timestamp: datetime, own_day: date, row: _Row, column: str) -> None:
    """Compares a timestamp's own date with the date column, or with --date.

    A timestamp before its date column is refused, as it may be a bare time on a placeholder day such as 2000-01-01.
    One after it gets only a notice, as the column may be the day of booking. --date refuses only placeholder days.
    """
    cell = row.cell(column)
    day = _nearest_reading(cell, own_day) if isinstance(cell, str | date | int | float) else None
    if day is None or day == own_day:
        return
    with suppress(OverflowError):
        if day == timestamp.astimezone(row.conventions.locale.timezone).date():
            return
    if cell is row.defaults.get(column):  # It came from --date.
        if own_day in PLACEHOLDER_DAYS:
            raise ValueError(f"is on {own_day}, but --{column} says {day}; give that date, or the time alone")
    elif own_day < day:
        hint = row.conventions.option_hint(f"; if that column means something else, give --set {column}=")
        raise ValueError(f"is on {own_day}, but its {column} column says {day}{hint}")
    row.conventions.notify_once(f"times that have a date of their own keep it, though {column} gives another.")


@lru_cache(maxsize=1024)
def _nearest_reading(cell: object, near: date) -> date | None:
    """The cell's date, in the order that puts it nearest to `near`. An unreadable date gives None, not an error."""

    def nearest(numeric: NumericDate) -> date:
        return min(numeric.readings.values(), key=lambda day: abs(day - near))

    try:
        return parse_time_parts(cell, lambda text: parse_date(text, nearest)).day
    except ValueError:
        return None


class TimeReader:
    """Reads dates, times of day and timestamps from single cells, by the conventions of their table."""

    def __init__(self, conventions: Conventions) -> None:
        self._conventions = conventions
        # Caching pays, since a file has few distinct dates and repeats its times.
        self._read_date = lru_cache(maxsize=1024)(lambda text: parse_date(text, conventions.resolve_date))
        self._read_text = lru_cache(maxsize=65_536)(self._read)

    def day(self, cell: object) -> date:
        parts = parse_time_parts(cell, self._read_date)
        if parts.day is None or parts.clock:
            raise ValueError("is not a plain date")
        return parts.day

    def parts(self, cell: object) -> tuple[TimeParts, timedelta]:
        """The parts of a cell that must have a time of day, and that time of day."""
        return self._read_text(cell) if type(cell) is str else self._read(cell)

    def _read(self, cell: object) -> tuple[TimeParts, timedelta]:
        if (clock := number_as_clock(cell, self._conventions)) is not None:
            return TimeParts(None, clock), clock
        try:
            parts = parse_time_parts(cell, self._read_date)
            if parts.clock is None:
                raise ValueError("is a date with no time of day")
        except ValueError as error:
            raise ValueError(f"{error}{self._conventions.option_hint(_unit_advice(cell))}") from None
        return parts, parts.clock

    def says_am_or_pm(self, cell: object) -> bool:
        return not _WHOLE_HOUR.fullmatch(cell_text(cell).strip()) and self.parts(cell)[0].says_am_or_pm

    def time_of_day(self, cell: object) -> timedelta:
        """Reads a local time with no date, as the time since midnight. A plain `9` is taken as an hour."""
        hour = _WHOLE_HOUR.fullmatch(cell_text(cell).strip())
        if hour and int(hour[1]) <= 24 and not self._conventions.options.time_unit:
            return timedelta(hours=int(hour[1]))
        try:
            parts, clock = self.parts(cell)
        except ValueError:
            if is_blank(cell):
                raise
            # The original reason would ask for a date, which this column does not take.
            hint = self._conventions.option_hint(_unit_advice(cell))
            raise ValueError(f"is not a time of day like 08:30{hint}") from None
        if parts.day not in (None, *PLACEHOLDER_DAYS) or parts.zone is not None:
            raise ValueError("has a date or a zone; give a local time of day, like 08:30")
        return clock

    def timestamp(self, cell: object, zone: tzinfo, day: date | None) -> datetime:
        """Reads a timestamp. `zone` and `day` apply only if the cell lacks its own."""
        parts, clock = self.parts(cell)
        if (day := parts.day or day) is None:
            hint = self._conventions.option_hint("; give --date, or add a date column")
            raise ValueError(f"is a time with no date{hint}")
        try:
            return self.localised(datetime.combine(day, time.min) + clock, zone, parts.zone)
        except OverflowError:
            raise ValueError(NOT_IN_CALENDAR) from None

    def timestamp_after(self, cell: object, zone: tzinfo, start: datetime) -> datetime:
        """Reads a bare time that ends a window: on the day of its start, or early on the next."""
        parts, clock = self.parts(cell)
        try:
            start_wall = start.astimezone(_clock_zone(parts.zone, zone)).replace(tzinfo=None)
            wall = datetime.combine(start_wall.date(), time.min) + clock
            if wall < start_wall:
                wall += _DAY
                if wall - start_wall > _MAX_OVERNIGHT:
                    raise ValueError(f"is before the start, {start_wall:%H:%M}; if the next day is meant, add its date")
            return self.localised(wall, zone, parts.zone)
        except OverflowError:
            raise ValueError(NOT_IN_CALENDAR) from None

    def localised(self, wall: datetime, default_zone: tzinfo, cell_zone: tzinfo | str | None = None) -> datetime:
        """Gives a wall-clock time its zone. One that a clock change skips or repeats needs --clock-change."""
        zone = _clock_zone(cell_zone, default_zone)
        first, second = wall.replace(tzinfo=zone), wall.replace(tzinfo=zone, fold=1)
        if _is_abbreviation(cell_zone):
            # CST is used in Chicago, Havana and Shanghai, so only the default zone's abbreviations are accepted.
            for reading in (first, second):
                if reading.tzname() == cell_zone:
                    return _with_fixed_offset(reading)
            raise ValueError(f"says {cell_zone}, but {zone} is on {first.tzname()} then; give an offset")
        if first.utcoffset() == second.utcoffset():
            return first
        earlier, later = sorted((_with_fixed_offset(first), _with_fixed_offset(second)))
        if choice := self._conventions.options.clock_change:
            return earlier if choice == "earlier" else later
        what_happens = "happens twice" if earlier == _with_fixed_offset(first) else "is skipped"
        offsets = f"{earlier.isoformat()[-6:]} for the earlier moment or {later.isoformat()[-6:]} for the later"
        raise ValueError(
            f"{what_happens} when the clocks change in {zone}; add an offset, {offsets}"
            + self._conventions.option_hint(", or give --clock-change earlier or later")
        )


def _is_abbreviation(zone: tzinfo | str | None) -> bool:
    return isinstance(zone, str) and "/" not in zone and zone.upper() not in UTC_NAMES


def _clock_zone(cell_zone: tzinfo | str | None, default_zone: tzinfo) -> tzinfo:
    if cell_zone is None or _is_abbreviation(cell_zone):
        return default_zone
    return named_zone(cell_zone) if isinstance(cell_zone, str) else cell_zone


def _with_fixed_offset(timestamp: datetime) -> datetime:
    """Replaces the zone by its offset. Within one zone Python compares wall clocks, even across a clock change."""
    offset = timestamp.utcoffset()
    return timestamp.replace(tzinfo=UTC if offset is None else timezone(offset), fold=0)


# Times of day as numbers: `7.30`, `0730`, a spreadsheet's `0.3125`, or seconds after midnight

_Unit: TypeAlias = TimeUnit | Literal["days"]

_SECONDS_PER_UNIT = {"seconds": 1, "minutes": 60, "hours": 3600, "days": 86_400}
_NUMBER = re.compile(r"\d{1,6}(?:\.\d{1,20})?", re.ASCII)
_PADDED = re.compile(r"0\d[0-5]\d")  # `0730`
# `7.30`, but not 0.25 or 0.50, which a spreadsheet stores for 06:00 and 12:00.
_DOTTED = re.compile(r"(?!0\.(25|50))[0-2]?\d\.[0-5]\d")
_TOO_LATE_FOR_MINUTES = re.compile(r"(1[6-9]|2[0-4])[0-5]\d")  # 1730 minutes would be nearly 29 hours.
_DAY_FRACTION = re.compile(r"0\.\d{3,}")
_NO_EVIDENCE = re.compile(r"\d\d?[0-5]\d|0|0\.(25|50?|75)")  # `1020` is 10:20, or 17:00 if it counts minutes.


def number_as_clock(cell: object, conventions: Conventions) -> timedelta | None:
    """The time since midnight, if the cell is a number and --time-unit or the file's evidence gives its unit."""
    if not (text := _number_text(cell)):
        return None
    if unit := conventions.options.time_unit:
        if (clock := _in_unit(text, unit)) is None:
            raise ValueError(f"is not a time of day with --time-unit {unit}")
        return clock
    if _PADDED.fullmatch(text):
        return _in_unit(text, "hhmm")
    units = {*conventions.evidence(ValueType.CLOCK, _unit_of), _unit_of(cell)} - {None}
    if units == {"hhmm"} and (text.isdecimal() or _DOTTED.fullmatch(text)):
        conventions.notify_once(
            "reading numbers such as 7.30 or 1730 as hours and minutes. --time-unit overrides this."
        )
        return _in_unit(text, "hhmm")
    return _in_unit(text, "days") if units == {"days"} else None


def _unit_advice(cell: object) -> str:
    """Advice to add to the reason for refusing a number, if an option or a cell format would make it a time."""
    text = _number_text(cell)
    if text and 0 < Decimal(text) < 1 and (fraction := _in_unit(text, "days")) is not None:
        # No --time-unit is offered, since each would put it within an hour of midnight.
        return f"; if it is a spreadsheet's {clock_text(fraction)}, format the column as times"
    clocks = {unit: _in_unit(text, unit) for unit in get_args(TimeUnit)} if text else {}
    options = [f"--time-unit {unit} for {clock_text(clock)}" for unit, clock in clocks.items() if clock is not None]
    return f"; if it is a time of day, give {' or '.join(options)}" if options else ""


def clock_text(clock: timedelta) -> str:
    minutes, seconds = divmod(round(clock.total_seconds()), 60)
    return f"{minutes // 60:02}:{minutes % 60:02}" + (f":{seconds:02}" if seconds else "")


def _number_text(cell: object) -> str:
    text = plain_typography(cell_text(cell)).strip().replace(",", ".")
    return text if _NUMBER.fullmatch(text) else ""


def _unit_of(cell: object) -> Literal["hhmm", "days", "other"] | None:
    """The unit that a number must be in, judged by its form alone, or None if it is no evidence."""
    text = _number_text(cell)
    is_dotted_text = isinstance(cell, str) and _DOTTED.fullmatch(text)  # A workbook's number 7.25 may be hours.
    if is_dotted_text or _PADDED.fullmatch(text) or _TOO_LATE_FOR_MINUTES.fullmatch(text):
        return "hhmm"
    if _DAY_FRACTION.fullmatch(text):
        return "days"
    return None if not text or _NO_EVIDENCE.fullmatch(text) else "other"


def _in_unit(text: str, unit: _Unit) -> timedelta | None:
    number = Decimal(text)
    if unit == "hhmm":
        hours, minutes = divmod(number if text.isdecimal() and len(text) > 2 else number * 100, 100)
        if minutes >= 60 or minutes % 1:
            return None
        seconds = hours * 3600 + minutes * 60
    elif unit == "days" and len(text.partition(".")[2]) < 5:
        seconds = round(number * 1440, 0) * 60  # With so few decimals, round to the minute.
    else:
        seconds = number * _SECONDS_PER_UNIT[unit]
    clock = timedelta(seconds=round(seconds))
    return clock if clock < CLOCK_LIMIT else None
