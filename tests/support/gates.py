"""Stops the product at a chosen point from inside the database, so that races need no sleeps."""

import itertools
import re
import time

import psycopg

PATIENCE_S = 60  # Only ends a test that has already failed.
_keys = itertools.count(1)


def wait_until(condition, pause_s=0.02):
    """Calls `condition` until it returns something true, and returns that."""
    deadline = time.monotonic() + PATIENCE_S
    while not (found := condition()):
        assert time.monotonic() < deadline, "the awaited state never came"
        time.sleep(pause_s)
    return found


class Gate:
    """An advisory lock that holds up sessions at a chosen point until the test opens it.

    stop = gate(dsn).on("AFTER INSERT ON uroad_private.booking")
    run = beside("match")
    stop.reached()  # The run now waits inside that INSERT.
    stop.open()
    """

    def __init__(self, dsn, key=None):
        self.key = key or next(_keys)
        self.passing = f"PERFORM pg_advisory_xact_lock_shared(77, {self.key});"
        self._connection = psycopg.connect(dsn, autocommit=True)
        self._connection.execute("SELECT pg_advisory_lock(77, %s)", [self.key])

    def on(self, event, when="true"):
        """Puts the gate in a trigger. `event` is part of CREATE TRIGGER, such as "AFTER INSERT ON some_table"."""
        self._connection.execute(
            f"CREATE FUNCTION public.gate_{self.key}() RETURNS trigger LANGUAGE plpgsql AS "
            f"$$ BEGIN IF {when} THEN {self.passing} END IF; RETURN NULL; END $$;"
            f"CREATE TRIGGER gate_{self.key} {event} EXECUTE FUNCTION public.gate_{self.key}()"
        )
        return self

    def in_pgrouting(self, first=""):
        """Holds up searches, and the measuring of trips, that use pgRouting. `first` is PL/pgSQL to run before."""
        [(source,)] = self._connection.execute("SELECT pg_get_functiondef('uroad_private.road_costs'::regproc)")
        gated, count = re.subn(r"^BEGIN$", f"BEGIN {first} {self.passing}", source, count=1, flags=re.M)
        assert count
        self._connection.execute(gated)
        return self

    def before_commit_of_run(self):
        return self.on("AFTER UPDATE ON uroad_private.run FOR EACH ROW", when="NEW.status = 'done'")

    def waiting(self):
        """The process ids of the sessions that are held up here."""
        query = "SELECT pid FROM pg_locks WHERE (classid, objid, objsubid) = (77, %s, 2) AND NOT granted"
        return [pid for (pid,) in self._connection.execute(query, [self.key])]

    def reached(self, sessions=1):
        """Waits until so many sessions are held up here."""
        wait_until(lambda: len(self.waiting()) >= sessions)

    def open(self):
        self._connection.close()


def blocked(sql):
    """How many sessions of this database wait for a lock."""
    return len(sql("SELECT 1 FROM pg_stat_activity WHERE datname = current_database() AND wait_event_type = 'Lock'"))
