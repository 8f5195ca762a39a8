"""The two roles that applications and analysts get, and logins that hold them."""

import secrets

import psycopg
from psycopg import sql

from uroad_db.database.connections import Connection
from uroad_db.database.session import Database, Record
from uroad_db.database.statements import statement
from uroad_db.errors import UroadError
from uroad_db.feedback import Feedback

ROLES = ("uroad_analyst", "uroad_intake")
_LONGEST_NAME_BYTES = 63


def missing_roles(connection: Connection) -> list[str]:
    present = {name for (name,) in connection.execute("SELECT rolname FROM pg_roles")}
    return [role for role in ROLES if role not in present]


def grant_roles(connection: Connection, feedback: Feedback) -> None:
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
    connection.execute(statement("admin/grants"))


def add_login(database: Database, name: str, role: str) -> Record:
    """Makes a login with a new password, and returns the fields that a client asks for."""
    connection = database.connection
    if not 0 < len(name.encode()) <= _LONGEST_NAME_BYTES:
        raise UroadError(f"A login's name must have 1 to {_LONGEST_NAME_BYTES} bytes.")
    if role in missing_roles(connection):
        raise UroadError(f"The role {role} does not exist. `uroad init` creates it, or says what to ask for.")
    password = secrets.token_hex(16)
    # Hashed here, so that the password reaches neither the server nor its log.
    verifier = connection.pgconn.encrypt_password(password.encode(), name.encode(), b"scram-sha-256").decode()
    create = sql.SQL("CREATE ROLE {} LOGIN PASSWORD {} IN ROLE {}")
    try:
        connection.execute(create.format(sql.Identifier(name), verifier, sql.Identifier(role)))
    except (psycopg.errors.DuplicateObject, psycopg.errors.ReservedName):
        raise UroadError(f"The name {name!r} is taken or reserved. Choose another.") from None
    except psycopg.errors.InsufficientPrivilege:
        raise UroadError(f"This login may not create others. Ask an administrator for one in role {role}.") from None
    info = connection.info
    host = "127.0.0.1" if database.cluster and database.cluster.tcp_port else info.host
    return {
        "host": host,
        "port": info.port,
        "database": info.dbname,
        "schema": "uroad",
        "user": name,
        "password": password,
    }
