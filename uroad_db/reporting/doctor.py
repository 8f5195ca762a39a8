"""`uroad doctor`: checks an installation from the server up, and names the fix for whatever fails.

Each check returns a description of what it found, or raises `_Advice`, `_Unchecked` or UroadError.
"""

from collections.abc import Callable, Iterator
from typing import NamedTuple

from uroad_db.database import OLDEST_EXTENSIONS
from uroad_db.database.blockers import lasting_blockers
from uroad_db.database.connections import translated_errors
from uroad_db.database.roles import missing_roles
from uroad_db.database.server import check_server, installed_extensions, require_library, version_numbers
from uroad_db.database.session import Database
from uroad_db.database.settings import get_setting, list_settings
from uroad_db.database.statements import statement
from uroad_db.database.timezones import NOT_ZONES, checked_timezone, find_disagreement, has_stale_traffic
from uroad_db.errors import UroadError
from uroad_db.routing.stored_index import why_index_cannot_run


class Finding(NamedTuple):
    check: str
    result: str  # ok, advice, failed or skipped
    detail: str


class _Advice(Exception):  # noqa: N818
    """The check passed, but something could work better."""


class _Unchecked(_Advice):
    """This login may not make the check, so the checks that depend on it are skipped."""


def examine(database: Database) -> Iterator[Finding]:
    # Each check has a name, a function, and the check that must have passed before it.
    checks: list[tuple[str, Callable[[Database], str], str | None]] = [
        ("server", _server, None),
        ("locks", _locks, "server"),
        ("extensions", _extensions, "server"),
        ("schema", _schema, "extensions"),
        ("roles", _roles, "schema"),
        ("network", _network, "schema"),
        ("index", _index, "network"),
        ("settings", _settings, "schema"),
        ("clocks", _clocks, "network"),
    ]
    passed: set[str | None] = {None}
    for name, check, prerequisite in checks:
        if prerequisite not in passed:
            yield Finding(name, "skipped", f"Needs the {prerequisite} check to pass.")
            continue
        try:
            with translated_errors():
                finding = Finding(name, "ok", check(database))
            passed.add(name)
        except _Advice as advice:
            finding = Finding(name, "advice", str(advice))
            if not isinstance(advice, _Unchecked):
                passed.add(name)
        except UroadError as error:
            finding = Finding(name, "failed", " ".join(str(error).split()))
        yield finding


def _server(database: Database) -> str:
    with database.connect() as connection:
        check_server(connection)
        where = "the private cluster" if database.cluster else connection.info.host
        return f"PostgreSQL {connection.info.parameter_status('server_version')}, on {where}"


def _locks(database: Database) -> str:
    with database.connect() as connection:
        blockers = lasting_blockers(connection)
    if not blockers:
        return "nobody is holding up the others"
    described = " ".join(f"A lock that others need is held by {blocker}" for blocker in blockers)
    raise _Advice(described) if all(blocker.is_ours for blocker in blockers) else UroadError(described)


def _extensions(database: Database) -> str:
    with database.connect() as connection:
        extensions = {extension.name: extension for extension in installed_extensions(connection)}
        for name, oldest in OLDEST_EXTENSIONS.items():
            extension = extensions.get(name)
            if extension is None:
                raise UroadError(f"{name} is not installed in this database. Run `uroad init`.")
            if version_numbers(extension.version) < oldest:
                raise UroadError(
                    f"{name} is {extension.version}, and {oldest[0]}.{oldest[1]} is needed. "
                    f"Upgrade its package, then run `{extension.update_command}`."
                )
            require_library(connection, extension)
    updates = [f"{each.describe()}: run `{each.update_command}`." for each in extensions.values() if each.is_behind]
    if updates:
        raise _Advice(f"{' '.join(updates)} `uroad init` does that if its login may.")
    return ", ".join(f"{name} {extension.version}" for name, extension in extensions.items())


def _schema(database: Database) -> str:
    if not database.value("SELECT has_schema_privilege('uroad_private', 'USAGE')"):
        raise _Unchecked("Only its owner can check the schema. Run `uroad doctor` with that login.")
    if missing := database.value(statement("reporting.doctor_missing_objects")):
        raise UroadError(f"Missing: {missing}. `uroad init` puts them back.")
    return f"revision {database.value('SELECT version_num FROM alembic_version')}"


def _roles(database: Database) -> str:
    if missing := missing_roles(database.connection):
        raise _Advice(f"No role {' or '.join(missing)}. `uroad init` creates them, or says what to ask for.")
    if not database.value(statement("reporting.doctor_roles_have_grants")):
        raise UroadError("The roles have lost some of their grants. `uroad init` restores them.")
    return "uroad_analyst and uroad_intake"


def _network(database: Database) -> str:
    network = database.record("SELECT source, junctions, roads, nodes FROM current_network()")
    if (
        database.value("SELECT count(*) FROM node") != network["nodes"]
        or database.value(statement("reporting.doctor_sample_route")) is None
    ):
        raise UroadError("Its roads are incomplete. Load it again with `uroad network load PATH`.")
    return f"{network['source']}: {network['junctions']:,} junctions, {network['roads']:,} roads"


def _index(database: Database) -> str:
    if obstacle := why_index_cannot_run():
        raise _Advice(f"{obstacle} Runs on this machine use pgRouting, which is slower.")
    if not database.value("SELECT has_index FROM uroad.networks WHERE is_current"):
        raise _Advice("None. Imports and runs on a large network are far quicker after `uroad network index`.")
    if not database.value(statement("reporting.doctor_index_fits")):
        raise UroadError("It does not fit the network. Build it again with `uroad network index`.")
    return "built for this network"


def _settings(database: Database) -> str:
    settings = {row["name"]: row["value"] for row in list_settings(database)}
    for name, value in settings.items():
        try:
            with translated_errors():
                get_setting(database, name, value)  # Refuses a value that is not allowed.
        except UroadError as error:
            raise UroadError(f"{error} Fix it with `uroad config set {name} VALUE`.") from None
    if database.value("SHOW autovacuum") != "on":
        raise _Advice("autovacuum is off, so purged rows never free their space. Turn it on in postgresql.conf.")
    pace = ["travel_times", "speed_kmh"] if settings["travel_times"] == "flat" else ["travel_times"]
    return ", ".join(f"{name} {settings[name]}" for name in (*pace, "rate_per_km", "horizon_hours"))


def _clocks(database: Database) -> str:
    connection, timezone = database.connection, database.value("SELECT timezone FROM current_network()")
    # Past rides are shown in the zones of their own networks, so those zones must still be known too.
    for (used,) in connection.execute("SELECT DISTINCT timezone FROM network"):
        if used == timezone or used.lower() not in NOT_ZONES:
            checked_timezone(connection, used)
    if disagreement := find_disagreement(connection, timezone):
        raise UroadError(disagreement)
    if has_stale_traffic(connection):
        raise UroadError(f"The clocks in {timezone} have changed since the traffic was stored. `uroad init` renews it.")
    return f"Python and the server agree about {timezone} for the coming year"
