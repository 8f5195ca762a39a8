"""Checks that a server can run uroad, and keeps PostGIS and pgRouting in step with their packages.

A package upgrade replaces the files on the server, while each database keeps the old version's functions until
somebody updates them. pgRouting's functions name a library with the version in its name, so they then stop working.
"""

import re
from typing import NamedTuple

import psycopg

from uroad_db.database import EXTENSIONS, OLDEST_MAJOR_VERSION
from uroad_db.database.connections import Connection
from uroad_db.database.statements import statement
from uroad_db.errors import UroadError
from uroad_db.feedback import Feedback

# For each extension, a query that fails unless its shared library loads.
_CALLS_INTO_LIBRARY = {"postgis": "SELECT postgis_lib_version()", "pgrouting": "SELECT pgr_full_version()"}


def check_server(connection: Connection) -> None:
    """Refuses a server that is too old or lacks our extensions, and a database that cannot hold Unicode."""
    major_version = connection.info.server_version // 10000
    if major_version < OLDEST_MAJOR_VERSION:
        raise UroadError(f"The server is PostgreSQL {major_version}; use {OLDEST_MAJOR_VERSION} or later.")
    if connection.info.parameter_status("server_encoding") not in ("UTF8", "SQL_ASCII"):
        raise UroadError("The database cannot hold every id and road name. Create one with ENCODING 'UTF8'.")
    available = {name for (name,) in connection.execute("SELECT name FROM pg_available_extensions")}
    if missing := [name for name in EXTENSIONS if name not in available]:
        raise UroadError(
            f"The server lacks {' and '.join(missing)}. On Debian or Ubuntu, install "
            f"postgresql-{major_version}-postgis-3 and postgresql-{major_version}-pgrouting there."
        )


class Extension(NamedTuple):
    name: str  # One of EXTENSIONS, so it needs no quoting in SQL.
    version: str  # In this database.
    package_version: str  # In the server's files.

    @property
    def is_behind(self) -> bool:
        return version_numbers(self.version) < version_numbers(self.package_version)

    @property
    def update_command(self) -> str:
        return f"ALTER EXTENSION {self.name} UPDATE"

    def describe(self) -> str:
        return f"{self.name} is {self.version} in this database, and {self.package_version} on the server"


def version_numbers(version: str) -> tuple[int, ...]:
    return tuple(map(int, re.findall(r"\d+", version)))


def installed_extensions(connection: Connection) -> list[Extension]:
    rows = connection.execute(statement("database.installed_extensions"), {"names": list(EXTENSIONS)})
    return [Extension(*row) for row in rows]


def require_library(connection: Connection, extension: Extension) -> None:
    """Refuses an extension whose shared library does not load, and names the fix."""
    try:
        with connection.transaction():
            connection.execute(_CALLS_INTO_LIBRARY[extension.name])
    except (psycopg.errors.UndefinedFile, psycopg.errors.UndefinedFunction) as error:
        fix = (
            f"Run `{extension.update_command}` in this database as its owner or a superuser. "
            "`uroad init` does that if its login may."
            if extension.is_behind
            else f"Install the package of {extension.name} {extension.version} on the server again."
        )
        raise UroadError(f"{extension.describe()}. It does not work: {error.diag.message_primary}. {fix}") from None


def update_extensions(connection: Connection, feedback: Feedback) -> None:
    """Updates the extensions that are behind their packages, if this login may. Refuses one that does not work."""
    for extension in installed_extensions(connection):
        if extension.is_behind:
            try:
                with connection.transaction():
                    connection.execute(extension.update_command)
            except psycopg.Error as error:
                if connection.broken:
                    raise
                feedback.notify(
                    f"{extension.describe()}. It could not be updated: {error.diag.message_primary}. "
                    f"Ask an administrator to run `{extension.update_command}` in this database."
                )
            else:
                feedback.notify(f"Updated {extension.name} from {extension.version} to {extension.package_version}.")
        require_library(connection, extension)
