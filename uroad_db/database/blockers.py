"""Finds out who holds up a session, and says so while it waits."""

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

PATIENCE_S = 2.0  # A session may stand in the way for this long before it is named.
_POLL_S = 0.25
_BUSY = (TransactionStatus.ACTIVE, TransactionStatus.INTRANS)


class Blocker(NamedTuple):
    pid: int | None
    login: str | None
    application: str | None
    state: str | None
    age_s: float | None  # Of its transaction, or else of its state. The server may hide both from us.
    seen_for_s: float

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
    """Remembers when each blocker was first seen. Some waits come in short spells, so gaps do not count."""

    def __init__(self) -> None:
        self._first_seen: dict[int | None, float] = {}

    def look(self, connection: Connection, waiters: Sequence[int] | None = None) -> list[Blocker]:
        rows = connection.execute(statement("database.blockers"), {"waiters": waiters}).fetchall()
        now = time.monotonic()
        return [Blocker._make((*row, now - self._first_seen.setdefault(row[0], now))) for row in rows]


def lasting_blockers(connection: Connection) -> list[Blocker]:
    """Those who hold up anybody in this database, or would hold up a run, and do not soon move on."""
    tracker = _BlockerTracker()
    suspects = tracker.look(connection)
    while any(max(suspect.age_s or 0, suspect.seen_for_s) < PATIENCE_S for suspect in suspects):
        time.sleep(_POLL_S)
        pids = {suspect.pid for suspect in suspects}
        suspects = [blocker for blocker in tracker.look(connection) if blocker.pid in pids]
    return suspects


class LockMonitor:
    """A waiting connection can ask nothing, so a thread asks for it, on another that is open only for that time."""

    def __init__(self, feedback: Feedback) -> None:
        self._feedback = feedback
        self._pids: WeakKeyDictionary[Connection, int] = WeakKeyDictionary()
        self._guard = threading.Lock()
        self._on_duty = False

    def watch(self, connection: Connection, dsn: str) -> None:
        pid = backend_pid(connection)
        with self._guard:
            self._pids[connection] = pid
            if not self._on_duty:
                self._on_duty = True
                threading.Thread(target=self._patrol, args=(dsn,), name="uroad lock monitor", daemon=True).start()

    def _patrol(self, dsn: str) -> None:
        last_idle = time.monotonic()
        while self._stays_on_duty():
            time.sleep(_POLL_S)
            if not self._busy_pids():
                last_idle = time.monotonic()
            elif time.monotonic() - last_idle > PATIENCE_S:
                # The work itself finds out if the server is gone, and must not fail for want of a spare connection.
                with suppress(psycopg.Error, UroadError), open_connection(dsn) as connection:
                    self._name_blockers(connection)
                last_idle = time.monotonic()

    def _name_blockers(self, connection: Connection) -> None:
        tracker, named = _BlockerTracker(), set()
        while waiters := self._busy_pids():
            for blocker in tracker.look(connection, waiters):
                if blocker.seen_for_s >= PATIENCE_S and blocker.pid not in named:
                    named.add(blocker.pid)
                    self._feedback.notify(f"Waiting for a lock held by {blocker}")
            time.sleep(_POLL_S)

    def _busy_pids(self) -> list[int]:
        with self._guard:
            return [pid for connection, pid in self._pids.items() if connection.pgconn.transaction_status in _BUSY]

    def _stays_on_duty(self) -> bool:
        with self._guard:
            self._on_duty = not all(connection.closed for connection in self._pids)
            return self._on_duty
