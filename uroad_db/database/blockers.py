"""Finds the sessions whose locks block others, so that nobody waits without being told for whom."""

import threading
import time
from collections.abc import Sequence
from contextlib import suppress
from typing import NamedTuple
from weakref import WeakKeyDictionary

import psycopg
from psycopg.pq import TransactionStatus

from uroad_db.database.connections import APPLICATION_NAME, Connection, backend_pid, open_connection
from uroad_db.database.statements import statement
from uroad_db.errors import UroadError
from uroad_db.feedback import Feedback, duration, one_line

PATIENCE_S = 2.0  # A session is reported once it has blocked others for this long.
_POLL_S = 0.25
_BUSY = (TransactionStatus.ACTIVE, TransactionStatus.INTRANS)


class Blocker(NamedTuple):
    """A session at the head of a lock queue: others wait for it, and it waits for nobody."""

    pid: int | None  # None for a prepared transaction.
    login: str | None
    application: str | None
    state: str | None
    age_s: float | None  # The age of its transaction, or else of its state. None if the server hides it from us.
    seen_for_s: float  # How long ago we first saw it blocking.

    @property
    def is_ours(self) -> bool:
        return self.application == APPLICATION_NAME

    def __str__(self) -> str:
        if self.pid is None:
            return "a prepared transaction. Find it in pg_prepared_xacts, and commit it or roll it back."
        names = (("login", self.login), ("application", self.application))
        who = ", ".join(f"{kind} {one_line(name)}" for kind, name in names if name) or "the server's own"
        age = f"at least {duration(self.seen_for_s)}" if self.age_s is None else duration(self.age_s)
        doing = self.state if self.state and self.state.startswith("idle") else "in a transaction"
        described = f"process {self.pid} ({who}), {doing} for {age}."
        if self.is_ours:
            return f"{described} That is another uroad, which should finish by itself."
        return f"{described} If it was forgotten, `SELECT pg_terminate_backend({self.pid})` ends it."


class _BlockerTracker:
    """Finds blockers, and remembers when it first saw each.

    A gap does not restart that clock, because some waiters, such as an upgrade, keep backing off and trying again.
    """

    def __init__(self) -> None:
        self._first_seen: dict[int | None, float] = {}

    def find(self, connection: Connection, waiters: Sequence[int] | None = None) -> list[Blocker]:
        rows = connection.execute(statement("database.blockers"), {"waiters": waiters}).fetchall()
        now = time.monotonic()
        return [
            Blocker(pid, login, application, state, age_s, now - self._first_seen.setdefault(pid, now))
            for pid, login, application, state, age_s in rows
        ]


def lasting_blockers(connection: Connection) -> list[Blocker]:
    """Returns the sessions that block anybody in this database, or would block a run, for more than PATIENCE_S."""
    tracker = _BlockerTracker()
    suspects = tracker.find(connection)
    while any(max(suspect.age_s or 0, suspect.seen_for_s) < PATIENCE_S for suspect in suspects):
        time.sleep(_POLL_S)
        pids = {suspect.pid for suspect in suspects}
        suspects = [blocker for blocker in tracker.find(connection) if blocker.pid in pids]
    return suspects


class LockMonitor:
    """Tells the user who is blocking one of our connections.

    A connection that waits for a lock cannot ask who holds it. So a thread watches our connections, and once they
    have been busy for PATIENCE_S, it opens a spare one to ask on. The thread ends when they have all closed.
    """

    def __init__(self, feedback: Feedback) -> None:
        self._feedback = feedback
        self._pids: WeakKeyDictionary[Connection, int] = WeakKeyDictionary()
        self._mutex = threading.Lock()
        self._is_running = False

    def watch(self, connection: Connection, dsn: str) -> None:
        pid = backend_pid(connection)
        with self._mutex:
            self._pids[connection] = pid
            if not self._is_running:
                self._is_running = True
                threading.Thread(target=self._monitor, args=(dsn,), name="uroad lock monitor", daemon=True).start()

    def _monitor(self, dsn: str) -> None:
        last_idle = time.monotonic()
        while self._keeps_running():
            time.sleep(_POLL_S)
            if not self._busy_pids():
                last_idle = time.monotonic()
            elif time.monotonic() - last_idle > PATIENCE_S:
                # Failures are ignored: the server may have no spare connection, and the work will notice if it is gone.
                with suppress(psycopg.Error, UroadError), open_connection(dsn) as connection:
                    self._report_blockers(connection)
                last_idle = time.monotonic()

    def _report_blockers(self, connection: Connection) -> None:
        tracker, reported = _BlockerTracker(), set()
        while waiters := self._busy_pids():
            for blocker in tracker.find(connection, waiters):
                if blocker.seen_for_s >= PATIENCE_S and blocker.pid not in reported:
                    reported.add(blocker.pid)
                    self._feedback.notify(f"Waiting for a lock held by {blocker}")
            time.sleep(_POLL_S)

    def _busy_pids(self) -> list[int]:
        with self._mutex:
            return [pid for connection, pid in self._pids.items() if connection.pgconn.transaction_status in _BUSY]

    def _keeps_running(self) -> bool:
        with self._mutex:
            self._is_running = not all(connection.closed for connection in self._pids)
            return self._is_running
