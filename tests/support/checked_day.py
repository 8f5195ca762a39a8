"""A day lived in a database and in the brute force at once, which are compared after every step."""

import itertools
from collections import Counter, defaultdict

from tests.support.brute_force import Plan, name_of, stored_rides
from tests.support.brute_force_run import BruteForceRun
from tests.support.exact_time import MINUTE, exact, microseconds


def stored_cars(sql, condition, *parameters):
    """The rider ids and the Plan of each car, by driver_id, as uroad.cars and uroad.stops show them."""
    stops = defaultdict(list)
    of_cars = f"SELECT car_id FROM uroad.cars WHERE {condition}"
    for stop in sql(f"SELECT * FROM uroad.stops WHERE car_id IN ({of_cars}) ORDER BY position", *parameters):
        stops[stop["car_id"]].append(stop)
    cars = {}
    for car in sql(f"SELECT * FROM uroad.cars WHERE {condition}", *parameters):
        own = stops[car["car_id"]]
        prices = {stop["rider_id"]: stop["price"] for stop in own if stop["kind"] == "pickup"}
        assert [stop["position"] for stop in own] == list(range(1, 2 * car["riders"] + 1))
        assert car["driver_id"] not in cars
        timed = [(stop["kind"], stop["rider_id"], stop["stop_at"]) for stop in own]
        plan = Plan(car["detour_m"], car["fare"], car["departs_at"], timed, car["arrives_at"], prices)
        cars[car["driver_id"]] = frozenset(prices), plan
    return cars


def is_true(reason, name, run, booked):
    """Whether a rider's reason holds, after a run that newly booked these requests."""
    rules, rider = run.rules, run.requests[name]
    drivers = {driver for other, driver in run.candidates if other == name}
    taken = booked | run.taken
    free = {driver for driver in drivers - taken if not run.is_engaged(driver, booked)}
    on_the_road = [
        driver
        for driver in run.drivers
        if driver["departs_at"] <= rider["latest_pickup"] and driver["arrives_by"] >= rider["earliest_pickup"]
    ]
    origin, destination = rules.ends(rider)
    return {
        "no_trip": origin == destination,
        "price_below_minimum": rider["max_price"] < rules.price(rules.distance_cm[origin][destination]),
        "no_driver_at_that_time": not on_the_road,
        "no_driver_close_enough": on_the_road and not any(rules.fits(rider, driver) for driver in on_the_road),
        "no_driver_fits": on_the_road and not drivers,
        "candidates_taken": drivers and drivers <= taken,
        "candidates_not_free": drivers and not free,
        "person_already_booked": run.is_engaged(name, booked),
        "round_trip_waiting": name in run.waiting,
        "round_trip_incomplete": drivers and any(name in rides and not rides & booked for rides in run.round_trips),
    }[reason]


class CheckedDay:
    """A day whose requests' ids all begin with `prefix`.

    `seen` counts the kinds of event that came up, so that a test can check that its random days covered them.
    """

    def __init__(self, db, sql, rules, prefix, seen: Counter):
        self._db, self._sql, self._rules, self._like, self._seen = db, sql, rules, f"{prefix}%", seen
        self.requests, self.cancelled, self.booked, self._ids = [], set(), {}, {}
        sql("SET TimeZone = UTC")

    def submit(self, requests):
        self._db.add_drivers([request for request in requests if "driver_id" in request])
        self._db.add_riders([request for request in requests if "rider_id" in request])
        self.requests += requests

    def match(self, router, *, dry_run):
        expected, best = self._expected(), self._expected().optimum()
        run = self._db.match(as_of=self._rules.as_of, router=router, dry_run=dry_run)
        cars = stored_cars(self._sql, "run_id = %s", run.run_id) if dry_run else self._active_cars()
        cars = {driver: car for driver, car in cars.items() if car != self.booked.get(driver)}

        assert stored_rides(self._db.candidates(run.run_id)) == expected.candidates
        booked, detour_m = self._check_choice(expected, cars)
        assert expected.score(booked, detour_m) == best
        assert (run.matched, run.total_detour_m, run.cars, run.optimal) == (best.riders, detour_m, len(cars), True)
        assert run.matched_at_most >= run.matched
        reasons = {row["rider_id"]: row["reason"] for row in self._db.unmatched(run.run_id)}
        assert reasons.keys() == set(map(name_of, expected.riders)) - booked
        assert not {name: reason for name, reason in reasons.items() if not is_true(reason, name, expected, booked)}

        self._seen.update([*reasons.values(), *(f"car of {len(riders)}" for riders, _ in cars.values())])
        self._seen.update({"grown car": len(cars.keys() & self.booked.keys()), "stranded ride": best.stranded_rides})
        if not dry_run:
            self.booked |= cars
        self._check_bookings()
        return cars

    def cancel(self, name):
        is_rider = any(request.get("rider_id") == name for request in self.requests)
        (self._db.cancel_rider if is_rider else self._db.cancel_driver)(name)
        self._leave(name)
        self.cancelled.add(name)
        self._check_bookings()

    def decline(self, rider_id):
        self._db.decline(self._ids[rider_id][0])
        self._rules.declined |= {
            (rider_id, driver) for driver, (riders, _) in self.booked.items() if rider_id in riders
        }
        self._leave(rider_id)
        self._check_bookings()

    def keep_apart(self, *people):
        declined = self._db.keep_apart(*people)
        self._rules.kept_apart.add(frozenset(people))
        person = {name_of(request): request.get("person_id") for request in self.requests}
        for driver, (riders, _) in list(self.booked.items()):
            if set(people) <= {person[name] for name in (driver, *riders)}:
                [leaving] = [name for name in riders if self._ids[name][0] in declined]
                assert person[leaving] in people
                declined.remove(self._ids[leaving][0])
                self._rules.declined.add((leaving, driver))
                self._leave(leaving)
                self._seen["parted"] += 1
        assert not declined
        self._check_bookings()

    def _expected(self):
        return BruteForceRun(self._rules, self.requests, self.booked, self.cancelled)

    def _active_cars(self):
        return stored_cars(self._sql, "status = 'active' AND driver_id LIKE %s", self._like)

    def _check_choice(self, expected, cars):
        """Returns the requests that these cars newly book, and the detour that they add."""
        booked, detour_m = set(), 0
        for driver, (riders, plan) in cars.items():
            names = (riders | {driver}) - expected.taken
            assert plan == expected.plan(driver, riders)
            assert not names & booked
            detour_m += expected.choices(expected.requests[driver])[names]
            booked |= names
        assert not any(expected.overlapping(name) & booked for name in booked)
        assert expected.keeps_round_trips(booked)
        return booked, detour_m

    def _leave(self, name):
        self.booked.pop(name, None)
        for driver, (riders, _) in list(self.booked.items()):
            if name in riders:
                del self._ids[name], self.booked[driver]
                if left := riders - {name}:
                    self.booked[driver] = left, self._expected().plan(driver, left)
                    self._seen["planned again"] += 1
        self._ids = {rider: self._ids[rider] for riders, _ in self.booked.values() for rider in riders}

    def _check_bookings(self):
        assert self._active_cars() == self.booked
        matches = self._sql("SELECT * FROM uroad.matches WHERE status = 'active' AND rider_id LIKE %s", self._like)
        requests = {name_of(request): request for request in self.requests}
        for car in self._sql("SELECT * FROM uroad.cars WHERE status = 'active' AND driver_id LIKE %s", self._like):
            alone = self._rules.progress(car["departs_at"]) + self._rules.own_time(requests[car["driver_id"]])
            extra_us = microseconds(car["arrives_at"]) - self._rules.traffic.moment(alone)
            assert abs(exact(car["detour_minutes"]) - extra_us / MINUTE) < 0.006
        assert sorted(m["rider_id"] for m in matches) == sorted(itertools.chain(*(r for r, _ in self.booked.values())))
        for match in matches:
            name, (_, plan) = match["rider_id"], self.booked[match["driver_id"]]
            pair = self._rules.lengths(requests[name], requests[match["driver_id"]])
            times = [plan.departs_at, *(stop_at for _, rider, stop_at in plan.stops if rider == name), plan.arrives_at]
            assert [*stored_rides([match]).values()] == [pair._replace(price=plan.prices[name])]
            assert [match[column] for column in ("departs_at", "pickup_at", "dropoff_at", "driver_arrives_at")] == times
            ids = match["match_id"], match["car_id"]
            assert self._ids.setdefault(name, ids) == ids
