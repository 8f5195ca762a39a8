"""SQLAlchemy on our own connections. It is slow to import, so only the steps that use it do."""

from collections.abc import Iterator
from contextlib import contextmanager

import sqlalchemy as sa

from uroad_db.database.connections import Connection, close_if_busy
from uroad_db.database.session import Database


@contextmanager
def alchemy_transaction(database: Database) -> Iterator[tuple[sa.Connection, Connection]]:
    """One transaction on a new connection, as SQLAlchemy sees it and as psycopg does, for COPY."""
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
