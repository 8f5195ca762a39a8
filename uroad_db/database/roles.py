"""The roles for analysts and for applications, and creating logins that are members of them."""

import secrets

import psycopg
from psycopg import sql

from uroad_db.database.connections import Connection
from uroad_db.database.session import Database, Record
from uroad_db.database.statements import statement
from uroad_db.errors import UroadError
from uroad_db.feedback import Feedback

# How long a login may sit idle in a transaction. An application gets less, since it may hold the booking lock, while
# an analyst blocks only upgrades and vacuum.
_IDLE_TRANSACTION_LIMITS = {"uroad_analyst": "10min", "uroad_intake": "1min"}
ROLES = tuple(_IDLE_TRANSACTION_LIMITS)
_LONGEST_NAME_BYTES = 63


def missing_roles(connection: Connection) -> list[str]:
    present = {name for (name,) in connection.execute("SELECT rolname FROM pg_roles")}
    return [role for role in ROLES if role not in present]


def grant_roles(connection: Connection, feedback: Feedback) -> None:
    """Creates the roles if they are missing and this login may, and grants them their privileges."""
    for role in missing_roles(connection):
        try:
            with connection.transaction():
                connection.execute(f"CREATE ROLE {role} NOLOGIN")
        except (psycopg.errors.UniqueViolation, psycopg.errors.DuplicateObject):
            pass  # Roles belong to the server, and another database's upgrade just made this one.
        except psycopg.errors.InsufficientPrivilege:
            feedback.notify(
                f"This login may not create roles, so {role} does not exist. Everything else works. "
                f"Ask an administrator for `CREATE ROLE {role} NOLOGIN;`, then run `uroad init` again."
            )
    connection.execute(statement("database.grant_privileges"))


def add_login(database: Database, name: str, role: str) -> Record:
    """Creates a login, and returns what a client such as a BI tool needs in order to connect with it."""
    password = create_login(database.connection, name, role)
    info = database.connection.info
    address = {"host": database.host_for_clients(), "port": info.port, "database": info.dbname, "schema": "uroad"}
    return address | {"user": name, "password": password}


def create_login(connection: Connection, name: str, role: str) -> str:
    """Creates a login that is a member of `role`, and returns its new password."""
    if not 0 < len(name.encode()) <= _LONGEST_NAME_BYTES:
        raise UroadError(f"A login's name must have 1 to {_LONGEST_NAME_BYTES} bytes.")
    if role in missing_roles(connection):
        raise UroadError(f"The role {role} does not exist. `uroad init` creates it, or says what to ask for.")
    password = secrets.token_hex(16)
    # Hashed here, so that the password reaches neither the server nor its log.
    verifier = connection.pgconn.encrypt_password(password.encode(), name.encode(), b"scram-sha-256").decode()
    login = sql.Identifier(name)
    with connection.transaction():
        try:
            connection.execute(sql.SQL("CREATE ROLE {} LOGIN PASSWORD {}").format(login, verifier))
        except (psycopg.errors.DuplicateObject, psycopg.errors.ReservedName):
            raise UroadError(f"The name {name!r} is taken or reserved. Choose another.") from None
        except psycopg.errors.InsufficientPrivilege:
            raise UroadError(f"This login may not create others. Ask an administrator for one in {role}.") from None
        try:
            connection.execute(sql.SQL("GRANT {} TO {}").format(sql.Identifier(role), login))
        except psycopg.errors.InsufficientPrivilege:  # From PostgreSQL 16 on, CREATEROLE is not enough.
            owner = sql.Identifier(connection.info.user).as_string(connection)
            raise UroadError(
                f"This login may create others, but may not give them the role {role}, so none was made. "
                f"Ask an administrator for `GRANT {', '.join(ROLES)} TO {owner} WITH ADMIN OPTION;`."
            ) from None
        _set_defaults(connection, login, role)
    return password


def _set_defaults(connection: Connection, login: sql.Identifier, role: str) -> None:
    """Gives a login its default settings. They cannot be set on the role, since members do not inherit settings."""
    schemas = sql.SQL(", ").join(name for (name,) in connection.execute(statement("database.login_search_path")))
    connection.execute(sql.SQL("ALTER ROLE {} SET search_path = {}").format(login, schemas))
    # JIT takes seconds to compile a query on our views, which is longer than the query takes to run.
    connection.execute(sql.SQL("ALTER ROLE {} SET jit = off").format(login))
    limit = sql.SQL("ALTER ROLE {} SET idle_in_transaction_session_timeout = {}")
    connection.execute(limit.format(login, _IDLE_TRANSACTION_LIMITS[role]))
