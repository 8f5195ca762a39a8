"""Throw-away databases beside the user's, so that demos and benchmarks never touch their data."""

from contextlib import suppress
from itertools import count

import psycopg
from psycopg import sql
from psycopg.conninfo import make_conninfo

from uroad_db.database.cluster import Cluster
from uroad_db.database.connections import Connection, translated_errors
from uroad_db.database.session import Database
from uroad_db.database.upgrade import upgrade
from uroad_db.errors import ConnectionLostError, UroadError

_MARK = "Scratch database of uroad. It is dropped without warning."
_NETWORK_TABLES = (
    *("network", "node", "road", "private_road", "imported_speed"),
    *("metric", "edge", "core_edge", "gate", "distance_index", "landmarks"),
)


class ScratchDatabase(Database):
    def __init__(self, dsn: str, name: str, beside: Database) -> None:
        super().__init__(dsn, feedback=beside.feedback)
        self.name, self._beside = name, beside

    def drop(self) -> None:
        self.close()
        with self._beside.connect() as connection:
            _drop(connection, self.name)


def create_scratch(home: Database, name: str) -> ScratchDatabase:
    """A database with an empty schema, on the same server if that is allowed, else on the private cluster."""
    try:
        with translated_errors():
            return _create(home, home.cluster, name)
    except UroadError as error:
        if home.cluster or isinstance(error, ConnectionLostError):
            raise
        home.feedback.notify("This login cannot make a database with the extensions, so the private cluster serves.")
        cluster = Cluster()
        cluster.start()
        return _create(Database(cluster.url(), feedback=home.feedback), cluster, name)


def copy_network(source: Database, scratch: Database) -> None:
    with source.holding_network():
        for table in _NETWORK_TABLES:
            with (
                source.connection.cursor().copy(f"COPY {table} TO STDOUT (FORMAT binary)") as rows,
                scratch.connection.cursor().copy(f"COPY {table} FROM STDIN (FORMAT binary)") as copy,
            ):
                for block in rows:
                    copy.write(block)
    scratch.execute("SELECT setval('metric_metric_id_seq', max(metric_id)) FROM metric")
    scratch.execute(f"VACUUM (ANALYZE) {', '.join(_NETWORK_TABLES)}")


def _create(home: Database, cluster: Cluster | None, name: str) -> ScratchDatabase:
    with home.connect() as connection:
        # Only a database that bears our mark is ever dropped, and never the one that the user has named.
        marks = "SELECT datname FROM pg_database WHERE shobj_description(oid, 'pg_database') IS DISTINCT FROM %s"
        taken = {other for (other,) in connection.execute(marks, [_MARK])} | {connection.info.dbname}
        name = next(free for free in (f"{name}_{n}" if n > 1 else name for n in count(1)) if free not in taken)
        _drop(connection, name)
        connection.execute(
            sql.SQL("CREATE DATABASE {} TEMPLATE template0 ENCODING 'UTF8'").format(sql.Identifier(name))
        )
        connection.execute(sql.SQL("COMMENT ON DATABASE {} IS {}").format(sql.Identifier(name), _MARK))
        scratch = ScratchDatabase(cluster.url(name) if cluster else make_conninfo(home.dsn, dbname=name), name, home)
        try:
            upgrade(scratch)
        except BaseException:
            with suppress(psycopg.Error):
                _drop(connection, name)
            raise
    return scratch


def _drop(connection: Connection, name: str) -> None:
    connection.execute(sql.SQL("DROP DATABASE IF EXISTS {} WITH (FORCE)").format(sql.Identifier(name)))
