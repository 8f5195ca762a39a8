"""Matches at an interval, for as long as it is left running."""

import threading
import time
from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np

from uroad_db.database.arrays import Integers
from uroad_db.database.connections import parse_dsn, translated_errors
from uroad_db.database.session import Database
from uroad_db.database.version import require_current_schema
from uroad_db.errors import ConnectionLostError, SchemaError, UroadError
from uroad_db.matching.pool import freeze, read_terms
from uroad_db.matching.purge import purge
from uroad_db.matching.run import run_pool
from uroad_db.outcomes import Run
from uroad_db.routing.choose import choose_routing

_RECONNECT_S = 2.0


@dataclass
class Watcher:
    database: Database
    jobs: int | None = None
    replicas: Sequence[str] = ()
    # Requests among which the last run left no candidate, and the terms on which that holds.
    _settled: tuple[object, Integers] | None = None

    def watch(self, interval_s: float, stop: threading.Event, report: Callable[[Run], None]) -> None:
        """Only a schema that does not fit ends it. Any other trouble is reported once, and tried again."""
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
        """Requests that merely left the pool are no change: they cannot give the rest a candidate."""
        started = time.perf_counter()
        database = self.database
        with database.holding_network() as network:
            database.use_local_time()
            routing = choose_routing(database, network, jobs=self.jobs)
            terms = read_terms(database, None)
            pool = freeze(routing, terms)
            conditions = (network, terms.speed_kmh, terms.rate_per_km)
            settled = self._settled[1] if self._settled and self._settled[0] == conditions else np.zeros(0, np.int64)
            if np.isin(np.r_[pool.riders.version, pool.drivers.version], settled).all():
                return None
            run, left_over = run_pool(routing, terms, pool, dry_run=False, replicas=self.replicas, started=started)
        self._settled = None if left_over is None else (conditions, left_over)
        return run
