"""The scratch database of a benchmark, and the workloads that fill it.

Times a whole `uroad` process, and watches its memory and the server's.
"""

import json
import os
import re
import subprocess
import sys
import time
from contextlib import suppress
from dataclasses import dataclass, replace
from datetime import datetime, timedelta
from pathlib import Path
from tempfile import TemporaryFile
from typing import Any

import numpy as np

from uroad_db.client import Client
from uroad_db.database.session import Database
from uroad_db.database.statements import statement
from uroad_db.database.workers import Replicas
from uroad_db.errors import UroadError
from uroad_db.experiments.workload import Workload, write_workload
from uroad_db.matching.options import RunOptions, read_options
from uroad_db.matching.pool import Pool, freeze
from uroad_db.matching.search.batches import search
from uroad_db.matching.search.funnel import Found
from uroad_db.routing.navigator import Navigator, choose_navigator
from uroad_db.routing.router import LENGTH
from uroad_db.travel.terms import read_terms

_COMMUTE = {"trips": "commute", "window_minutes": 20, "price_factor": 1.6, "time_factor": 1.5}
WORKLOADS: dict[str, dict[str, Any]] = {
    "small": {"riders": 50, "drivers": 5000},
    "paper": {"riders": 1000, "drivers": 100_000},
    "commute": {"riders": 2000, "drivers": 3000, **_COMMUTE},
    "rush": {"riders": 2000, "drivers": 3000, **_COMMUTE},
    "crowded": {"riders": 20_000, "drivers": 20_000, **_COMMUTE},
}


_POLL_S = 0.25


@dataclass(frozen=True)
class Measurement:
    seconds: float
    uroad_peak_mb: int | None  # Memory is known only on Linux, and the server's only if it is local.
    server_peak_mb: int | None
    result: dict[str, Any]  # Empty for a command that writes to a file.


def measure(database: Database, *arguments: object, repeats: int = 1, output_format: str = "json") -> Measurement:
    """The repeat of median time."""
    arguments = (*arguments, "--format", output_format)
    measured = sorted((_measure_once(database, arguments) for _ in range(repeats)), key=lambda one: one.seconds)
    return measured[repeats // 2]


def _measure_once(database: Database, arguments: tuple[object, ...]) -> Measurement:
    command = [sys.executable, "-m", "uroad_db", *map(str, arguments)]
    backends = (
        "SELECT ARRAY(SELECT pid FROM pg_stat_activity WHERE datname = current_database() AND pid <> pg_backend_pid())"
    )
    is_local = database.connection.info.host.startswith(("/", "127.", "localhost"))
    own_mb = server_mb = 0
    started = time.perf_counter()
    with (
        TemporaryFile() as errors,
        subprocess.Popen(
            command, env=os.environ | {"UROAD_DSN": database.dsn}, stdout=subprocess.PIPE, stderr=errors
        ) as process,
    ):
        while True:
            own_mb = max(own_mb, _peak_mb(process.pid, ""))
            server_mb = max([server_mb, *(_peak_mb(pid, "postgres") for pid in database.value(backends) if is_local)])
            with suppress(subprocess.TimeoutExpired):
                output, _ = process.communicate(timeout=_POLL_S)
                break
        seconds = time.perf_counter() - started
        if process.returncode:
            errors.seek(0)
            raise UroadError(f"`uroad {arguments[0]}` failed in the benchmark:\n{errors.read().decode().strip()}")
    return Measurement(seconds, own_mb or None, server_mb or None, json.loads(output or "{}"))


def _peak_mb(pid: int, name: str) -> int:
    with suppress(OSError):
        status = Path(f"/proc/{pid}/status").read_text()
        if status.startswith(f"Name:\t{name}") and (peak := re.search(r"VmHWM:\s*(\d+)", status)):
            return int(peak[1]) // 1024
    return 0


@dataclass
class Harness:
    database: Database
    folder: Path
    scale: float
    workloads: Path | None  # Its subfolders, named as in KINDS, take the place of generated workloads.

    def files(self, kind: str) -> tuple[Path, Path]:
        """The drivers and the riders of a workload."""
        if self.workloads and (self.workloads / kind).is_dir():
            return _find(self.workloads / kind, "drivers"), _find(self.workloads / kind, "riders")
        if not (self.folder / kind).exists():
            start = datetime(2027, 3, 1, 7, tzinfo=self.database.use_local_time())
            workload = Workload(start, **WORKLOADS[kind])
            scaled = replace(workload, riders=self.scaled(workload.riders), drivers=self.scaled(workload.drivers))
            write_workload(self.database, scaled, self.folder / kind)
        return self.folder / kind / "drivers.csv", self.folder / kind / "riders.csv"

    def scaled(self, count: int) -> int:
        return max(2, round(count * self.scale))

    def clear(self) -> None:
        self.database.execute(statement("experiments.clear_workload"))

    def fill(self, kind: str) -> datetime:
        """Leaves only that workload in the database, and returns its as_of."""
        self.clear()
        self.import_files(*self.files(kind))
        return self.settle()

    def add(self, start: datetime, riders: int, drivers: int, seed: int) -> None:
        """More requests of the paper's kind."""
        workload = Workload(start, riders, drivers, seed=seed, id_prefix=f"{seed}-")
        self.import_files(*write_workload(self.database, workload, self.folder / "added"))
        self.settle()

    def settle(self) -> datetime:
        """Does now what autovacuum would do in the middle of a measurement. Returns the first request's time."""
        self.database.execute("VACUUM (ANALYZE) request")
        first: datetime = self.database.value("SELECT min(starts_at) FROM request")
        return first - timedelta(seconds=first.second)

    def dry_run(self, as_of: datetime, router: str = "index", repeats: int = 1) -> Measurement:
        arguments = ("match", "--dry-run", "--as-of", as_of.isoformat(), "--router", router)
        return measure(self.database, *arguments, repeats=repeats)

    def freeze(self, as_of: datetime) -> tuple[Navigator, RunOptions, Pool]:
        with self.database.holding_network() as network:
            navigator, options = (
                choose_navigator(self.database, network),
                read_options(self.database, read_terms(self.database), as_of),
            )
            first_node = np.zeros(1, dtype=np.int64)
            navigator.costs(self.database.connection, LENGTH, first_node, first_node)  # Warms it up.
            return navigator, options, freeze(navigator, options)

    def search(self, kind: str) -> tuple[Pool, Found]:
        navigator, options, pool = self.freeze(self.fill(kind))
        return pool, search(navigator, replace(options, max_candidates=2**31), pool, navigator.landmarks(), Replicas())

    def import_files(self, drivers: Path, riders: Path) -> None:
        Client(self.database).add_drivers(drivers)
        Client(self.database).add_riders(riders)


def _find(folder: Path, name: str) -> Path:
    for path in sorted(folder.glob(f"{name}.*")):
        return path
    raise UroadError(f"{folder} has no {name}.csv.")
