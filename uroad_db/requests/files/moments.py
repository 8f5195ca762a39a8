"""Turns what a cell says into an instant, supplying the day and the zone that it leaves out."""

from collections.abc import Callable
from datetime import UTC, date, datetime, time, timedelta, timezone, tzinfo
from functools import lru_cache
from zoneinfo import ZoneInfo, ZoneInfoNotFoundError

from uroad_db.requests.files.dates import NumericDate, parse_date
from uroad_db.requests.files.model import ClockChange
from uroad_db.requests.files.times import read_written

# Longer than this, a bare end before its start is likelier a slip (08:00 to 07:30) than a night trip.
_MAX_OVERNIGHT_HOURS = 6
_UTC_NAMES = {"UTC", "GMT", "Z"}


class MomentReader:
    """Every method raises a ValueError whose text is the reason."""

    def __init__(
        self, settle: Callable[[NumericDate], date], clock_change: ClockChange | None, *, has_options: bool
    ) -> None:
        # A file has few distinct days.
        self._read_date = lru_cache(maxsize=1024)(lambda text: parse_date(text, settle))
        self._clock_change = clock_change
        self._has_options = has_options

    def day(self, cell: object) -> date:
        written = read_written(cell, self._read_date)
        if written.day is None or written.clock:
            raise ValueError("is not a plain date")
        return written.day

    def localised(self, wall: datetime, zone: ZoneInfo) -> datetime:
        return self._place(wall, None, zone)

    def moment(
        self,
        cell: object,
        zone: ZoneInfo,
        default_day: Callable[[], date | None],
        start: datetime | None = None,
    ) -> datetime:
        """A bare time follows `start`, if this is the end of a window. Otherwise it is on the default day."""
        try:
            return self._written_moment(cell, zone, default_day, start)
        except OverflowError:
            raise ValueError("is not a date in the calendar") from None

    def _written_moment(
        self, cell: object, zone: ZoneInfo, default_day: Callable[[], date | None], start: datetime | None
    ) -> datetime:
        day, clock, written_zone = read_written(cell, self._read_date)
        if clock is None:
            raise ValueError("is a date with no time of day")
        if day is None and start is not None:
            return self._following(start, clock, written_zone, zone)
        day = day or default_day()
        if day is None:
            raise ValueError("is a time with no date" + self._hint("; give --date, or add a date column"))
        return self._place(datetime.combine(day, time.min) + clock, written_zone, zone)

    def _following(
        self, start: datetime, clock: timedelta, written_zone: tzinfo | str | None, zone: ZoneInfo
    ) -> datetime:
        start_wall = start.astimezone(_clock_zone(written_zone, zone)).replace(tzinfo=None)
        wall = datetime.combine(start_wall.date(), time.min) + clock
        if wall < start_wall:
            wall += timedelta(days=1)
            if wall - start_wall > timedelta(hours=_MAX_OVERNIGHT_HOURS):
                raise ValueError(f"is before the start, {start_wall:%H:%M}; if the next day is meant, add its date")
        return self._place(wall, written_zone, zone)

    def _place(self, wall: datetime, written_zone: tzinfo | str | None, local_zone: ZoneInfo) -> datetime:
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
        if self._clock_change is not None:
            return earlier if self._clock_change == "earlier" else later
        fate = "happens twice" if earlier == _pinned(first) else "is skipped"
        raise ValueError(
            f"{fate} when the clocks change in {zone}; add an offset, such as {later.isoformat()[-6:]}"
            + self._hint(", or give --clock-change earlier or later")
        )

    def _hint(self, about_options: str) -> str:
        return about_options if self._has_options else ""


def named_zone(name: str) -> ZoneInfo:
    if name.upper() in _UTC_NAMES:
        return ZoneInfo("UTC")
    try:
        # The zones named EST and MST keep no summer time, which those who write them seldom mean.
        if "/" in name:
            return ZoneInfo(name)
    except (ZoneInfoNotFoundError, ValueError, OSError):
        pass
    raise ValueError("does not name a time zone like America/Los_Angeles or UTC")


def _is_abbreviation(zone: tzinfo | str | None) -> bool:
    return isinstance(zone, str) and "/" not in zone and zone.upper() not in _UTC_NAMES


def _clock_zone(written_zone: tzinfo | str | None, local_zone: ZoneInfo) -> tzinfo:
    if written_zone is None or _is_abbreviation(written_zone):
        return local_zone
    return named_zone(written_zone) if isinstance(written_zone, str) else written_zone


def _pinned(moment: datetime) -> datetime:
    """With a fixed offset. Within one zone, Python compares wall clocks, even across a clock change."""
    offset = moment.utcoffset()
    return moment.replace(tzinfo=UTC if offset is None else timezone(offset), fold=0)
