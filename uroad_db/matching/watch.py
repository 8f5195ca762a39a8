"""Runs `uroad watch`, which matches at an interval until it is stopped."""

import threading
import time
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from datetime import UTC, datetime

import numpy as np

from uroad_db.database.arrays import Integers
from uroad_db.database.connections import parse_dsn, translated_errors
from uroad_db.database.session import Database
from uroad_db.database.statements import statement
from uroad_db.database.version import require_current_schema
from uroad_db.errors import ConnectionLostError, SchemaError, UroadError
from uroad_db.matching.model import NOBODY
from uroad_db.matching.pool import freeze, read_options
from uroad_db.matching.purge import purge
from uroad_db.matching.run import run_pool
from uroad_db.outcomes import Run
from uroad_db.routing.navigator import choose_navigator
from uroad_db.travel.terms import read_terms

_RECONNECT_S = 2.0


@dataclass
class Watcher:
    database: Database
    jobs: int | None = None
    replicas: Sequence[str] = ()
    # The conditions of the last run (network, terms, _last_freed_at), and the versions that it left over. While the
    # conditions stay the same, another run on only those versions would book nobody.
    _settled: tuple[object, Integers] | None = None
    _last_freed_at: datetime = datetime(1970, 1, 1, tzinfo=UTC)

    def watch(self, interval_s: float, stop: threading.Event, report: Callable[[Run], None]) -> None:
        """Purges and matches in rounds, until `stop` is set or the schema no longer fits this version.

        Any other error is reported once, and the next round tries again.
        """
        for dsn in (self.database.dsn, *self.replicas):
            parse_dsn(dsn)
        trouble = None
        while not stop.is_set():
            next_round = time.monotonic() + interval_s
            try:
                with translated_errors():
                    require_current_schema(self.database.connection)
                    purge(self.database)  # First, so that runs which keep failing are purged too.
                    if run := self.run_if_changed():
                        report(run)
            except SchemaError:
                raise
            except UroadError as error:
                if isinstance(error, ConnectionLostError):
                    self.database.close()
                    self._settled = None  # The server that comes back may be a restored one, with other requests.
                    next_round = min(next_round, time.monotonic() + _RECONNECT_S)
                if trouble != str(error):
                    self.database.feedback.notify(f"{error}\nStill watching.")
                trouble = str(error)
            else:
                if trouble:
                    self.database.feedback.notify("Working again.")
                trouble = None
            stop.wait(next_round - time.monotonic())

    def run_if_changed(self) -> Run | None:
        """Makes a run and returns it, unless nothing has happened since the last one that could get anybody booked.

        A request that leaves the pool counts as such a change only if it frees other plans of the same person.
        """
        started = time.perf_counter()
        database = self.database
        with database.holding_network() as network:
            database.use_local_time()
            navigator = choose_navigator(database, network, jobs=self.jobs)
            options = read_options(database, read_terms(database), None)
            self._last_freed_at = database.value(statement("matching.last_freed_at"), {"since": self._last_freed_at})
            pool = freeze(navigator, options)
            conditions = (network, options.terms.terms_id, self._last_freed_at)
            settled = self._settled[1] if self._settled and self._settled[0] == conditions else np.zeros(0, np.int64)
            if np.isin(pool.versions, settled).all():
                return None
            run, decision = run_pool(navigator, options, pool, dry_run=False, replicas=self.replicas, started=started)
        # A driver who got a rider is not left over, so one with a seat still free causes another run. Somebody who was
        # not free to join them in this run may be by then.
        left_over = np.r_[
            pool.riders.version[decision.driver_of_riders() == NOBODY],
            np.delete(pool.drivers.version, decision.cars.driver),
        ]
        was_disturbed = decision.eligibility.unavailable.any() or decision.eligibility.declined_pairs
        self._settled = None if was_disturbed else (conditions, left_over)
        return run
