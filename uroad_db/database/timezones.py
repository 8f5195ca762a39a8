"""Time zones. Python reads times by one zone database and the server prints them by another, so both must agree."""

import zoneinfo
from datetime import UTC, datetime
from pathlib import Path

from uroad_db.database.connections import Connection
from uroad_db.database.statements import statement
from uroad_db.errors import UroadError
from uroad_db.feedback import Feedback

# In AT TIME ZONE, PostgreSQL takes these names as abbreviations, which have no summer time.
_ZONE_OF_ABBREVIATION = {
    "CET": "Europe/Brussels",
    "MET": "Europe/Brussels",
    "EET": "Europe/Athens",
    "WET": "Europe/Lisbon",
}
# Files in a zone folder that stand for no place. `localtime` is whatever each machine is set to.
NOT_ZONES = ("localtime", "posixrules", "factory")
_GIVE_A_NAME = "Give `uroad network load` a --timezone such as America/Los_Angeles."
_UPDATE_SERVER = (
    "On the server, update the package tzdata, or PostgreSQL itself if it brings its own zones, and restart it."
)


def checked_timezone(connection: Connection, name: str) -> str:
    """The usual spelling of a zone that both Python and the server know."""
    if name.lower() in NOT_ZONES:
        raise UroadError(f"{name!r} is not the time zone of a place, and may differ between machines. {_GIVE_A_NAME}")
    name = _ZONE_OF_ABBREVIATION.get(name.upper(), name)
    on_server = _spelling_on_server(connection, name)
    here = next((zone for zone in zoneinfo.available_timezones() if zone.lower() == name.lower()), None)
    if here and on_server:
        return here
    if here:
        raise UroadError(
            f"The server does not know the time zone {here}. {_UPDATE_SERVER} Debian keeps old names, such as "
            "US/Pacific for America/Los_Angeles, in the package tzdata-legacy."
        )
    if on_server:
        raise UroadError(f"Python does not know the time zone {on_server}. {_how_to_update_python(name)}")
    raise UroadError(f"{name!r} is not a known time zone. {_GIVE_A_NAME}")


def find_disagreement(connection: Connection, timezone: str) -> str | None:
    """Says when in the coming year Python and the server first show different times, and what to update."""
    zone = zoneinfo.ZoneInfo(timezone)
    for epoch_s, on_server in connection.execute(statement("database.zone_coming_year"), {"timezone": timezone}):
        here = datetime.fromtimestamp(epoch_s, UTC).astimezone(zone).replace(tzinfo=None)
        if here != on_server:
            return (
                f"Python and the server disagree about the clocks in {timezone}: {here:%Y-%m-%d %H:%M} in a file "
                f"would be shown as {on_server:%Y-%m-%d %H:%M}. One of their zone databases is out of date. "
                f"{_how_to_update_python(timezone)} {_UPDATE_SERVER} Then run `uroad init`."
            )
    return None


def has_stale_traffic(connection: Connection) -> bool:
    """Whether the clocks of the coming year have changed since the traffic was stored."""
    return connection.execute(statement("database.zone_stale_traffic")).fetchone() is not None


def refresh_timezones(connection: Connection, feedback: Feedback) -> None:
    """Puts stored networks on the zones that their abbreviations stand for, and traffic on today's zone database."""
    for abbreviation, timezone in _ZONE_OF_ABBREVIATION.items():
        if (True,) in connection.execute(
            statement("database.rename_zone"), {"timezone": timezone, "old_name": abbreviation}
        ).fetchall():
            feedback.notify(
                f"The network's time zone {abbreviation} is now {timezone}, as PostgreSQL gave that name no summer "
                "time. Summer days that were planned from the staff list are an hour late. Plan them again, and for "
                "people who are booked, first run `uroad commuters skip`, then the same with --undo."
            )
    for (timezone,) in connection.execute("SELECT timezone FROM network, traffic WHERE replaced_at IS NULL").fetchall():
        if not _spelling_on_server(connection, timezone):
            feedback.notify(f"The server does not know the network's time zone, {timezone}. See `uroad doctor`.")
            continue
        was_stale = has_stale_traffic(connection)
        connection.execute("SELECT store_traffic(percents, %s) FROM traffic", [timezone])
        if was_stale:
            feedback.notify(f"The traffic now follows the present rules for the clocks in {timezone}.")


def _spelling_on_server(connection: Connection, timezone: str) -> str | None:
    found = connection.execute(statement("database.zone_spelling"), {"timezone": timezone}).fetchone()
    return found[0] if found else None


def _how_to_update_python(timezone: str) -> str:
    """Python prefers the system's zone files to those of its own package."""
    for folder in zoneinfo.TZPATH:
        if (Path(folder) / timezone).is_file():
            return f"Python reads {folder}: on this machine, update the system's package tzdata."
    return "For Python, run `pip install --upgrade tzdata`."


renew_clocks = refresh_timezones  # RENAMED
