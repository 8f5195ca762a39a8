"""Stores a run's own row, from its start to its totals or its failure, and its candidates."""

import time
from collections.abc import Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager, suppress
from dataclasses import dataclass, fields
from datetime import datetime

import numpy as np
import psycopg

from uroad_db.database.arrays import copy_columns
from uroad_db.database.connections import Connection, cancel_query
from uroad_db.database.session import Database
from uroad_db.database.statements import statement
from uroad_db.matching.candidate_search import SearchResult
from uroad_db.matching.model import Pairs
from uroad_db.matching.pool import Pool, RunOptions
from uroad_db.matching.solve.decision import Decision
from uroad_db.outcomes import Run
from uroad_db.routing.navigator import Navigator

FEWEST_TO_STORE_EARLY = 10_000  # Fewer candidates than this are so quick to store that they can wait.


@dataclass(frozen=True)
class ActiveRun:
    """A run that has its row in the table `run`, and is under way."""

    database: Database
    options: RunOptions
    pool: Pool
    dry_run: bool
    run_id: int
    started_at: datetime

    def has_replayed(self, replica: Connection) -> bool:
        """Returns whether a replica has caught up. The run's row is written after all that the search reads."""
        seen = "SELECT FROM run WHERE run_id = %s AND started_at = %s"
        return replica.execute(seen, [self.run_id, self.started_at]).rowcount == 1

    def finish(self, found: SearchResult, decision: Decision, started: float) -> None:
        totals = {
            "run_id": self.run_id,
            "candidates": len(found.candidates),
            "cars": len(decision.chosen),
            "total_detour_cm": int(decision.cars.detour_cm.sum()),
            "optimal": bool(decision.choice.optimal),
            "matched_at_most": int(decision.choice.matched_at_most),
            "seconds": round(time.perf_counter() - started, 3),
        }
        self.database.execute(statement("matching.finish_run"), totals)

    def outcome(self, found: SearchResult) -> Run:
        """Reads the finished run back, as the Python API returns it."""
        totals = self.database.record("SELECT * FROM uroad.runs WHERE run_id = %s", [self.run_id])
        totals["batches"] = dict(sorted(found.funnel.batches_by_server.items()))
        totals["stages"] = self.database.records(statement("matching.run_stages"), {"run_id": self.run_id})
        return Run(**{field.name: totals[field.name] for field in fields(Run) if field.name != "baseline"})


@contextmanager
def start_run(navigator: Navigator, options: RunOptions, pool: Pool, *, dry_run: bool) -> Iterator[ActiveRun]:
    """Inserts the run's row, and marks the run as failed if the `with` block raises."""
    connection = navigator.database.connection
    row = {
        "dry_run": dry_run,
        "replay": options.replay,
        "what_if": options.back_then is not None,
        "as_of": options.as_of,
        "horizon_hours": options.horizon_hours,
        "terms_id": options.terms.terms_id,
        "router": navigator.router.name,
        "network_id": navigator.network["network_id"],
        "riders": len(pool.riders),
        "drivers": len(pool.drivers),
        "driver_versions": pool.driver_versions,
        "declined_matches": pool.declined_matches,
        "apart_keys": pool.apart_keys,
    }
    [(run_id, started_at, _)] = connection.execute(statement("matching.start_run"), row)
    try:
        yield ActiveRun(navigator.database, options, pool, dry_run, run_id, started_at)
    except BaseException as error:
        cause = "Interrupted." if isinstance(error, KeyboardInterrupt) else str(error).partition("\n")[0]
        # If the connection is lost, the server releases the run's lock, and from that others can tell that it died.
        with suppress(psycopg.Error):
            connection.execute(statement("matching.fail_run"), {"error": cause, "run_id": run_id})
        raise
    finally:
        with suppress(psycopg.Error):
            connection.execute("SELECT release_claim(%s)", [f"run {run_id}"])


class CandidateStore:
    """Stores candidates while the run's other work goes on, since the server takes long to index them.

    It writes in the run's transaction. All of a rider's candidates must come in the same batch.
    """

    def __init__(self, run: ActiveRun) -> None:
        self._run = run
        self._waiting: list[Pairs] = []

    def add(self, batch: Pairs, more_to_come: bool) -> None:
        """Takes the candidates of a batch of riders. Those of the last batch wait for `storing_the_rest`."""
        self._waiting.append(batch)
        if more_to_come and sum(map(len, self._waiting)) >= FEWEST_TO_STORE_EARLY:
            self._copy_waiting()

    @contextmanager
    def storing_the_rest(self) -> Iterator[None]:
        """Stores the waiting candidates in a thread while the `with` block runs, which must not use the connection."""
        with ThreadPoolExecutor(1) as beside:
            storing = beside.submit(self._copy_waiting)
            try:
                yield
                storing.result()
            except BaseException:
                if not storing.done():
                    cancel_query(self._run.database.connection)
                raise

    def _copy_waiting(self) -> None:
        if not self._waiting:
            return
        run, pairs = self._run, Pairs.followed_by(*self._waiting)
        self._waiting.clear()
        rider_version, driver_version = run.pool.riders.version[pairs.rider], run.pool.drivers.version[pairs.driver]
        order = np.lexsort((driver_version, rider_version))
        rider_version = rider_version[order]
        first_of_rider = np.searchsorted(rider_version, rider_version)
        columns = {
            "run_id": ("i4", np.broadcast_to(run.run_id, len(order))),
            "position": ("i4", np.arange(1, len(order) + 1) - first_of_rider),
            "rider_version": ("i8", rider_version),
            "driver_version": ("i8", driver_version[order]),
            "pickup_cm": ("i4", pairs.pickup_cm[order]),
            "return_cm": ("i4", pairs.return_cm[order]),
        }
        if run.options.terms.follows_roads:
            columns |= {"pickup_ms": ("i4", pairs.pickup_time[order]), "return_ms": ("i4", pairs.return_time[order])}
        copy_columns(run.database.connection, "candidate", columns)
