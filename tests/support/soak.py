"""The parts of the soak test: the applications that write requests, and what must be true after each phase.

Throughout, `versions` maps each request's id to every version of it that the database accepted, oldest first.
"""

import itertools
import random
import time
from collections import Counter, defaultdict
from contextlib import suppress
from datetime import timedelta

import psycopg
from psycopg.rows import dict_row

import uroad_db
from tests.support.brute_force import name_of, stored_rides
from tests.support.brute_force_run import BruteForceRun
from tests.support.checked_day import stored_cars
from tests.support.gates import PATIENCE_S
from tests.support.service import SOON, insertion, query
from tests.support.towns import at, random_requests
from uroad_db.errors import ConnectionLostError

SLOT = timedelta(hours=5)  # Longer than any request or round trip lasts, so no constraint links two slots.
_REQUESTS_PER_SLOT = 25
_WAVES_MINUTES = (0, 90)
_PEOPLE_PER_PHASE = 20


class Writer:
    """An application that submits, changes, cancels and declines at random, and records what the database confirmed.

    Every operation is safe to repeat, so one that is cut off is repeated until it gets an answer.
    """

    def __init__(self, dsn, town, seed, phase, number, *, imports):
        self.versions = defaultdict(list)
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
        """Submits a driver, a rider, or the two rides of a round trip one after the other."""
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
        self.versions[name].append(request)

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
        """The position of a request: mostly a recent one, which a run may be working on, and sometimes any."""
        back = self._rng.choice([20, 200, len(self._names)])
        return len(self._names) - 1 - self._rng.randrange(min(back, len(self._names)))

    def _execute(self, text, *parameters):
        def attempt():
            if self._connection is None or self._connection.closed:
                self._connection = psycopg.connect(self._dsn, autocommit=True)
            return self._connection.execute(text, parameters)

        return _insisting(attempt)


def _insisting(attempt):
    """Repeats a call until the server is there to answer it."""
    deadline = time.monotonic() + PATIENCE_S
    while True:
        try:
            return attempt()
        except (psycopg.OperationalError, ConnectionLostError) as error:
            # A deadlock is an OperationalError too, and must fail the test.
            if (getattr(error, "sqlstate", None) or "57P").startswith("40") or time.monotonic() > deadline:
                raise
            time.sleep(0.05)


def stored_requests(dsn):
    return {name_of(row): row for view in ("drivers", "riders") for row in query(dsn, f"SELECT * FROM uroad.{view}")}


def active_cars(dsn):
    """The active cars. They and their stops are read in one snapshot, since a watcher may be booking."""
    with psycopg.connect(dsn, row_factory=dict_row) as connection:
        connection.isolation_level = psycopg.IsolationLevel.REPEATABLE_READ
        return stored_cars(lambda text: connection.execute(text).fetchall(), "status = 'active'")


def was_active(booking, when):
    return booking["booked_at"] <= when and (booking["ended_at"] is None or when < booking["ended_at"])


def can_book_more(dsn, versions, cancelled, rules):
    """Whether one car could be booked or grown, or two that serve a round trip between them."""
    cars = active_cars(dsn)
    rules.declined = set(stored_rides(query(dsn, "SELECT * FROM uroad.matches WHERE status = 'declined'")))
    slots = defaultdict(dict)
    for name, (*_, request) in versions.items():
        slots[((request.get("departs_at") or request["earliest_pickup"]) - SOON) // SLOT][name] = request
    for slot in slots.values():
        booked = {driver: car for driver, car in cars.items() if driver in slot}
        run = BruteForceRun(rules, slot.values(), booked, cancelled, horizon=len(slots) * SLOT)
        choices = [(name_of(driver), names) for driver in run.drivers for names in run.choices(driver)]
        if any(run.keeps_round_trips(names) for _, names in choices) or any(
            one_driver != other_driver
            and not one & other
            and run.keeps_round_trips(one | other)
            and not any(run.overlapping(name) & other for name in one)
            for (one_driver, one), (other_driver, other) in itertools.combinations(choices, 2)
        ):
            return True
    return False


def check_requests(dsn, versions, cancelled, bookings):
    stored = stored_requests(dsn)
    active = {b[side] for b in bookings if b["status"] == "active" for side in ("rider_id", "driver_id")}
    assert stored.keys() == versions.keys()
    assert not cancelled & active
    for name, row in stored.items():
        assert {column: row[column] for column in versions[name][-1]} == versions[name][-1]
        assert row["status"] == ("cancelled" if name in cancelled else "matched" if name in active else "open")


def check_bookings(dsn, versions, rules, bookings):
    """Checks that each booking was a candidate when it was made. Returns the versions that it joined, by match_id."""
    changed_at = defaultdict(list)
    for row in query(dsn, "SELECT request_id, replaced_at FROM uroad_private.request WHERE replaced_at IS NOT NULL"):
        changed_at[row["request_id"]].append(row["replaced_at"])
    rules.declined, earlier, booked_on = set(), defaultdict(list), {}
    for booking in bookings:
        pair, booked_at = (booking["rider_id"], booking["driver_id"]), booking["booked_at"]
        rider, driver = (versions[name][sum(when < booked_at for when in changed_at[name])] for name in pair)
        booked_on[booking["match_id"]] = rider, driver
        [stored], alone = stored_rides([booking]).values(), rules.ride(rider, driver)
        assert stored == alone._replace(price=min(stored.price, alone.price))
        assert booking["status"] != "active" or [versions[name][-1] for name in pair] == [rider, driver]

        same_rider, same_driver = ([b for b in earlier[name] if was_active(b, booked_at)] for name in pair)
        assert not same_rider
        assert len(same_driver) < driver["seats"]
        assert all(other["car_id"] == booking["car_id"] for other in same_driver)
        for name in pair:
            earlier[name].append(booking)
        if booking["status"] == "declined":
            rules.declined.add(pair)
    return booked_on


def check_people(dsn, versions, rules, bookings, booked_on):
    """Checks that when each booking was made, its people were nowhere else, and its round trip was whole."""
    of_person, of_rider, rides = defaultdict(list), defaultdict(list), defaultdict(set)
    for booking in bookings:
        of_rider[booking["rider_id"]].append(booking)
        for request in booked_on[booking["match_id"]]:
            if request["person_id"]:
                of_person[request["person_id"]].append((booking, name_of(request), rules.span(request)))
    for theirs in of_person.values():
        for (one, name, span), (later, other_name, other_span) in itertools.combinations(theirs, 2):
            if name != other_name and was_active(one, later["booked_at"]):
                assert min(span[1], other_span[1]) <= max(span[0], other_span[0])

    cancelled_at = {row["rider_id"]: row["cancelled_at"] for row in query(dsn, "SELECT * FROM uroad.rider_outcomes")}
    for name, (request, *_) in versions.items():
        if "round_trip_id" in request:
            rides[request["round_trip_id"]].add(name)
    for ride, other in itertools.chain(*map(itertools.permutations, rides.values())):
        for when in (booking["booked_at"] for booking in of_rider[ride]):
            is_called_off = cancelled_at[other] is not None and cancelled_at[other] < when
            assert is_called_off or any(was_active(booking, when) for booking in of_rider[other])


def check_cars(dsn, versions, rules):
    """Checks that each car has its best plan, unless a rider's next request may have ruled that plan out.

    Returns how many cars there are with each number of riders.
    """
    sizes = Counter()
    for driver_id, (rider_ids, plan) in active_cars(dsn).items():
        riders = [versions[name][-1] for name in rider_ids]
        best = rules.plan(versions[driver_id][-1], riders)
        if len(riders) == 1 or all(rider["dropoff_by"] or not rider["person_id"] for rider in riders):
            assert plan == best
        assert plan.detour_m >= best.detour_m
        assert all(itertools.starmap(rules.may_share, itertools.combinations(riders, 2)))
        sizes[len(riders)] += 1
    return sizes
