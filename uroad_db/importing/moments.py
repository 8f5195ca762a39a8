"""Turns what a cell says into an instant, supplying the day and the zone that it leaves out."""

import re
from datetime import UTC, date, datetime, time, timedelta, timezone, tzinfo
from functools import lru_cache

from uroad_db.importing.clock_numbers import number_as_clock, unit_advice
from uroad_db.importing.conventions import Conventions
from uroad_db.importing.dates import parse_date
from uroad_db.importing.formats import cell_text, is_blank
from uroad_db.importing.times import Written, read_written
from uroad_db.importing.zones import UTC_NAMES, named_zone

HALF_A_DAY = timedelta(hours=12)
# Longer than this, a bare end before its start is likelier a slip (08:00 to 07:30) than a night trip.
MAX_OVERNIGHT = timedelta(hours=6)

# A spreadsheet or a program that has only a time may keep it on one of these days.
PLACEHOLDER_DAYS = (date(1899, 12, 30), date(1899, 12, 31), *(date(year, 1, 1) for year in (1, 1900, 1904, 1970, 2000)))

_WHOLE_HOUR = re.compile(r"(\d\d?)(?:\.0| ?h)?")


class MomentReader:
    """Every method raises a ValueError whose text is the reason."""

    def __init__(self, conventions: Conventions) -> None:
        self._conventions = conventions
        # A file has few distinct days, and repeats its times.
        self._read_date = lru_cache(maxsize=1024)(lambda text: parse_date(text, conventions.settle_date))
        self._read_text = lru_cache(maxsize=65_536)(self._read)

    def day(self, cell: object) -> date:
        written = read_written(cell, self._read_date)
        if written.day is None or written.clock:
            raise ValueError("is not a plain date")
        return written.day

    def written(self, cell: object) -> tuple[Written, timedelta]:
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
            raise ValueError(f"is not a time of day like 08:30{self._conventions.hint(unit_advice(cell))}") from None
        if written.day not in (None, *PLACEHOLDER_DAYS) or written.zone is not None:
            raise ValueError("has a date or a zone; give a local time of day, like 08:30")
        return clock

    def localised(self, wall: datetime, zone: tzinfo) -> datetime:
        return self._place(wall, None, zone)

    def on_day(self, cell: object, zone: tzinfo, day: date | None) -> datetime:
        """`day` is that of a bare time."""
        written, clock = self.written(cell)
        if (day := written.day or day) is None:
            hint = self._conventions.hint("; give --date, or add a date column")
            raise ValueError(f"is a time with no date{hint}")
        try:
            return self._place(datetime.combine(day, time.min) + clock, written.zone, zone)
        except OverflowError:
            raise ValueError("is not a date in the calendar") from None

    def following(self, cell: object, zone: tzinfo, start: datetime) -> datetime:
        """A bare time that ends a window is on the day of its start, or early on the next."""
        written, clock = self.written(cell)
        try:
            start_wall = start.astimezone(_clock_zone(written.zone, zone)).replace(tzinfo=None)
            wall = datetime.combine(start_wall.date(), time.min) + clock
            if wall < start_wall:
                wall += timedelta(days=1)
                if wall - start_wall > MAX_OVERNIGHT:
                    raise ValueError(f"is before the start, {start_wall:%H:%M}; if the next day is meant, add its date")
            return self._place(wall, written.zone, zone)
        except OverflowError:
            raise ValueError("is not a date in the calendar") from None

    def _read(self, cell: object) -> tuple[Written, timedelta]:
        if (clock := number_as_clock(cell, self._conventions)) is not None:
            return Written(None, clock), clock
        try:
            written = read_written(cell, self._read_date)
            if written.clock is None:
                raise ValueError("is a date with no time of day")
        except ValueError as error:
            raise ValueError(f"{error}{self._conventions.hint(unit_advice(cell))}") from None
        return written, written.clock

    def _place(self, wall: datetime, written_zone: tzinfo | str | None, local_zone: tzinfo) -> datetime:
        zone = _clock_zone(written_zone, local_zone)
        first, second = wall.replace(tzinfo=zone), wall.replace(tzinfo=zone, fold=1)
        if _is_abbreviation(written_zone):
            # CST is Chicago, Havana and Shanghai, so only the network's own abbreviations are believed.
            for reading in (first, second):
                if reading.tzname() == written_zone:
                    return _pinned(reading)
            raise ValueError(f"says {written_zone}, but {zone} is on {first.tzname()} then; give an offset")
        if first.utcoffset() == second.utcoffset():
            return first
        earlier, later = sorted((_pinned(first), _pinned(second)))
        if choice := self._conventions.options.clock_change:
            return earlier if choice == "earlier" else later
        fate = "happens twice" if earlier == _pinned(first) else "is skipped"
        offsets = f"{earlier.isoformat()[-6:]} for the earlier moment or {later.isoformat()[-6:]} for the later"
        raise ValueError(
            f"{fate} when the clocks change in {zone}; add an offset, {offsets}"
            + self._conventions.hint(", or give --clock-change earlier or later")
        )


def _is_abbreviation(zone: tzinfo | str | None) -> bool:
    return isinstance(zone, str) and "/" not in zone and zone.upper() not in UTC_NAMES


def _clock_zone(written_zone: tzinfo | str | None, local_zone: tzinfo) -> tzinfo:
    if written_zone is None or _is_abbreviation(written_zone):
        return local_zone
    return named_zone(written_zone) if isinstance(written_zone, str) else written_zone


def _pinned(moment: datetime) -> datetime:
    """With a fixed offset. Within one zone, Python compares wall clocks, even across a clock change."""
    offset = moment.utcoffset()
    return moment.replace(tzinfo=UTC if offset is None else timezone(offset), fold=0)
