"""Creates or upgrades the schema: migrations, then sql/schema, then grants, all in one transaction."""

import itertools
import time

import psycopg
from alembic import command, context
from alembic.config import Config

from uroad_db.database.connections import Connection, translated_errors
from uroad_db.database.roles import grant_roles
from uroad_db.database.server import check_server, update_extensions
from uroad_db.database.session import Database, alchemy_transaction
from uroad_db.database.statements import shipped_folder, statement
from uroad_db.database.tables import metadata
from uroad_db.database.timezones import refresh_timezones
from uroad_db.database.version import installed_digest, installed_revision, revisions, schema_files, schema_stamp
from uroad_db.errors import UroadError
from uroad_db.feedback import Feedback

_LOCK_TIMEOUT = "200ms"  # Well under deadlock_timeout, so the upgrade backs off before anybody else is aborted.
_RETRY_S = 0.5


def upgrade(database: Database) -> None:
    """Starts Alembic, which calls `run_migrations` back through migrations/env.py."""
    config = Config(attributes={"database": database})
    config.set_main_option("script_location", str(shipped_folder("migrations")).replace("%", "%%"))
    command.upgrade(config, "head")


def run_migrations(database: Database) -> None:
    """Runs the command that Alembic was given. An upgrade to the latest revision also installs sql/schema."""
    with translated_errors(), alchemy_transaction(database) as (connection, raw):
        check_server(raw)
        context.configure(
            connection=connection,
            target_metadata=metadata,
            version_table_schema=metadata.schema,
            include_schemas=True,
            include_name=lambda name, kind, _: kind != "schema" or name == metadata.schema,
        )
        upgrading = "destination_rev" in context.get_context().opts  # Not `alembic current` and the like.
        if upgrading:
            raw.execute(statement("database.lock_out_other_upgrades"))
            update_extensions(raw, database.feedback)
        revision_before = installed_revision(raw)
        if upgrading and revision_before:
            installed_digest(raw)  # Refuses to replace a newer release's views and functions.
            _lock_out_others(raw, database.feedback, migrating=revision_before != revisions()[-1])
        context.run_migrations()
        if upgrading and installed_revision(raw) == revisions()[-1]:
            _install_sql(raw)
            grant_roles(raw, database.feedback)
            refresh_timezones(raw, database.feedback)
        elif installed_revision(raw) == revision_before:
            connection.rollback()  # No migration ran, so the database stays exactly as it was.


def _lock_out_others(connection: Connection, feedback: Feedback, *, migrating: bool) -> None:
    """Takes every lock that the upgrade needs.

    Waiting for one lock while holding others could deadlock with a transaction under way. So if a lock is not soon
    free, we release them all and try again.
    """
    for attempt in itertools.count():
        try:
            with connection.transaction():
                connection.execute(f"SET LOCAL lock_timeout = '{_LOCK_TIMEOUT}'")
                connection.execute(statement("database.lock_views"))
                if migrating:
                    connection.execute(statement("database.lock_tables"))
                connection.execute("SET LOCAL lock_timeout = 0")
            return
        except (psycopg.errors.LockNotAvailable, psycopg.errors.DeadlockDetected):
            if not attempt:
                feedback.notify("Waiting for other transactions on this schema to end.")
            time.sleep(_RETRY_S)


def _install_sql(connection: Connection) -> None:
    """Replaces views and functions in place, so that users' own views and grants on them stay."""
    connection.execute(statement("database.set_search_path"))
    versions_before = set(connection.execute(statement("database.routine_versions")))
    for path in schema_files():
        connection.execute(path.read_text(encoding="utf-8"))
    versions = set(connection.execute(statement("database.routine_versions")))
    existing = {signature for signature, _ in versions}
    ours = {signature for signature, _ in versions - versions_before}  # Those that the files just created or replaced.
    were_ours = {signature for (signature,) in connection.execute("SELECT unnest(routines) FROM installation")}
    if obsolete := (were_ours - ours) & existing:
        try:
            connection.execute(f"DROP ROUTINE {', '.join(sorted(obsolete))}")
        except psycopg.errors.DependentObjectsStillExist as error:
            raise UroadError(
                f"Nothing was upgraded, since your own objects use private functions that are now gone: "
                f"{error.diag.message_detail}. Drop those objects, or build them on schema uroad."
            ) from None
    connection.execute(  # sql/schema lists the views that it defines in the temporary table public_view.
        "UPDATE installation SET sql_digest = %s, routines = %s, views = ARRAY(TABLE pg_temp.public_view)",
        [schema_stamp(), sorted(ours)],
    )
