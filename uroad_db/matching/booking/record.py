"""A run's own row, from its start to its totals or its failure."""

import time
from collections.abc import Iterator, Sequence
from contextlib import contextmanager, suppress
from dataclasses import dataclass, fields
from datetime import datetime

import psycopg

from uroad_db.database.connections import Connection
from uroad_db.database.session import Database
from uroad_db.database.statements import statement
from uroad_db.database.workers import Replicas
from uroad_db.matching.options import RunOptions
from uroad_db.matching.pool import Pool
from uroad_db.matching.search.funnel import Found
from uroad_db.matching.solve.decision import Decision
from uroad_db.outcomes import Run
from uroad_db.routing.navigator import Navigator


@dataclass(frozen=True)
class OpenRun:
    database: Database
    options: RunOptions
    pool: Pool
    dry_run: bool
    run_id: int
    started_at: datetime

    def replicas(self, dsns: Sequence[str]) -> Replicas:
        return Replicas(dsns, self._has_replayed)

    def _has_replayed(self, replica: Connection) -> bool:
        """The run's row is written after everything that the search reads."""
        seen = "SELECT FROM run WHERE run_id = %s AND started_at = %s"
        return replica.execute(seen, [self.run_id, self.started_at]).rowcount == 1

    def finish(self, found: Found, decision: Decision, started: float) -> None:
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

    def outcome(self, found: Found) -> Run:
        totals = self.database.record("SELECT * FROM uroad.runs WHERE run_id = %s", [self.run_id])
        totals["batches"] = dict(sorted(found.funnel.batches_by_server.items()))
        totals["stages"] = self.database.records(statement("matching.run_stages"), {"run_id": self.run_id})
        return Run(**{field.name: totals[field.name] for field in fields(Run) if field.name != "baseline"})


@contextmanager
def open_run(navigator: Navigator, options: RunOptions, pool: Pool, *, dry_run: bool) -> Iterator[OpenRun]:
    connection = navigator.database.connection
    row = {
        "dry_run": dry_run,
        "replay": options.replay,
        "what_if": options.back_then is not None,
        "as_of": options.as_of,
        "horizon_hours": options.horizon_hours,
        "terms_id": options.terms.terms_id,
        "router": navigator.name,
        "network_id": navigator.network["network_id"],
        "riders": len(pool.riders),
        "drivers": len(pool.drivers),
        "driver_versions": pool.driver_versions,
        "declined_matches": pool.declined_matches,
        "apart_keys": pool.apart_keys,
    }
    [(run_id, started_at, _)] = connection.execute(statement("matching.start_run"), row)
    try:
        yield OpenRun(navigator.database, options, pool, dry_run, run_id, started_at)
    except BaseException as error:
        cause = "Interrupted." if isinstance(error, KeyboardInterrupt) else str(error).partition("\n")[0]
        with suppress(psycopg.Error):  # If the connection is lost, so is the run's claim, which shows that it died.
            connection.execute(statement("matching.fail_run"), {"error": cause, "run_id": run_id})
        raise
    finally:
        with suppress(psycopg.Error):
            connection.execute("SELECT release_run(%s)", [run_id])
