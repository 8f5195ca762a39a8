"""What the experiments share: filling the scratch database with a workload, and timing a `uroad` process on it."""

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

from uroad_db.database.session import Database
from uroad_db.database.statements import statement
from uroad_db.database.workers import Replicas
from uroad_db.errors import UroadError
from uroad_db.experiments.scratch import import_workload
from uroad_db.experiments.workload import Workload, write_workload
from uroad_db.matching.candidate_search import search
from uroad_db.matching.model import Pairs
from uroad_db.matching.pool import Pool, RunOptions, freeze, read_options
from uroad_db.routing.graph import LENGTH
from uroad_db.routing.navigator import Navigator, choose_navigator
from uroad_db.travel.terms import read_terms

_COMMUTE = {"trips": "commute", "window_minutes": 20, "price_factor": 1.6, "time_factor": 1.5}
_WORKLOADS: dict[str, dict[str, Any]] = {
    "small": {"riders": 50, "drivers": 5000},
    "paper": {"riders": 1000, "drivers": 100_000},
    "commute": {"riders": 2000, "drivers": 3000, **_COMMUTE},
    "rush": {"riders": 2000, "drivers": 3000, **_COMMUTE},
    "crowded": {"riders": 20_000, "drivers": 20_000, **_COMMUTE},
}
_POLL_S = 0.25


@dataclass(frozen=True)
class Measurement:
    """The time, memory and JSON result of one `uroad` process."""

    seconds: float
    uroad_peak_mb: int | None  # Memory is known only on Linux, and the server's only if it is local.
    server_peak_mb: int | None
    result: dict[str, Any]  # Empty for a command that writes to a file.


@dataclass
class Harness:
    database: Database  # A scratch database with the network and its index.
    folder: Path  # For temporary files.
    scale: float  # Multiplies every generated size.
    workloads: Path | None  # Its subfolders, such as `paper`, replace the generated workloads of the same name.

    def scaled(self, count: int) -> int:
        return max(2, round(count * self.scale))

    def given_folder(self, name: str) -> Path | None:
        """Returns the user's folder for this workload, if they gave one."""
        return self.workloads / name if self.workloads and (self.workloads / name).is_dir() else None

    def files(self, name: str) -> tuple[Path, Path]:
        """Returns a workload's drivers file and riders file. Unless the user gave them, they are generated once."""
        if given := self.given_folder(name):
            return _find_file(given, "drivers"), _find_file(given, "riders")
        folder = self.folder / name
        if not folder.exists():
            workload = Workload(datetime(2027, 3, 1, 7, tzinfo=self.database.use_local_time()), **_WORKLOADS[name])
            scaled = replace(workload, riders=self.scaled(workload.riders), drivers=self.scaled(workload.drivers))
            write_workload(self.database, scaled, folder)
        return folder / "drivers.csv", folder / "riders.csv"

    def clear(self) -> None:
        self.database.execute(statement("experiments.clear_workload"))

    def load(self, name: str) -> datetime:
        """Leaves only this workload in the database, and returns its `as_of`."""
        self.clear()
        import_workload(self.database, *self.files(name))
        self.vacuum()
        return self.as_of()

    def add_requests(self, start: datetime, riders: int, drivers: int, seed: int) -> None:
        """Adds requests like those of the workload `paper`."""
        workload = Workload(start, riders, drivers, seed=seed, id_prefix=f"{seed}-")
        import_workload(self.database, *write_workload(self.database, workload, self.folder / "added"))
        self.vacuum()

    def vacuum(self) -> None:
        """Does now what autovacuum would otherwise do in the middle of a measurement."""
        self.database.execute("VACUUM (ANALYZE) request")

    def as_of(self) -> datetime:
        """Returns the start of the minute of the first request, from which every request takes part."""
        first: datetime = self.database.value("SELECT min(starts_at) FROM request")
        return first - timedelta(seconds=first.second)

    def prepare_run(self, as_of: datetime) -> tuple[Navigator, RunOptions, Pool]:
        """Does a run's steps before the search: measures the requests' trips, reads them, and loads the index."""
        with self.database.holding_network() as network:
            navigator = choose_navigator(self.database, network)
            options = read_options(self.database, read_terms(self.database), as_of)
            first_node = np.zeros(1, dtype=np.int64)
            navigator.costs(self.database.connection, LENGTH, first_node, first_node)  # Its first use loads the index.
            return navigator, options, freeze(navigator, options)

    def find_candidates(self, name: str) -> tuple[Pool, Pairs]:
        """Loads a workload, and returns its requests and all their candidates, however many."""
        navigator, options, pool = self.prepare_run(self.load(name))
        unlimited = replace(options, max_candidates=2**31)
        return pool, search(navigator, unlimited, pool, navigator.landmarks(), Replicas()).candidates

    def measure_dry_run(self, as_of: datetime, router: str = "index", repeats: int = 1) -> Measurement:
        return self.measure("match", "--dry-run", "--as-of", as_of.isoformat(), "--router", router, repeats=repeats)

    def measure(self, *arguments: object, repeats: int = 1, output_format: str = "json") -> Measurement:
        """Runs `uroad` with these arguments `repeats` times, and returns the measurement of median time."""
        words = [*map(str, arguments), "--format", output_format]
        measurements = [measure_process(self.database, words) for _ in range(repeats)]
        return sorted(measurements, key=lambda one: one.seconds)[repeats // 2]


def _find_file(folder: Path, stem: str) -> Path:
    paths = list(folder.glob(f"{stem}.*"))
    if not paths:
        raise UroadError(f"{folder} has no {stem}.csv.")
    return min(paths)


def measure_process(database: Database, arguments: list[str]) -> Measurement:
    """Times a whole `uroad` process, and polls its memory and that of the server's processes."""
    command = [sys.executable, "-m", "uroad_db", *arguments]
    environment = os.environ | {"UROAD_DSN": database.dsn}
    is_local = database.connection.info.host.startswith(("/", "127.", "localhost"))
    uroad_mb = server_mb = 0
    started = time.perf_counter()
    with (
        TemporaryFile() as errors,
        subprocess.Popen(command, env=environment, stdout=subprocess.PIPE, stderr=errors) as process,
    ):
        while True:
            uroad_mb = max(uroad_mb, _peak_mb(process.pid))
            for pid in database.value(statement("experiments.other_backends")) if is_local else ():
                server_mb = max(server_mb, _peak_mb(pid, "postgres"))
            with suppress(subprocess.TimeoutExpired):
                output, _ = process.communicate(timeout=_POLL_S)
                break
        seconds = time.perf_counter() - started
        if process.returncode:
            errors.seek(0)
            raise UroadError(f"`uroad {arguments[0]}` failed in the benchmark:\n{errors.read().decode().strip()}")
    return Measurement(seconds, uroad_mb or None, server_mb or None, json.loads(output or "{}"))


def _peak_mb(pid: int, program: str = "") -> int:
    """Returns a process's peak resident memory, or 0 if it is unknown or the process is not that program."""
    with suppress(OSError):
        status = Path(f"/proc/{pid}/status").read_text()
        peak_kb = re.search(r"VmHWM:\s*(\d+)", status)
        if peak_kb and status.startswith(f"Name:\t{program}"):
            return int(peak_kb[1]) // 1024
    return 0
