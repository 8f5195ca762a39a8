"""Makes and fills scratch databases, so that the demo and the benchmarks never touch the user's data."""

from contextlib import suppress
from datetime import date
from itertools import chain, count
from pathlib import Path

import psycopg
from psycopg import sql
from psycopg.conninfo import make_conninfo

from uroad_db.database.cluster import Cluster
from uroad_db.database.connections import Connection, translated_errors
from uroad_db.database.session import Database
from uroad_db.database.settings import set_setting
from uroad_db.database.upgrade import upgrade
from uroad_db.errors import ConnectionLostError, UroadError
from uroad_db.experiments.workload import write_staff
from uroad_db.people.plan import plan_day
from uroad_db.people.staff_list import import_commuters
from uroad_db.requests.intake import import_requests
from uroad_db.travel.traffic import HOURS_A_DAY, HOURS_A_WEEK, store_traffic

RUSH_HOUR_SETTINGS = {"travel_times": "roads", "rate_per_km": "0.10", "stop_seconds": "30"}
_RUSH_HOUR_PERCENTS = {6: 85, 7: 72, 8: 68, 9: 80, 15: 80, 16: 68, 17: 62, 18: 75}
_COMMENT = "Scratch database of uroad. It is dropped without warning."  # Only a database with it is ever dropped.
_NETWORK_TABLES = (
    *("network", "node", "road", "private_road", "imported_speed"),
    *("metric", "edge", "core_edge", "gate", "distance_index", "landmarks"),
)


class ScratchDatabase(Database):
    def __init__(self, dsn: str, name: str, beside: Database) -> None:
        super().__init__(dsn, feedback=beside.feedback)
        self._name, self._beside = name, beside

    def drop(self) -> None:
        self.close()
        with self._beside.connect() as connection:
            _drop(connection, self._name)


def create_scratch(beside: Database, name: str) -> ScratchDatabase:
    """Creates a database with an empty schema, on the same server if this login may, else on the private cluster.

    It replaces an earlier scratch database of that name. If the name is somebody else's, it gets a suffix such as `_2`.
    """
    try:
        with translated_errors():
            return _create(beside, beside.cluster, name)
    except UroadError as error:
        if beside.cluster or isinstance(error, ConnectionLostError):
            raise
        beside.feedback.notify("This login cannot make a database with the extensions, so the private cluster serves.")
        cluster = Cluster()
        cluster.start()
        return _create(Database(cluster.url(), feedback=beside.feedback), cluster, name)


def _create(beside: Database, cluster: Cluster | None, name: str) -> ScratchDatabase:
    with beside.connect() as connection:
        name = _free_name(connection, name)
        _drop(connection, name)
        identifier = sql.Identifier(name)
        connection.execute(sql.SQL("CREATE DATABASE {} TEMPLATE template0 ENCODING 'UTF8'").format(identifier))
        connection.execute(sql.SQL("COMMENT ON DATABASE {} IS {}").format(identifier, _COMMENT))
        dsn = cluster.url(name) if cluster else make_conninfo(beside.dsn, dbname=name)
        scratch = ScratchDatabase(dsn, name, beside)
        try:
            upgrade(scratch)
        except BaseException:
            with suppress(psycopg.Error):
                _drop(connection, name)
            raise
    return scratch


def _free_name(connection: Connection, wanted: str) -> str:
    """Returns a name that is unused or a scratch database's, and is not that of the database the user connected to."""
    not_scratch = "SELECT datname FROM pg_database WHERE shobj_description(oid, 'pg_database') IS DISTINCT FROM %s"
    taken = {name for (name,) in connection.execute(not_scratch, [_COMMENT])} | {connection.info.dbname}
    names = chain([wanted], (f"{wanted}_{number}" for number in count(2)))
    return next(name for name in names if name not in taken)


def _drop(connection: Connection, name: str) -> None:
    connection.execute(sql.SQL("DROP DATABASE IF EXISTS {} WITH (FORCE)").format(sql.Identifier(name)))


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


def set_rush_hours(scratch: Database) -> None:
    """Stores settings and traffic that suit a staff's commute."""
    for name, value in RUSH_HOUR_SETTINGS.items():
        set_setting(scratch, name, value)
    store_traffic(scratch, [_RUSH_HOUR_PERCENTS.get(hour % HOURS_A_DAY, 100) for hour in range(HOURS_A_WEEK)])


def import_workload(scratch: Database, drivers: Path, riders: Path) -> None:
    import_requests(scratch, "driver", drivers)
    import_requests(scratch, "rider", riders)


def plan_generated_staff(scratch: Database, people: int, day: date, folder: Path) -> None:
    """Generates a staff list in `folder`, imports it, and makes its requests for a day."""
    path = folder / "commuters.csv"
    write_staff(scratch, people, path)
    import_commuters(scratch, path)
    plan_day(scratch, day)
