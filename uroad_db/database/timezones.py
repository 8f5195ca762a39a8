"""Time zones. Python reads times with one zone database and the server prints them with another, so they must agree."""

import zoneinfo
from datetime import UTC, datetime, timedelta
from pathlib import Path

import psycopg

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
# Names in the zone database that are no place's zone. `localtime` is whatever each machine is set to.
NOT_ZONES = ("localtime", "posixrules", "factory")
_GIVE_A_NAME = "Give `uroad network load` a --timezone such as America/Los_Angeles."
_UPDATE_SERVER = (
    "On the server, update the package tzdata, or PostgreSQL itself if it brings its own zones, and restart it."
)


def python_zone_names() -> dict[str, str]:
    """The zones that Python knows, keyed in lower case: {"america/los_angeles": "America/Los_Angeles"}."""
    return {name.lower(): name for name in zoneinfo.available_timezones()}


def checked_timezone(connection: Connection, name: str) -> str:
    """Returns the usual spelling of a zone's name, or raises UroadError unless Python and the server both know it."""
    if name.lower() in NOT_ZONES:
        raise UroadError(f"{name!r} is not the time zone of a place, and may differ between machines. {_GIVE_A_NAME}")
    name = _ZONE_OF_ABBREVIATION.get(name.upper(), name)
    in_python = python_zone_names().get(name.lower())
    if in_python and _server_knows(connection, in_python):
        return in_python
    if in_python:
        raise UroadError(
            f"The server does not know the time zone {in_python}. {_UPDATE_SERVER} Debian keeps old names, such as "
            "US/Pacific for America/Los_Angeles, in the package tzdata-legacy."
        )
    if on_server := _spelling_on_server(connection, name):
        raise UroadError(f"Python does not know the time zone {on_server}. {_how_to_update_python(name)}")
    raise UroadError(f"{name!r} is not a known time zone. {_GIVE_A_NAME}")


def find_disagreement(connection: Connection, timezone: str) -> str | None:
    """Returns a message about the first time in the coming year that Python and the server show differently."""
    zone = zoneinfo.ZoneInfo(timezone)
    query = statement("database.zone_coming_year")
    [(epochs_s, offsets_s)] = connection.execute(query, {"timezone": timezone}, binary=True)
    offsets = {offset_s: timedelta(seconds=offset_s) for offset_s in set(offsets_s)}
    for epoch_s, offset_s in zip(epochs_s, offsets_s, strict=True):
        in_python = datetime.fromtimestamp(epoch_s, zone)
        if in_python.utcoffset() != offsets[offset_s]:
            on_server = datetime.fromtimestamp(epoch_s + offset_s, UTC)
            return (
                f"Python and the server disagree about the clocks in {timezone}: {in_python:%Y-%m-%d %H:%M} in a file "
                f"would be shown as {on_server:%Y-%m-%d %H:%M}. One of their zone databases is out of date. "
                f"{_how_to_update_python(timezone)} {_UPDATE_SERVER} Then run `uroad init`."
            )
    return None


def has_stale_traffic(connection: Connection) -> bool:
    """Whether the server's UTC offsets for the coming year differ from those that were stored with the traffic."""
    return connection.execute(statement("database.zone_stale_traffic")).fetchone() is not None


def refresh_timezones(connection: Connection, feedback: Feedback) -> None:
    """Renames stored zones such as CET to their full names, and stores the traffic again with current UTC offsets."""
    for abbreviation, timezone in _ZONE_OF_ABBREVIATION.items():
        rows = connection.execute(statement("database.rename_zone"), {"timezone": timezone, "old_name": abbreviation})
        if any(is_current for (is_current,) in rows):
            feedback.notify(
                f"The network's time zone {abbreviation} is now {timezone}, as PostgreSQL gave that name no summer "
                "time. Summer days that were planned from the staff list are an hour late. Plan them again, and for "
                "people who are booked, first run `uroad commuters skip`, then the same with --undo."
            )
    for (timezone,) in connection.execute("SELECT timezone FROM network, traffic WHERE replaced_at IS NULL").fetchall():
        if not _server_knows(connection, timezone):
            feedback.notify(f"The server does not know the network's time zone, {timezone}. See `uroad doctor`.")
            continue
        was_stale = has_stale_traffic(connection)
        connection.execute("SELECT store_traffic(percents, %s) FROM traffic", [timezone])
        if was_stale:
            feedback.notify(f"The traffic now follows the present rules for the clocks in {timezone}.")


def _server_knows(connection: Connection, timezone: str) -> bool:
    """Whether the server has a zone of this name. Trying the name is much quicker than listing all zones."""
    if any(map(str.isdigit, timezone)):  # The server would take a name such as Etc/GMT+8 as a rule, even with no zone.
        return _spelling_on_server(connection, timezone) is not None
    try:
        with connection.transaction(force_rollback=True):
            connection.execute("SELECT set_config('TimeZone', %s, true)", [timezone])
    except psycopg.errors.InvalidParameterValue:
        return False
    return True


def _spelling_on_server(connection: Connection, timezone: str) -> str | None:
    found = connection.execute(statement("database.zone_spelling"), {"timezone": timezone}).fetchone()
    return found[0] if found else None


def _how_to_update_python(timezone: str) -> str:
    for folder in zoneinfo.TZPATH:  # Python prefers the system's zone files to those of the tzdata package.
        if (Path(folder) / timezone).is_file():
            return f"Python reads {folder}: on this machine, update the system's package tzdata."
    return "For Python, run `pip install --upgrade tzdata`."
