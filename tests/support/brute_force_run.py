"""A run as the manual states it: who takes part, every allowed car, and the best of all ways to choose among them."""

import itertools
from collections import defaultdict
from datetime import timedelta
from typing import NamedTuple

from tests.support.brute_force import name_of


class Score(NamedTuple):
    stranded_rides: int
    riders: int
    detour_m: object

    @property
    def rank(self):
        return self.stranded_rides, self.riders, -self.detour_m


class BruteForceRun:
    """What one run must do.

    No rider may have a driver's id. `booked` maps each booked driver's id to their riders' ids and their car's Plan.
    """

    def __init__(self, rules, requests, booked=None, cancelled=(), horizon=timedelta(hours=24)):
        self.rules, self.booked = rules, booked or {}
        self.requests = {name_of(request): request for request in requests if name_of(request) not in cancelled}
        self.taken = {name for driver, (riders, _) in self.booked.items() for name in (driver, *riders)}
        self.riders = [
            r for r in self._open("rider_id") if self._in_time(r["earliest_pickup"], r["latest_pickup"], horizon)
        ]
        self.drivers = [
            d
            for d in self._open("driver_id")
            if self._in_time(d["departs_at"], d.get("departs_by") or d["departs_at"], horizon)
        ] + [
            self.requests[driver]
            for driver, (riders, plan) in self.booked.items()
            if len(riders) < self._seats(self.requests[driver]) and plan.departs_at >= rules.as_of
        ]
        self.candidates = rules.candidates(self.riders, self.drivers)
        self.spans = {name: rules.span(request) for name, request in self.requests.items()}
        self.out_by = self._starts_of_next_requests()

        rides = defaultdict(list)
        for request in requests:
            if request.get("round_trip_id"):
                rides[request["person_id"], request["round_trip_id"]].append(name_of(request))
        self.round_trips, self.waiting, self.stranded = [], set(), set()
        for submitted in rides.values():
            left = {name for name in submitted if name in self.requests}
            if left & self.taken:
                self.stranded |= left - self.taken
            elif len(submitted) >= 2 and left <= set(map(name_of, self.riders)):
                self.round_trips.append(left)
            else:
                self.waiting |= left

    def overlapping(self, name):
        """The same person's other requests whose spans overlap this one's."""
        start, end = self.spans[name]
        return {
            other for other in self._others(name) if max(start, self.spans[other][0]) < min(end, self.spans[other][1])
        }

    def is_engaged(self, name, also_booked=frozenset()):
        """Whether the person is not free for this request.

        They may be booked for one that overlaps, or still sit in a shared car, or be stranded with no car to drive.
        """
        start, end = self.spans[name]
        still_aboard = any(
            kind == "dropoff"
            and rider in self._others(name)
            and self.spans[rider][0] < end
            and self.rules.traffic.progress(start) < self.rules.progress(stop_at)
            for _, plan in self.booked.values()
            for kind, rider, stop_at in plan.stops
        )
        hindering = self.taken | also_booked | (self.stranded if "driver_id" in self.requests[name] else set())
        return still_aboard or bool(self.overlapping(name) & hindering)

    def plan(self, driver_id, rider_ids):
        riders = [self.requests[name] for name in rider_ids]
        return self.rules.plan(self.requests[driver_id], riders, self.out_by if len(riders) > 1 else None)

    def allowed_cars(self, driver):
        """The plans of the cars that keep everybody who is booked with this driver, by their new riders' ids."""
        aboard = self.booked[driver["driver_id"]][0] if driver["driver_id"] in self.booked else frozenset()
        riders = [r for r in (*self.riders, *map(self.requests.get, aboard)) if self.rules.ride(r, driver)]
        allowed = {frozenset(): None}
        for size in range(1, self._seats(driver) + 1):
            for group in itertools.combinations(riders, size):
                names = frozenset(map(name_of, group))
                if (
                    all(names - {name} in allowed for name in names)
                    and all(itertools.starmap(self.rules.may_share, itertools.combinations(group, 2)))
                    and (plan := self.plan(driver["driver_id"], names))
                ):
                    allowed[names] = plan
        return {names - aboard: plan for names, plan in allowed.items() if names > aboard}

    def choices(self, driver):
        """What this driver's cars would newly book, with the detour that each adds."""
        name = driver["driver_id"]
        itself, so_far_m = (set(), self.booked[name][1].detour_m) if name in self.booked else ({name}, 0)
        return {
            riders | itself: plan.detour_m - so_far_m
            for riders, plan in self.allowed_cars(driver).items()
            if not riders & self.waiting and not any(map(self.is_engaged, riders | itself))
        }

    def keeps_round_trips(self, names):
        return all(rides <= names or not rides & names for rides in self.round_trips)

    def score(self, names, detour_m):
        return Score(len(names & self.stranded), sum("rider_id" in self.requests[name] for name in names), detour_m)

    def optimum(self):
        """The best Score. It adds one driver at a time, and keeps the least detour for each set of booked requests."""
        clashes = {name: self.overlapping(name) | {name} for name in self.requests}
        least = {frozenset(): 0}
        for driver in self.drivers:
            name = driver["driver_id"]
            # Only the riders count, so a driver is forgotten unless they stand in another request's way.
            forgotten = {name} if clashes[name] == {name} else set()
            before = list(least.items())
            for names, detour_m in self.choices(driver).items():
                in_the_way = set().union(*map(clashes.get, names))
                for so_far, total_m in before:
                    if so_far.isdisjoint(in_the_way):
                        after = (so_far | names) - forgotten
                        least[after] = min(total_m + detour_m, least.get(after, total_m + detour_m))
        scores = (self.score(names, total_m) for names, total_m in least.items() if self.keeps_round_trips(names))
        return max(scores, key=lambda score: score.rank)

    def _open(self, id_column):
        return [request for name, request in self.requests.items() if id_column in request and name not in self.taken]

    def _in_time(self, opens, closes, horizon):
        return closes >= self.rules.as_of and opens <= self.rules.as_of + horizon

    def _seats(self, driver):
        return min(4, driver.get("seats") or 1)

    def _others(self, name):
        person = self.requests[name].get("person_id")
        return [
            other for other, its in self.requests.items() if person and its.get("person_id") == person and other != name
        ]

    def _starts_of_next_requests(self):
        starts = {
            name: [self.spans[other][0] for other in self._others(name) if self.spans[other][0] >= end]
            for name, (_, end) in self.spans.items()
        }
        return {name: min(later) for name, later in starts.items() if later}
