"""Opens connections that stop cleanly on Ctrl-C, and turns psycopg's errors into ours."""

import sys
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from typing import Any, Self, TypeAlias

import psycopg
from psycopg import errors, sql
from psycopg.conninfo import conninfo_to_dict, make_conninfo
from psycopg.pq import TransactionStatus

from uroad_db.database.statements import statement
from uroad_db.errors import ConnectionLostError, UroadError, interrupt_behind
from uroad_db.feedback import one_line

Connection: TypeAlias = psycopg.Connection[tuple[Any, ...]]

APPLICATION_NAME = "uroad"
_DEFAULT_PARAMETERS = {"connect_timeout": "10", "keepalives_idle": "30", "application_name": APPLICATION_NAME}
_SERVER_WENT_AWAY = ("08", "57P")  # The SQLSTATE prefixes of a broken connection and of a shutdown.
_MISSING = (errors.UndefinedFunction, errors.UndefinedTable, errors.UndefinedObject)


def parse_dsn(dsn: str) -> dict[str, Any]:
    """Returns a DSN's parameters. libpq's own error quotes a malformed DSN with its password, so we never show it."""
    with suppress(psycopg.ProgrammingError, UnicodeError):
        parts = conninfo_to_dict(dsn)
        host, port, dbname = (str(parts.get(name, "")) for name in ("host", "port", "dbname"))
        # An unescaped @ or / in a URL's password spills the rest of it into the host, the port or the database's name.
        # A host may begin with @, though, which names an abstract socket.
        has_stray_at = "://" in dsn and "@" in host.removeprefix("@") + dbname
        if not has_stray_at and set(port) <= set("0123456789,"):
            return parts
    raise UroadError(
        "The DSN is malformed. Write it as postgresql://user:password@host:port/database, "
        "with any @, /, ? or % in the password percent-encoded, or as host=... dbname=... pairs."
    )


def without_password(dsn: str) -> str:
    parts = parse_dsn(dsn)
    shown = {name: value for name, value in parts.items() if "password" not in name}
    return dsn if shown == parts else make_conninfo(**shown)


def open_connection(dsn: str) -> Connection:
    """Opens an autocommitting connection with the settings that we rely on, whatever the server's own are."""
    connection = _connect(dsn)
    # Check before changing any setting, since a pooler would leave our settings to its other clients.
    if _shares_its_session(connection, dsn):
        connection.close()
        raise UroadError(
            "The DSN leads to a connection pooler in transaction or statement mode, such as PgBouncer, and uroad keeps "
            "locks and settings for a whole session. Connect to PostgreSQL itself, or to a pool in session mode."
        )
    connection.execute(statement("database.set_session_settings"))
    # This makes the server end our queries if we are killed. Some operating systems do not support it.
    with suppress(errors.InvalidParameterValue, errors.UndefinedObject):
        connection.execute("SET client_connection_check_interval = '500ms'")
    return connection


def open_with_search_path(dsn: str) -> Connection:
    """Opens a connection on which the names in uroad_private and in the extensions need no schema prefix."""
    connection = open_connection(dsn)
    connection.execute(statement("database.set_search_path"))
    if connection.execute(statement("database.lacks_private_schema")).fetchone() == (True,):
        connection.cursor_factory = _RestrictedCursor
    return connection


def set_default_timezone(connection: Connection, timezone: str) -> None:
    """Makes later connections to this database, such as psql's, show times in this zone."""
    alter = sql.SQL("ALTER DATABASE {} SET timezone = {}")
    connection.execute(alter.format(sql.Identifier(connection.info.dbname), timezone))


def backend_pid(connection: Connection) -> int:
    [(pid,)] = connection.execute("SELECT pg_catalog.pg_backend_pid()")
    return int(pid)


def _shares_its_session(connection: Connection, dsn: str) -> bool:
    """Whether a pooler moves this connection between server processes, or lends its process to other clients."""
    pid = backend_pid(connection)
    if pid == connection.info.backend_pid:  # There is no pooler, since a pooler announces a made-up process id.
        return False
    if backend_pid(connection) != pid:
        return True
    with _connect(dsn) as another:
        return backend_pid(another) == pid or backend_pid(connection) != pid


def _connect(dsn: str) -> Connection:
    parameters: dict[str, Any] = _DEFAULT_PARAMETERS | parse_dsn(dsn) | {"client_encoding": "utf8"}
    try:
        return _InterruptibleConnection.connect(autocommit=True, prepare_threshold=None, **parameters)
    except psycopg.Error as error:
        # Drop libpq's hints, which it indents under the cause. Our own last line says the same.
        lines = str(error).removeprefix("connection failed: ").splitlines()
        reason = " ".join(word for line in lines if not line.startswith("\t") for word in line.split())
        raise ConnectionLostError(
            f"Cannot connect to PostgreSQL: {reason}\n"
            "Check that the server runs, and the DSN given with --dsn or UROAD_DSN."
        ) from None


class _RestrictedCursor(psycopg.Cursor[Any]):
    """The cursor of a login that may not use schema uroad_private.

    The server tells such a login that our private names do not exist, which sounds like damage. This cursor reports
    the real cause, which is a lack of permission.
    """

    def execute(self, *arguments: Any, **options: Any) -> Self:
        try:
            return super().execute(*arguments, **options)
        except _MISSING as error:
            if "uroad." in (error.diag.message_primary or ""):  # A public name really is missing.
                raise
            raise errors.InsufficientPrivilege("permission denied for schema uroad_private") from error


def cancel_query(connection: Connection) -> None:
    """Asks the server to end what this connection is running. Callers are cleaning up, so a failure is ignored."""
    with suppress(psycopg.Error):
        connection.cancel_safe(timeout=1)


def close_if_busy(connection: Connection) -> None:
    """Closes a connection that Ctrl-C left part way through a statement.

    Such a connection can send nothing, not even ROLLBACK. Once it is closed, the server rolls back and frees its locks.
    """
    if _is_busy(connection):
        cancel_query(connection)
        connection.close()


def _is_busy(connection: Connection) -> bool:
    return connection.pgconn.transaction_status == TransactionStatus.ACTIVE


class _InterruptibleConnection(psycopg.Connection[tuple[Any, ...]]):
    """A connection whose statement ends whenever Ctrl-C comes.

    psycopg itself cancels a statement only while it waits for the server, and not while it sends or reads.
    """

    def wait(self, *arguments: Any, **options: Any) -> Any:
        is_in_copy = _is_busy(self)  # A COPY is left to its own `with` block, which ends it.
        try:
            return super().wait(*arguments, **options)
        except KeyboardInterrupt:
            if not is_in_copy:
                close_if_busy(self)
            raise

    @contextmanager
    def transaction(
        self, savepoint_name: str | None = None, force_rollback: bool = False
    ) -> Iterator[psycopg.Transaction]:
        with super().transaction(savepoint_name, force_rollback) as transaction:
            try:
                yield transaction
            except KeyboardInterrupt:  # It may have come just as a COPY began or ended, outside the COPY's own block.
                close_if_busy(self)
                raise


@contextmanager
def translated_errors() -> Iterator[None]:
    """Turns a database error into a UroadError. An error that only follows from Ctrl-C becomes that Ctrl-C again."""
    handled_before = interrupt_behind(sys.exception())  # A program may call us while it handles Ctrl-C.
    try:
        yield
    except Exception as error:
        interrupt = interrupt_behind(error)
        if interrupt and interrupt is not handled_before:
            raise interrupt from None
        cause = getattr(error, "orig", error)  # SQLAlchemy wraps the driver's errors.
        if isinstance(cause, psycopg.Error):
            raise _translate(cause) from error
        raise


def _translate(error: psycopg.Error) -> UroadError:
    message = one_line(error.diag.message_primary or str(error).partition("\n")[0])  # It may quote users' text.
    code = error.sqlstate or ""
    if isinstance(error, psycopg.OperationalError) and (not code or code.startswith(_SERVER_WENT_AWAY)):
        return ConnectionLostError(f"The connection to PostgreSQL was lost: {message}. Try again.")
    if error.diag.source_function == "exec_stmt_raise":  # A RAISE in our own SQL, which is worded for users.
        return UroadError(message)
    if isinstance(error, errors.InsufficientPrivilege):
        return UroadError(f"This login may not do that: {message}. Connect as the owner of the schema.")
    if isinstance(error, errors.ReadOnlySqlTransaction):
        return UroadError(f"This connection may not do that, as it is read-only: {message}.")
    if isinstance(error, _MISSING):
        return UroadError(f"The installation may be damaged: {message}. `uroad doctor` checks it.")
    return UroadError(f"PostgreSQL refused: {message}. `uroad doctor` checks the installation.")
