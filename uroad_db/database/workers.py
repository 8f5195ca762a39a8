"""Spreads read-only batches of work over several connections, on the primary or on its replicas."""

import os
import queue
import threading
import time
from collections import Counter
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from typing import Generic, Self, TypeVar

import psycopg

from uroad_db.database.connections import Connection, cancel_query, open_with_search_path
from uroad_db.database.session import Database
from uroad_db.errors import UroadError

Batch = TypeVar("Batch")
Result = TypeVar("Result")

PRIMARY = "primary"
REPLAY_PATIENCE_S = 5.0  # How long a replica may take to catch up with the primary before we go on without it.
# A replica that hangs gives no error. The primary takes over once no result has come for this long, or for four times
# the longest wait so far if that is more.
SILENCE_PATIENCE_S = 30.0
_POLL_S = 0.05
_MOST_DEFAULT_JOBS = 32  # A stock server takes 100 connections in all.


def default_jobs() -> int:
    cores = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1
    return min(cores, _MOST_DEFAULT_JOBS)


@dataclass(frozen=True)
class Replicas:
    """Hot standbys, and a test of whether one has replayed everything that the work will read."""

    dsns: Sequence[str] = ()
    has_replayed: Callable[[Connection], bool] = lambda connection: True


class Workers(Generic[Batch, Result]):
    """Runs `work` on each batch, with `jobs` threads for each server. Leaving the block ends their queries.

    The primary works only if there are no replicas, or they have all failed or stopped answering. It then gets its
    own queue of every unfinished batch, so no replica can hold the work up. A batch may thus be done twice, and its
    first result is used.
    """

    def __init__(
        self,
        database: Database,
        batches: Sequence[Batch],
        work: Callable[[Connection, Batch], Result],
        jobs: int,
        replicas: Replicas | None = None,
    ) -> None:
        self.batches_by_server: Counter[str] = Counter()
        self._database, self._batches, self._work = database, batches, work
        self._jobs = min(jobs, len(batches))
        self._replicas = replicas or Replicas()
        self._unfinished = set(range(len(batches)))
        # These two queues hold positions in `batches`. None tells a thread to end.
        self._for_replicas: queue.SimpleQueue[int | None] = queue.SimpleQueue()
        self._for_primary: queue.SimpleQueue[int | None] = queue.SimpleQueue()
        # What the threads send back: their server, the batch's position if they had one, and a result or an error.
        self._events: queue.SimpleQueue[tuple[str, int | None, Result | Exception]] = queue.SimpleQueue()
        self._servers: set[str] = set()  # Those that were started and have not failed.
        self._threads: list[tuple[str, threading.Thread]] = []
        self._busy: set[Connection] = set()
        self._stopping = threading.Event()

    def __enter__(self) -> Self:
        for position in range(len(self._batches)):
            self._for_replicas.put(position)
        for number, dsn in enumerate(self._replicas.dsns, start=1):
            self._start(f"replica {number}", dsn)
        if not self._servers:
            self._start_primary()
        return self

    def __iter__(self) -> Iterator[tuple[Batch, Result]]:
        """Yields each batch with its result, in the order in which they finish."""
        longest_wait_s = 0.0
        while self._unfinished:
            if not self._servers:
                self._start_primary()
            waiting_since = time.monotonic()
            patience_s = None if PRIMARY in self._servers else max(SILENCE_PATIENCE_S, 4 * longest_wait_s)
            try:
                server, position, outcome = self._events.get(timeout=patience_s)
            except queue.Empty:
                self._database.feedback.notify("The replicas are not answering, so the primary redoes their batches.")
                self._start_primary()
                continue
            longest_wait_s = max(longest_wait_s, time.monotonic() - waiting_since)
            if isinstance(outcome, Exception):
                self._give_up_on(server, position, outcome)
            elif position in self._unfinished:
                self._unfinished.remove(position)
                self.batches_by_server[server] += 1
                yield self._batches[position], outcome

    def __exit__(self, *details: object) -> None:
        self._stopping.set()
        for server, _ in self._threads:
            self._queue(server).put(None)
        for connection in self._busy.copy():
            cancel_query(connection)
        deadline = time.monotonic() + 1
        for server, thread in self._threads:
            if server == PRIMARY:  # A replica's thread may hang for good, so nothing waits for it.
                thread.join(max(0, deadline - time.monotonic()))

    def _queue(self, server: str) -> queue.SimpleQueue[int | None]:
        return self._for_primary if server == PRIMARY else self._for_replicas

    def _start_primary(self) -> None:
        # Replicas that are merely slow go on from the first batch, so beside them the primary starts at the last.
        for position in sorted(self._unfinished, reverse=bool(self._servers)):
            self._for_primary.put(position)
        self._start(PRIMARY, self._database.dsn)

    def _give_up_on(self, server: str, position: int | None, error: Exception) -> None:
        """Drops a replica that failed, and queues its batch again. An error on the primary, or a bug, is raised."""
        if server == PRIMARY or not isinstance(error, psycopg.Error | UroadError):
            raise error
        if position is not None:
            self._for_replicas.put(position)
        if server in self._servers:
            self._servers.remove(server)
            reason = str(error).partition("\n")[0]
            self._database.feedback.notify(f"Going on without {server}: {reason}")

    def _start(self, server: str, dsn: str) -> None:
        self._servers.add(server)
        for _ in range(self._jobs):
            thread = threading.Thread(target=self._serve, args=(server, dsn), daemon=True)
            self._threads.append((server, thread))
            thread.start()

    def _serve(self, server: str, dsn: str) -> None:
        """Runs one thread, which takes batches from its server's queue until it is stopped or fails."""
        position = None
        try:
            with open_with_search_path(dsn) as connection:
                if server == PRIMARY:
                    self._database.lock_monitor.watch(connection, dsn)
                else:
                    self._await_replay(connection)
                while (position := self._queue(server).get()) is not None and not self._stopping.is_set():
                    if server not in self._servers:  # Another thread found that this replica has failed.
                        self._for_replicas.put(position)
                        return
                    if position in self._unfinished:
                        self._events.put((server, position, self._run(connection, position)))
        except Exception as error:
            self._events.put((server, position, error))

    def _run(self, connection: Connection, position: int) -> Result:
        self._busy.add(connection)
        try:
            return self._work(connection, self._batches[position])
        finally:
            self._busy.discard(connection)

    def _await_replay(self, connection: Connection) -> None:
        deadline = time.monotonic() + REPLAY_PATIENCE_S
        while not self._replicas.has_replayed(connection):
            if self._stopping.wait(_POLL_S) or time.monotonic() > deadline:
                raise UroadError(f"it has not replayed this run after {REPLAY_PATIENCE_S:.0f} s.")
