"""A run: freeze who takes part, search, assign, book."""

import threading
import time
from collections.abc import Iterator, Sequence
from contextlib import contextmanager, suppress
from dataclasses import asdict, fields
from datetime import datetime
from zoneinfo import ZoneInfo

import numpy as np
import psycopg

from uroad_db.database.arrays import Integers
from uroad_db.database.connections import Connection, parse_dsn
from uroad_db.database.session import Database
from uroad_db.database.settings import Number
from uroad_db.database.statements import statement
from uroad_db.database.workers import Replicas
from uroad_db.errors import UroadError
from uroad_db.matching.absentees import explain_absence
from uroad_db.matching.booking.book import assign_and_book
from uroad_db.matching.pool import Pool, Terms, freeze, read_terms
from uroad_db.matching.search.funnel import search
from uroad_db.outcomes import Run
from uroad_db.routing.choose import Routing, choose_routing


def match(
    database: Database,
    *,
    as_of: datetime | str | None = None,
    dry_run: bool = False,
    router: str | None = None,
    speed_kmh: Number | None = None,
    rate_per_km: Number | None = None,
    jobs: int | None = None,
    replicas: Sequence[str] = (),
) -> Run:
    started = time.perf_counter()
    for dsn in replicas:
        parse_dsn(dsn)
    with database.holding_network() as network:
        as_of = _read_moment(as_of, database.use_local_time())
        routing = choose_routing(database, network, router, jobs)
        terms = read_terms(database, as_of, speed_kmh, rate_per_km)
        threading.Thread(target=routing.router.prepare).start()  # While the server gathers the pool.
        pool = freeze(routing, terms)
        for kind, side in (("rider", pool.riders), ("driver", pool.drivers)):
            if not len(side):
                database.feedback.notify(explain_absence(database, kind, terms))
        return run_pool(routing, terms, pool, dry_run=dry_run, replicas=replicas, started=started)[0]


def run_pool(
    routing: Routing, terms: Terms, pool: Pool, *, dry_run: bool, replicas: Sequence[str], started: float
) -> tuple[Run, Integers | None]:
    """Also returns the versions left over, no two of which can be paired; or None if that is not known."""
    database = routing.database
    with _recorded_run(routing, terms, pool, dry_run) as (run_id, started_at):

        def has_replayed(replica: Connection) -> bool:
            """The run's row is written after everything that the search reads."""
            seen = "SELECT FROM run WHERE run_id = %s AND started_at = %s"
            return replica.execute(seen, [run_id, started_at]).rowcount == 1

        found = search(routing, pool, terms, Replicas(replicas, has_replayed))
        choice = assign_and_book(routing, run_id, pool, found, dry_run=dry_run, live=not terms.replay, started=started)

    totals = database.record("SELECT * FROM uroad.runs WHERE run_id = %s", [run_id])
    totals["batches"] = dict(sorted(found.batches_by_server.items()))
    totals["stages"] = database.records(
        "SELECT stage, pairs_in, pairs_out, seconds FROM uroad.run_stages WHERE run_id = %s ORDER BY position",
        [run_id],
    )
    left_over = np.r_[
        np.delete(pool.riders.version, found.table.rider[choice.chosen]),
        np.delete(pool.drivers.version, found.table.driver[choice.chosen]),
    ]
    return Run(
        **{field.name: totals[field.name] for field in fields(Run)}
    ), left_over if choice.available.all() else None


def _read_moment(as_of: datetime | str | None, timezone: ZoneInfo) -> datetime | None:
    if as_of is None:
        return None
    from uroad_db.requests.files import parse_moment

    try:
        return parse_moment(as_of.isoformat() if isinstance(as_of, datetime) else as_of, timezone).astimezone(timezone)
    except (UroadError, OverflowError) as error:
        raise UroadError(f"--as-of: {error}") from None


@contextmanager
def _recorded_run(routing: Routing, terms: Terms, pool: Pool, dry_run: bool) -> Iterator[tuple[int, datetime]]:
    connection = routing.database.connection
    row = asdict(terms) | {
        "dry_run": dry_run,
        "router": routing.router.name,
        "network_id": routing.network["network_id"],
        "riders": len(pool.riders),
        "drivers": len(pool.drivers),
        "driver_versions": pool.driver_versions,
        "declined_matches": pool.declined_matches,
    }
    [(run_id, started_at, _)] = connection.execute(statement("run/start_run"), row)
    try:
        yield run_id, started_at
    except BaseException as error:
        cause = "Interrupted." if isinstance(error, KeyboardInterrupt) else str(error).partition("\n")[0]
        with suppress(psycopg.Error):  # Without a connection, the lock is gone and that shows the failure.
            connection.execute(
                "UPDATE run SET status = 'failed', error = %s, finished_at = clock_timestamp() "
                "WHERE run_id = %s AND status = 'running'",
                [cause, run_id],
            )
        raise
    finally:
        with suppress(psycopg.Error):
            connection.execute("SELECT release_run(%s)", [run_id])
