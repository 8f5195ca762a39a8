"""Which schema this release needs, and whether a database has it.

A schema has two versions: the Alembic *revision* of its tables, and a *digest* of the files in sql/schema/, which
define its views and functions. A release may change either without the other.
"""

import hashlib
from functools import cache
from pathlib import Path

import psycopg

from uroad_db.database.connections import Connection
from uroad_db.database.server import version_numbers
from uroad_db.database.statements import shipped_folder
from uroad_db.errors import SchemaError


def revisions() -> list[str]:
    """Returns the revisions, oldest first. They come from file names, as importing Alembic would slow every command."""
    return sorted(path.name.partition("_")[0] for path in (shipped_folder("migrations") / "versions").glob("*.py"))


def schema_files() -> list[Path]:
    return sorted((shipped_folder("sql") / "schema").glob("*.sql"))


@cache
def _schema_digest() -> str:
    return hashlib.sha256("".join(path.read_text(encoding="utf-8") for path in schema_files()).encode()).hexdigest()


def schema_stamp() -> str:
    """Returns what an upgrade records: the digest, and the release, which tells a newer digest from an older one."""
    return f"{_schema_digest()} {_release()}"


def installed_digest(connection: Connection) -> str:
    """Returns the digest of the database's views and functions. Refuses those of a newer release."""
    row = connection.execute("SELECT sql_digest FROM uroad_private.installation").fetchone()
    digest, _, release = (row[0] if row else "").partition(" ")
    if digest != _schema_digest() and version_numbers(release)[:3] > version_numbers(_release())[:3]:
        raise SchemaError(
            f"This database has the schema of uroad {release}, which is newer than this uroad ({_release()}). "
            "Upgrade uroad; nothing was changed."
        )
    return digest


def installed_revision(connection: Connection) -> str | None:
    """Returns the database's revision, or None if it has no schema. Refuses that of a newer release."""
    if connection.execute("SELECT to_regclass('uroad_private.alembic_version')").fetchone() == (None,):
        return None
    row = connection.execute("SELECT version_num FROM uroad_private.alembic_version").fetchone()
    if row and row[0] not in revisions():
        raise SchemaError(
            f"This database has schema revision {row[0]}, which is newer than this uroad knows "
            f"({revisions()[-1]}). Upgrade uroad; nothing was changed."
        )
    return row[0] if row else None


def require_current_schema(connection: Connection) -> None:
    try:
        revision = installed_revision(connection)
    except psycopg.errors.InsufficientPrivilege:
        return  # This login can use only the public names, and every release keeps those.
    if revision is None:
        raise SchemaError("This database has no Uroad schema yet. Create it with `uroad init`.")
    if revision != revisions()[-1] or installed_digest(connection) != _schema_digest():
        raise SchemaError("This database's schema is older than this uroad. Upgrade it with `uroad init`.")


def _release() -> str:
    from importlib.metadata import version  # Slow to import, and most commands never get here.

    return version("uroad-db")
