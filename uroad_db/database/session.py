"""`Database`, the handle through which every feature queries PostgreSQL and talks to the user."""

import os
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager, nullcontext, suppress
from typing import TYPE_CHECKING, Any, Literal, Self
from zoneinfo import ZoneInfo

import psycopg
from psycopg.rows import dict_row
from psycopg.types.string import TextLoader

from uroad_db.database.blockers import LockMonitor
from uroad_db.database.cluster import Cluster
from uroad_db.database.connections import Connection, close_if_busy, open_with_search_path
from uroad_db.database.version import require_current_schema
from uroad_db.feedback import Feedback

if TYPE_CHECKING:
    import sqlalchemy as sa

Parameters = Sequence[Any] | Mapping[str, Any] | None
Record = dict[str, Any]
TextRows = list[tuple[str | None, ...]]


class Database:
    """The database at `dsn`, else at UROAD_DSN, else in the private cluster.

    It connects on first use, and again if the connection was lost.
    """

    def __init__(self, dsn: str | None = None, *, feedback: Feedback | None = None) -> None:
        dsn = dsn or os.environ.get("UROAD_DSN")
        self.cluster = None if dsn else Cluster()
        self.feedback = feedback or Feedback()
        self.lock_monitor = LockMonitor(self.feedback)
        self._dsn = dsn
        self._connection: Connection | None = None

    @property
    def dsn(self) -> str:
        return self._dsn or Cluster().url()

    def connect(self) -> Connection:
        """Opens a new connection, which the caller closes. The schema is not checked."""
        if self.cluster:
            self.cluster.start()
        connection = open_with_search_path(self.dsn)
        self.lock_monitor.watch(connection, self.dsn)
        return connection

    @property
    def connection(self) -> Connection:
        """The main connection. Opening it refuses a schema other than this release's."""
        if self._connection is None or self._connection.closed:
            connection = self.connect()
            try:
                require_current_schema(connection)
            except BaseException:
                connection.close()
                raise
            self._connection = connection
        return self._connection

    def host_for_clients(self) -> str:
        """Returns the host to give other programs. They reach the private cluster by TCP, if it has a port."""
        return "127.0.0.1" if self.cluster and self.cluster.tcp_port else self.connection.info.host

    def execute(self, query: str, parameters: Parameters = None) -> None:
        self.connection.execute(query, parameters)

    def records(self, query: str, parameters: Parameters = None) -> list[Record]:
        return self.connection.cursor(row_factory=dict_row).execute(query, parameters).fetchall()

    def record(self, query: str, parameters: Parameters = None) -> Record:
        (only,) = self.records(query, parameters)
        return only

    def value(self, query: str, parameters: Parameters = None) -> Any:
        """Returns the first column of the first row, or None if there is no row."""
        row = self.connection.execute(query, parameters).fetchone()
        return row[0] if row else None

    def stream(self, query: str, parameters: Parameters = None) -> Iterator[Record]:
        """Yields rows without holding them all in memory. The connection stays free for other queries meanwhile."""
        with self._held_cursor() as cursor:
            cursor.row_factory = dict_row
            yield from cursor.execute(query, parameters)

    def stream_text(self, query: str, parameters: Parameters = None) -> Iterator[TextRows]:
        """Like `stream`, but yields batches of rows, with each value as the server prints it."""
        with self._held_cursor() as cursor:
            for known in cursor.adapters.types:
                cursor.adapters.register_loader(known.oid, TextLoader)
            cursor.execute(query, parameters)
            while rows := cursor.fetchmany(cursor.itersize):
                yield rows

    def _held_cursor(self) -> psycopg.ServerCursor[Any]:
        cursor = self.connection.cursor(f"stream_{os.urandom(4).hex()}", withhold=True)
        cursor.itersize = 2000
        return cursor

    def use_local_time(self) -> ZoneInfo:
        """Switches the connection to the network's time zone, and returns that zone."""
        zone = self.value("SELECT set_config('TimeZone', timezone, false) FROM uroad.networks WHERE is_current")
        return ZoneInfo(zone or "UTC")

    @contextmanager
    def holding_network(self, *, and_locations: bool = True) -> Iterator[Record]:
        """Yields the current network, which cannot be replaced until the block ends.

        With `and_locations`, no request can be erased until then either.
        """
        with self._holding("network"), self._holding("locations") if and_locations else nullcontext():
            yield self.record("SELECT network_id, nodes, loaded_at FROM current_network()")

    @contextmanager
    def _holding(self, lock: Literal["network", "locations"]) -> Iterator[None]:
        connection = self.connection
        connection.execute(f"SELECT hold_{lock}()")
        try:
            yield
        finally:
            with suppress(psycopg.Error):  # A lost connection has released it already.
                connection.execute("SELECT release_claim(%s)", [lock])

    def close(self) -> None:
        if self._connection:
            self._connection.close()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *details: object) -> None:
        self.close()


@contextmanager
def alchemy_transaction(database: Database) -> Iterator[tuple["sa.Connection", Connection]]:
    """Opens a transaction on a new connection. Yields SQLAlchemy's view of it, and psycopg's, which can COPY."""
    import sqlalchemy as sa  # Slow to import, and few commands need it.

    raw = database.connect()
    raw.autocommit = False
    engine = sa.create_engine("postgresql+psycopg://", creator=lambda: raw, poolclass=sa.NullPool)
    try:
        with engine.begin() as connection:
            try:
                yield connection, raw
            except KeyboardInterrupt:
                close_if_busy(raw)
                if raw.closed:
                    connection.invalidate()  # Or SQLAlchemy would try to roll back on it.
                raise
    finally:
        raw.close()
