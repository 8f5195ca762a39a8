"""Reads a date or a time that is given as an argument of a command or a method."""

from contextlib import suppress
from datetime import date, datetime, timedelta
from zoneinfo import ZoneInfo

from uroad_db.database.session import Database
from uroad_db.errors import UroadError

_DAYS_FROM_TODAY = {"yesterday": -1, "today": 0, "tomorrow": 1}


def read_day(database: Database, given: date | str) -> date:
    """Reads an ISO date, or a word such as `tomorrow`, which counts from today where the network lies."""
    text = given.isoformat()[:10] if isinstance(given, date) else str(given).strip().lower()
    if text in _DAYS_FROM_TODAY:
        return datetime.now(database.use_local_time()).date() + timedelta(days=_DAYS_FROM_TODAY[text])
    with suppress(ValueError):
        if date(1970, 1, 10) <= (day := date.fromisoformat(text)) < date(2100, 12, 30):
            return day
    raise UroadError(f"{text[:80]!r} is not a date from 1970 to 2100. Write it as 2027-03-01, or as today or tomorrow.")


def read_time_option(option: str, given: datetime | str | None, timezone: ZoneInfo) -> datetime | None:
    """Reads the time that was given to an option such as --as-of, and returns it in `timezone`."""
    if given is None:
        return None
    try:
        text = given.isoformat() if isinstance(given, datetime) else given
        return parse_time_argument(text, timezone).astimezone(timezone)
    except (UroadError, OverflowError) as error:
        raise UroadError(f"{option}: {error}") from None


def parse_time_argument(text: str, timezone: ZoneInfo) -> datetime:
    """Parses a date with a time, in any form that a file may use. Without an offset, it is local to `timezone`."""
    # These are slow to import, and most commands name no time.
    from uroad_db.importing.conventions import Conventions, Locale
    from uroad_db.importing.timestamps import TimeReader
    from uroad_db.importing.values import shown

    try:
        return TimeReader(Conventions(Locale(timezone), lambda assumption: None)).timestamp(text, timezone, None)
    except ValueError as error:
        raise UroadError(f"{shown(text)!r} {error}.") from None
