"""One application in the soak test. It keeps a ledger of what the database told it had been done."""

import random
import time
from collections import defaultdict
from contextlib import suppress
from datetime import timedelta

import psycopg

import uroad_db
from tests.support.gates import PATIENCE_S
from tests.support.service import SOON, insertion
from tests.support.towns import at, random_requests
from uroad_db.errors import ConnectionLostError

SLOT = timedelta(hours=5)  # Longer than any request or round trip lasts, so nothing ties one slot to another.
_REQUESTS_PER_SLOT = 25
_WAVES_MINUTES = (0, 90)
_PEOPLE_PER_PHASE = 20


class Writer:
    """Every operation is safe to repeat, so one that is cut off is repeated until it gets an answer."""

    def __init__(self, dsn, town, seed, phase, number, *, imports):
        self.terms = defaultdict(list)  # By id, oldest first.
        self.cancelled, self.declined = set(), set()
        self._dsn, self._town, self._label, self._imports = dsn, town, f"{phase}.{number}", imports
        self._rng = random.Random(f"{seed} {self._label}")
        # A run reads all of a person's requests, even cancelled ones, so the same people would slow each phase more.
        self._people = [f"person {phase}.{person}" for person in range(_PEOPLE_PER_PHASE)]
        self._names, self._starts, self._round_trips = [], {}, {}
        self._client, self._connection = uroad_db.connect(dsn), None

    def work_until(self, stop):
        self._submit_new()
        while not stop.is_set():
            self._rng.choices([self._submit_new, self._change, self._cancel, self._decline], [14, 2, 2, 2])[0]()
        self._client.close()
        if self._connection:
            self._connection.close()

    def _submit_new(self):
        """A driver, a rider, or the two legs of a round trip one after the other."""
        kind = self._rng.choices(["driver", "rider", "round trip"], [5, 3, 1])[0]
        slot = SOON + len(self._names) // _REQUESTS_PER_SLOT * SLOT
        trip = {"person_id": self._rng.choice(self._people), "round_trip_id": f"{self._label} {len(self._names)}"}
        for wave in _WAVES_MINUTES if kind == "round trip" else [self._rng.choice(_WAVES_MINUTES)]:
            name = f"{'driver' if kind == 'driver' else 'rider'} {self._label} {len(self._names)}"
            self._names.append(name)
            self._starts[name], self._round_trips[name] = at(wave, slot), trip if kind == "round trip" else {}
            self._submit(len(self._names) - 1)

    def _change(self):
        try:
            self._submit(self._recent())
        except (psycopg.errors.CheckViolation, uroad_db.UroadError) as error:
            if "so it cannot change" not in str(error):
                raise

    def _submit(self, position):
        name = self._names[position]
        kind = name.split()[0]
        rng = self._rng
        [as_driver], [as_rider] = random_requests(rng, self._town, 1, 1, start=self._starts[name])
        leeway = rng.choice([0, 10, 20])
        as_driver |= {"departs_by": at(leeway, as_driver["departs_at"]), "seats": rng.randint(1, 4)}
        as_driver["arrives_by"] = at(leeway + 10, as_driver["arrives_by"])
        as_rider["dropoff_by"] = rng.choice([None, at(30, as_rider["latest_pickup"])])
        request = (as_driver if kind == "driver" else as_rider) | {f"{kind}_id": name}
        request |= {"person_id": rng.choice([None, rng.choice(self._people)])} | self._round_trips[name]
        if self._imports:
            _insisting(lambda: getattr(self._client, f"add_{kind}s")([request]))
        else:
            self._execute(*insertion(request))
        self.terms[name].append(request)

    def _cancel(self):
        name = self._names[self._recent()]
        self._execute(f"SELECT uroad.cancel_{name.split()[0]}(%s)", name)
        self.cancelled.add(name)

    def _decline(self):
        name = self._names[self._recent()]
        kind = name.split()[0]
        [(match_id,), *_] = self._execute(f"SELECT match_id FROM uroad.{kind}_result(%s)", name)
        if match_id:
            with suppress(psycopg.errors.RaiseException):  # The partner has just cancelled.
                self._execute("SELECT uroad.decline(%s, %s)", match_id, kind)
                self.declined.add(match_id)

    def _recent(self):
        """Mostly one that a run may be working on, and sometimes any."""
        back = self._rng.choice([20, 200, len(self._names)])
        return len(self._names) - 1 - self._rng.randrange(min(back, len(self._names)))

    def _execute(self, text, *parameters):
        def attempt():
            if self._connection is None or self._connection.closed:
                self._connection = psycopg.connect(self._dsn, autocommit=True)
            return self._connection.execute(text, parameters)

        return _insisting(attempt)


def _insisting(attempt):
    deadline = time.monotonic() + PATIENCE_S
    while True:
        try:
            return attempt()
        except (psycopg.OperationalError, ConnectionLostError) as error:
            # A deadlock is an OperationalError too, and must fail the test.
            if (getattr(error, "sqlstate", None) or "57P").startswith("40") or time.monotonic() > deadline:
                raise
            time.sleep(0.05)
