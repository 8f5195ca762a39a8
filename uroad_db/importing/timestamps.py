"""Times of day that are written as numbers: `7.30`, `0730`, a spreadsheet's `0.3125`, or seconds after midnight.

Turns what a cell says into an instant, supplying the day and the zone that it leaves out.

Reads a moment together with the rest of its row: its date column, its zone, and the start that it follows.
"""

import re
from contextlib import suppress
from datetime import UTC, date, datetime, time, timedelta, timezone, tzinfo
from decimal import Decimal
from functools import lru_cache
from typing import TYPE_CHECKING, Any, Literal, TypeAlias, get_args

from uroad_db.importing.conventions import Conventions, TimeUnit, ValueType
from uroad_db.importing.formats import cell_text, is_blank, plain_typography
from uroad_db.importing.times import CLOCK_LIMIT, NumericDate, TimeParts, parse_date, parse_time_parts
from uroad_db.importing.values import ColumnError, means_no_value
from uroad_db.importing.zones import UTC_NAMES, HeaderZone, named_zone, parse_zone

if TYPE_CHECKING:
    from uroad_db.importing.spec import RowParser

_Unit: TypeAlias = TimeUnit | Literal["days"]

_SECONDS = {"seconds": 1, "minutes": 60, "hours": 3600, "days": 86_400}
_NUMBER = re.compile(r"\d{1,6}(?:\.\d{1,20})?", re.ASCII)
_PADDED = re.compile(r"0\d[0-5]\d")
# As a spreadsheet's share of a day, 0.25 and 0.50 are 06:00 and 12:00.
_DOTTED = re.compile(r"(?!0\.(25|50))[0-2]?\d\.[0-5]\d")
_TOO_LATE_FOR_MINUTES = re.compile(r"(1[6-9]|2[0-4])[0-5]\d")
_SHARE_OF_A_DAY = re.compile(r"0\.\d{3,}")
_SHOWS_NOTHING = re.compile(r"\d\d?[0-5]\d|0|0\.(25|50?|75)")


def number_as_clock(cell: object, conventions: Conventions) -> timedelta | None:
    """The time since midnight, if the cell is a number whose unit an option gives or its file shows."""
    if not (text := _number_text(cell)):
        return None
    if unit := conventions.options.time_unit:
        if (clock := _in_unit(text, unit)) is None:
            raise ValueError(f"is not a time of day with --time-unit {unit}")
        return clock
    if _PADDED.fullmatch(text):
        return _in_unit(text, "hhmm")
    shown = {*conventions.evidence(ValueType.CLOCK, _unit_shown), _unit_shown(cell)} - {None}
    if shown == {"hhmm"} and (text.isdecimal() or _DOTTED.fullmatch(text)):
        conventions.tell("reading numbers such as 7.30 or 1730 as hours and minutes. --time-unit overrides this.")
        return _in_unit(text, "hhmm")
    return _in_unit(text, "days") if shown == {"days"} else None


def unit_advice(cell: object) -> str:
    """To end the reason for refusing a time, if the cell is a number that an option would make one."""
    text = _number_text(cell)
    if text and 0 < Decimal(text) < 1 and (share := _in_unit(text, "days")) is not None:
        # Every unit would put it within an hour of midnight.
        return f"; if it is a spreadsheet's {clock_text(share)}, format the column as times"
    clocks = {unit: _in_unit(text, unit) for unit in get_args(TimeUnit)} if text else {}
    options = [f"--time-unit {unit} for {clock_text(clock)}" for unit, clock in clocks.items() if clock is not None]
    return f"; if it is a time of day, give {' or '.join(options)}" if options else ""


def clock_text(clock: timedelta) -> str:
    minutes, seconds = divmod(round(clock.total_seconds()), 60)
    return f"{minutes // 60:02}:{minutes % 60:02}" + (f":{seconds:02}" if seconds else "")


def _number_text(cell: object) -> str:
    text = plain_typography(cell_text(cell)).strip().replace(",", ".")
    return text if _NUMBER.fullmatch(text) else ""


def _unit_shown(cell: object) -> Literal["hhmm", "days", "other"] | None:
    """1020 shows nothing: it is 10:20 as hours and minutes, and 17:00 as minutes after midnight."""
    text = _number_text(cell)
    # A workbook's 7.3 may have been typed as 7.30, or be hours.
    if (
        _PADDED.fullmatch(text)
        or _TOO_LATE_FOR_MINUTES.fullmatch(text)
        or (isinstance(cell, str) and _DOTTED.fullmatch(text))
    ):
        return "hhmm"
    if _SHARE_OF_A_DAY.fullmatch(text):
        return "days"
    return None if not text or _SHOWS_NOTHING.fullmatch(text) else "other"


def _in_unit(text: str, unit: _Unit) -> timedelta | None:
    number = Decimal(text)
    if unit == "hhmm":
        hours, minutes = divmod(number if text.isdecimal() and len(text) > 2 else number * 100, 100)
        if minutes >= 60 or minutes % 1:
            return None
        seconds = hours * 3600 + minutes * 60
    elif unit == "days" and len(text.partition(".")[2]) < 5:
        seconds = round(number * 1440, 0) * 60  # So few decimals cannot give the second.
    else:
        seconds = number * _SECONDS[unit]
    clock = timedelta(seconds=round(seconds))
    return clock if clock < CLOCK_LIMIT else None


HALF_A_DAY = timedelta(hours=12)
# Longer than this, a bare end before its start is likelier a slip (08:00 to 07:30) than a night trip.
MAX_OVERNIGHT = timedelta(hours=6)

# A spreadsheet or a program that has only a time may keep it on one of these days.
PLACEHOLDER_DAYS = (date(1899, 12, 30), date(1899, 12, 31), *(date(year, 1, 1) for year in (1, 1900, 1904, 1970, 2000)))

_WHOLE_HOUR = re.compile(r"(\d\d?)(?:\.0| ?h)?")


class TimeReader:
    """Every method raises a ValueError whose text is the reason."""

    def __init__(self, conventions: Conventions) -> None:
        self._conventions = conventions
        # A file has few distinct days, and repeats its times.
        self._read_date = lru_cache(maxsize=1024)(lambda text: parse_date(text, conventions.settle_date))
        self._read_text = lru_cache(maxsize=65_536)(self._read)

    def day(self, cell: object) -> date:
        written = parse_time_parts(cell, self._read_date)
        if written.day is None or written.clock:
            raise ValueError("is not a plain date")
        return written.day

    def written(self, cell: object) -> tuple[TimeParts, timedelta]:
        """What a cell says that must have a time of day, and that time."""
        return self._read_text(cell) if type(cell) is str else self._read(cell)

    def says_am_or_pm(self, cell: object) -> bool:
        return not _WHOLE_HOUR.fullmatch(cell_text(cell).strip()) and self.written(cell)[0].says_am_or_pm

    def time_of_day(self, cell: object) -> timedelta:
        """A local time with no date, as the time since midnight. Here a plain `9` can only be an hour."""
        hour = _WHOLE_HOUR.fullmatch(cell_text(cell).strip())
        if hour and int(hour[1]) <= 24 and not self._conventions.options.time_unit:
            return timedelta(hours=int(hour[1]))
        try:
            written, clock = self.written(cell)
        except ValueError:
            if is_blank(cell):
                raise
            # The usual reasons would ask for a date too.
            raise ValueError(
                f"is not a time of day like 08:30{self._conventions.option_hint(unit_advice(cell))}"
            ) from None
        if written.day not in (None, *PLACEHOLDER_DAYS) or written.zone is not None:
            raise ValueError("has a date or a zone; give a local time of day, like 08:30")
        return clock

    def localised(self, wall: datetime, zone: tzinfo) -> datetime:
        return self._with_zone(wall, None, zone)

    def timestamp(self, cell: object, zone: tzinfo, day: date | None) -> datetime:
        """`day` is that of a bare time."""
        written, clock = self.written(cell)
        if (day := written.day or day) is None:
            option_hint = self._conventions.option_hint("; give --date, or add a date column")
            raise ValueError(f"is a time with no date{option_hint}")
        try:
            return self._with_zone(datetime.combine(day, time.min) + clock, written.zone, zone)
        except OverflowError:
            raise ValueError("is not a date in the calendar") from None

    on_day = timestamp  # RENAMED

    def timestamp_after(self, cell: object, zone: tzinfo, start: datetime) -> datetime:
        """A bare time that ends a window is on the day of its start, or early on the next."""
        written, clock = self.written(cell)
        try:
            start_wall = start.astimezone(_clock_zone(written.zone, zone)).replace(tzinfo=None)
            wall = datetime.combine(start_wall.date(), time.min) + clock
            if wall < start_wall:
                wall += timedelta(days=1)
                if wall - start_wall > MAX_OVERNIGHT:
                    raise ValueError(f"is before the start, {start_wall:%H:%M}; if the next day is meant, add its date")
            return self._with_zone(wall, written.zone, zone)
        except OverflowError:
            raise ValueError("is not a date in the calendar") from None

    def _read(self, cell: object) -> tuple[TimeParts, timedelta]:
        if (clock := number_as_clock(cell, self._conventions)) is not None:
            return TimeParts(None, clock), clock
        try:
            written = parse_time_parts(cell, self._read_date)
            if written.clock is None:
                raise ValueError("is a date with no time of day")
        except ValueError as error:
            raise ValueError(f"{error}{self._conventions.option_hint(unit_advice(cell))}") from None
        return written, written.clock

    def _with_zone(self, wall: datetime, written_zone: tzinfo | str | None, local_zone: tzinfo) -> datetime:
        zone = _clock_zone(written_zone, local_zone)
        first, second = wall.replace(tzinfo=zone), wall.replace(tzinfo=zone, fold=1)
        if _is_abbreviation(written_zone):
            # CST is Chicago, Havana and Shanghai, so only the network's own abbreviations are believed.
            for reading in (first, second):
                if reading.tzname() == written_zone:
                    return _with_fixed_offset(reading)
            raise ValueError(f"says {written_zone}, but {zone} is on {first.tzname()} then; give an offset")
        if first.utcoffset() == second.utcoffset():
            return first
        earlier, later = sorted((_with_fixed_offset(first), _with_fixed_offset(second)))
        if choice := self._conventions.options.clock_change:
            return earlier if choice == "earlier" else later
        fate = "happens twice" if earlier == _with_fixed_offset(first) else "is skipped"
        offsets = f"{earlier.isoformat()[-6:]} for the earlier moment or {later.isoformat()[-6:]} for the later"
        raise ValueError(
            f"{fate} when the clocks change in {zone}; add an offset, {offsets}"
            + self._conventions.option_hint(", or give --clock-change earlier or later")
        )


def _is_abbreviation(zone: tzinfo | str | None) -> bool:
    return isinstance(zone, str) and "/" not in zone and zone.upper() not in UTC_NAMES


def _clock_zone(written_zone: tzinfo | str | None, local_zone: tzinfo) -> tzinfo:
    if written_zone is None or _is_abbreviation(written_zone):
        return local_zone
    return named_zone(written_zone) if isinstance(written_zone, str) else written_zone


def _with_fixed_offset(moment: datetime) -> datetime:
    """With a fixed offset. Within one zone, Python compares wall clocks, even across a clock change."""
    offset = moment.utcoffset()
    return moment.replace(tzinfo=UTC if offset is None else timezone(offset), fold=0)


_DAY = timedelta(days=1)


def read_timestamp(
    cell: object, row: "RowParser[Any]", *, name: str, day_column: str | None, start_column: str | None
) -> datetime:
    written, clock = row.moments.written(cell)
    # Under `Date (UTC)`, the bare times of that day are in UTC too.
    headers = (name,) if written.day else (name, day_column or "date", "date")
    named = next((row.zones[column] for column in headers if column in row.zones), None) if row.zones else None
    zone = _zone_under(named, row, has_own_zone=written.zone is not None)
    if written.day:
        moment = row.moments.timestamp(cell, zone, None)
        if day_column:
            _check_against_day(moment, written.day, row, day_column)
    elif start_column is None:
        moment = row.moments.timestamp(cell, zone, _day_in(row, day_column))
    elif clock <= _DAY and (day := _day_in(row, day_column)):
        moment = row.moments.timestamp(cell, zone, day)
    elif clock >= _DAY and row.moments.written(row.cell(start_column))[1] >= _DAY:
        # 24:10 to 24:40 both count from the same midnight, which is a day before the start.
        moment = row.moments.timestamp(cell, zone, row.values[start_column].date() - _DAY)
    else:
        moment = row.moments.timestamp_after(cell, zone, row.values[start_column])
    if start_column and written.says_am_or_pm:
        _check_half_of_day(row, start_column, moment)
    return moment


def _zone_under(header: HeaderZone | None, row: "RowParser[Any]", *, has_own_zone: bool) -> tzinfo:
    """The header's zone, else the row's, else the network's. An abbreviation in the header must be one of those."""
    if header and header.zone:
        return header.zone
    given, local = _given_zone(row), row.conventions.locale.timezone
    if header is None or has_own_zone or (given and header.could_be(given)):
        return given or local
    if header.is_a_name_of(local):
        return local
    raise ValueError(f"is in {header.text} by its header, but its timezone is {given or 'empty'}")


def _given_zone(row: "RowParser[Any]") -> tzinfo | None:
    if is_blank(cell := row.cell("timezone")):
        return None
    try:
        return parse_zone(cell_text(cell).strip())
    except ValueError as error:
        raise ColumnError("timezone", str(error)) from None


def _day_in(row: "RowParser[Any]", column: str | None) -> date | None:
    if column is None or is_blank(cell := row.cell(column)) or means_no_value(cell):
        return None
    try:
        return row.moments.day(cell)
    except ValueError as error:
        raise ColumnError(column, str(error)) from None


def _check_half_of_day(row: "RowParser[Any]", start_column: str, end: datetime) -> None:
    """People write `5:00` to `5:30 PM`, and mean the PM for both."""
    written, clock = row.moments.written(row.cell(start_column))
    could_be_pm = clock < HALF_A_DAY and clock.seconds >= 3600 and not (written.says_am_or_pm or written.zone)
    if could_be_pm and HALF_A_DAY <= end - row.values[start_column] < _DAY:
        readings = f"{clock_text(clock)} or {clock_text(clock + HALF_A_DAY)}"
        raise ColumnError(start_column, f"is ambiguous: it could be {readings}, as only the end has AM or PM")


def _check_against_day(moment: datetime, own_day: date, row: "RowParser[Any]", column: str) -> None:
    """Programs put a bare time on a day of their own, such as 2000-01-01, which lies before the true one.

    A date column that is earlier than the time may be the day of booking, so that gets only a notice.
    """
    cell = row.cell(column)
    if not isinstance(cell, str | date | int | float) or (day := _nearest_reading(cell, own_day)) in (None, own_day):
        return
    with suppress(OverflowError):
        if day == moment.astimezone(row.conventions.locale.timezone).date():
            return
    if day and cell is row.defaults.get(column):
        if own_day in PLACEHOLDER_DAYS:
            raise ValueError(f"is on {own_day}, but --{column} says {day}; give that date, or the time alone")
    elif day and own_day < day:
        option_hint = row.conventions.option_hint(f"; if that column means something else, give --set {column}=")
        raise ValueError(f"is on {own_day}, but its {column} column says {day}{option_hint}")
    row.conventions.tell(f"times that have a date of their own keep it, though {column} gives another.")


@lru_cache(maxsize=1024)
def _nearest_reading(cell: object, near: date) -> date | None:
    """Beside a full time, a date that reads two ways or not at all is no reason to refuse a file."""

    def nearest(numeric: NumericDate) -> date:
        return min(numeric.readings.values(), key=lambda day: abs(day - near))

    try:
        return parse_time_parts(cell, lambda text: parse_date(text, nearest)).day
    except ValueError:
        return None


MomentReader = TimeReader  # RENAMED
read_moment = read_timestamp  # RENAMED
