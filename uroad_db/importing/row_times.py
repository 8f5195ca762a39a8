"""Reads a moment together with the rest of its row: its date column, its zone, and the start that it follows."""

from contextlib import suppress
from datetime import date, datetime, timedelta, tzinfo
from functools import lru_cache
from typing import Any

from uroad_db.importing.clock_numbers import clock_text
from uroad_db.importing.dates import NumericDate, parse_date
from uroad_db.importing.formats import cell_text, is_blank
from uroad_db.importing.header_zones import HeaderZone
from uroad_db.importing.model import ColumnError
from uroad_db.importing.moments import HALF_A_DAY, PLACEHOLDER_DAYS
from uroad_db.importing.row_parser import RowParser
from uroad_db.importing.times import read_written
from uroad_db.importing.values import means_no_value
from uroad_db.importing.zones import parse_zone

_DAY = timedelta(days=1)


def read_moment(
    cell: object, row: RowParser[Any], *, name: str, day_column: str | None, start_column: str | None
) -> datetime:
    written, clock = row.moments.written(cell)
    # Under `Date (UTC)`, the bare times of that day are in UTC too.
    headers = (name,) if written.day else (name, day_column or "date", "date")
    named = next((row.zones[column] for column in headers if column in row.zones), None) if row.zones else None
    zone = _zone_under(named, row, has_own_zone=written.zone is not None)
    if written.day:
        moment = row.moments.on_day(cell, zone, None)
        if day_column:
            _check_against_day(moment, written.day, row, day_column)
    elif start_column is None:
        moment = row.moments.on_day(cell, zone, _day_in(row, day_column))
    elif clock <= _DAY and (day := _day_in(row, day_column)):
        moment = row.moments.on_day(cell, zone, day)
    elif clock >= _DAY and row.moments.written(row.cell(start_column))[1] >= _DAY:
        # 24:10 to 24:40 both count from the same midnight, which is a day before the start.
        moment = row.moments.on_day(cell, zone, row.values[start_column].date() - _DAY)
    else:
        moment = row.moments.following(cell, zone, row.values[start_column])
    if start_column and written.says_am_or_pm:
        _check_half_of_day(row, start_column, moment)
    return moment


def _zone_under(header: HeaderZone | None, row: RowParser[Any], *, has_own_zone: bool) -> tzinfo:
    """The header's zone, else the row's, else the network's. An abbreviation in the header must be one of those."""
    if header and header.zone:
        return header.zone
    given, local = _given_zone(row), row.conventions.locale.timezone
    if header is None or has_own_zone or (given and header.could_be(given)):
        return given or local
    if header.is_a_name_of(local):
        return local
    raise ValueError(f"is in {header.text} by its header, but its timezone is {given or 'empty'}")


def _given_zone(row: RowParser[Any]) -> tzinfo | None:
    if is_blank(cell := row.cell("timezone")):
        return None
    try:
        return parse_zone(cell_text(cell).strip())
    except ValueError as error:
        raise ColumnError("timezone", str(error)) from None


def _day_in(row: RowParser[Any], column: str | None) -> date | None:
    if column is None or is_blank(cell := row.cell(column)) or means_no_value(cell):
        return None
    try:
        return row.moments.day(cell)
    except ValueError as error:
        raise ColumnError(column, str(error)) from None


def _check_half_of_day(row: RowParser[Any], start_column: str, end: datetime) -> None:
    """People write `5:00` to `5:30 PM`, and mean the PM for both."""
    written, clock = row.moments.written(row.cell(start_column))
    could_be_pm = clock < HALF_A_DAY and clock.seconds >= 3600 and not (written.says_am_or_pm or written.zone)
    if could_be_pm and HALF_A_DAY <= end - row.values[start_column] < _DAY:
        readings = f"{clock_text(clock)} or {clock_text(clock + HALF_A_DAY)}"
        raise ColumnError(start_column, f"is ambiguous: it could be {readings}, as only the end has AM or PM")


def _check_against_day(moment: datetime, own_day: date, row: RowParser[Any], column: str) -> None:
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
        hint = row.conventions.hint(f"; if that column means something else, give --set {column}=")
        raise ValueError(f"is on {own_day}, but its {column} column says {day}{hint}")
    row.conventions.tell(f"times that have a date of their own keep it, though {column} gives another.")


@lru_cache(maxsize=1024)
def _nearest_reading(cell: object, near: date) -> date | None:
    """Beside a full time, a date that reads two ways or not at all is no reason to refuse a file."""

    def nearest(numeric: NumericDate) -> date:
        return min(numeric.readings.values(), key=lambda day: abs(day - near))

    try:
        return read_written(cell, lambda text: parse_date(text, nearest)).day
    except ValueError:
        return None
