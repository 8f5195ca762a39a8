"""Reads the date or the moment that a command or a program names."""

from contextlib import suppress
from datetime import date, datetime, timedelta
from zoneinfo import ZoneInfo

from uroad_db.database.session import Database
from uroad_db.errors import UroadError

_DAYS_FROM_TODAY = {"yesterday": -1, "today": 0, "tomorrow": 1}


def read_day(database: Database, given: date | str) -> date:
    """Today is the day where the network lies."""
    text = given.isoformat()[:10] if isinstance(given, date) else str(given).strip().lower()
    if text in _DAYS_FROM_TODAY:
        return datetime.now(database.use_local_time()).date() + timedelta(days=_DAYS_FROM_TODAY[text])
    with suppress(ValueError):
        if date(1970, 1, 10) <= (day := date.fromisoformat(text)) < date(2100, 12, 30):
            return day
    raise UroadError(f"{text[:80]!r} is not a date from 1970 to 2100. Write it as 2027-03-01, or as today or tomorrow.")


def read_moment(option: str, given: datetime | str | None, timezone: ZoneInfo) -> datetime | None:
    if given is None:
        return None
    from uroad_db.importing.sources import parse_moment

    try:
        return parse_moment(given.isoformat() if isinstance(given, datetime) else given, timezone).astimezone(timezone)
    except (UroadError, OverflowError) as error:
        raise UroadError(f"{option}: {error}") from None
