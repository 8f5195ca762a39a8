"""Times a whole `uroad` process, and watches its memory and the server's."""

import json
import os
import re
import subprocess
import sys
import time
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path
from tempfile import TemporaryFile
from typing import Any

from uroad_db.database.session import Database
from uroad_db.errors import UroadError

_POLL_S = 0.25


@dataclass(frozen=True)
class Measured:
    seconds: float
    uroad_peak_mb: int | None  # Memory is known only on Linux, and the server's only if it is local.
    server_peak_mb: int | None
    result: dict[str, Any]  # Empty for a command that writes to a file.


def measure(database: Database, *arguments: object, repeats: int = 1, output_format: str = "json") -> Measured:
    """The repeat of median time."""
    arguments = (*arguments, "--format", output_format)
    measured = sorted((_measure_once(database, arguments) for _ in range(repeats)), key=lambda one: one.seconds)
    return measured[repeats // 2]


def _measure_once(database: Database, arguments: tuple[object, ...]) -> Measured:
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
    return Measured(seconds, own_mb or None, server_mb or None, json.loads(output or "{}"))


def _peak_mb(pid: int, name: str) -> int:
    with suppress(OSError):
        status = Path(f"/proc/{pid}/status").read_text()
        if status.startswith(f"Name:\t{name}") and (peak := re.search(r"VmHWM:\s*(\d+)", status)):
            return int(peak[1]) // 1024
    return 0
