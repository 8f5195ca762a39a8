"""Finds the shortest order of stops that keeps a car's limits, for many cars of one size at once.

All orders are searched, since three riders can keep their limits in an order that no two of them can. The search is a
branch and bound: it adds one stop at a time, and goes on only with the cars for which that order may still be the best.
"""

from collections.abc import Callable
from dataclasses import dataclass
from itertools import permutations
from typing import NamedTuple, TypeAlias

import numpy as np

from uroad_db.database.arrays import Integers
from uroad_db.matching.model import AnyIntegers, Pairs, Positions
from uroad_db.matching.rules import Ride, TimeLimits

# Takes the nodes at which legs start and end, and returns their lengths in centimetres and their times.
Measure: TypeAlias = Callable[[Integers, Integers], tuple[Integers, Integers]]

NO_ROUTE_CM = 2**50  # Longer than any car's route, yet small enough that a sum of them fits 64 bits.


def number_couples(limits: TimeLimits, rider: AnyIntegers, other: AnyIntegers) -> Integers:
    """Returns a number for each couple, which is two riders who might share a car, in either order."""
    return np.asarray(np.minimum(rider, other).astype(np.int64) * len(limits.riders) + np.maximum(rider, other))


@dataclass(frozen=True)
class LegTable:
    """The legs between the stops of each couple of riders. They are measured once, and serve every driver.

    `length_cm` and `time` are indexed [stop left, stop reached, row], where stop 0 is a pickup and stop 1 a drop-off.
    They have a row for each couple from its lower-numbered rider to the higher, and then a row for each the other way.
    """

    limits: TimeLimits
    couples: Integers
    length_cm: Integers
    time: Integers

    def between(self, rider: AnyIntegers, other: AnyIntegers) -> tuple[Integers, Integers]:
        """Returns the lengths and the times from each stop of `rider` to each stop of `other`."""
        row = np.searchsorted(self.couples, number_couples(self.limits, rider, other))
        row += (rider > other) * len(self.couples)
        return self.length_cm.take(row, axis=2), self.time.take(row, axis=2)


def measure_legs(limits: TimeLimits, couples: Integers, measure: Measure) -> LegTable:
    """Measures the legs of these `couples`, which are sorted. It skips any that the riders' limits rule out."""
    lower, higher = np.divmod(couples, len(limits.riders))
    rider, other = np.r_[lower, higher], np.r_[higher, lower]
    needed = limits.may_precede(rider, other)
    length_cm, time = np.full(needed.shape, NO_ROUTE_CM), np.zeros(needed.shape, dtype=np.int64)
    if needed.any():
        ends = np.stack([limits.riders.origin, limits.riders.destination])
        left, reached = np.broadcast_arrays(ends[:, np.newaxis, rider], ends[np.newaxis, :, other])
        length_cm[needed], time[needed] = measure(left[needed], reached[needed])
    return LegTable(limits, couples, length_cm, time)


def shortest_routes_cm(legs: LegTable, seats: list[Pairs]) -> Integers:
    """Returns the length of each car's shortest route that keeps the limits, or NO_ROUTE_CM if none does.

    `seats[n]` has the pair in seat n of every car.
    """
    search = _OrderSearch(legs, seats)
    cars = np.arange(len(seats[0]))
    for seat, seated in enumerate(seats):
        pickup_ticks = seated.pickup_time * np.int64(legs.limits.scale.ticks_per_time)
        search.follow(_PartialRoutes(cars, seated.pickup_cm.astype(np.int64), {2 * seat: pickup_ticks}))
    return search.best_cm


class _PartialRoutes(NamedTuple):
    """Cars that have made the same stops so far. Stop 2n is the pickup of seat n, and 2n + 1 its drop-off."""

    cars: Positions
    length_cm: Integers
    ticks_at: dict[int, Integers]  # From the departure to reaching each stop, in the order of the stops.

    def select(self, rows: Positions) -> "_PartialRoutes":
        return _PartialRoutes(
            self.cars[rows], self.length_cm[rows], {stop: at[rows] for stop, at in self.ticks_at.items()}
        )


class _OrderSearch:
    def __init__(self, legs: LegTable, seats: list[Pairs]) -> None:
        self._limits, self._seats = legs.limits, seats
        riders, stops, cars = legs.limits.riders, 2 * len(seats), len(seats[0])
        self.best_cm = np.full(cars, NO_ROUTE_CM)

        # `_leg` is indexed [from stop, to stop, car]. `_rest` is indexed [stop, car], and has the least that is left
        # from that stop to the driver's destination.
        self._leg_cm, self._leg_ticks = np.zeros((2, stops, stops, cars), dtype=np.int64)
        self._rest_cm, self._rest_ticks = np.zeros((2, stops, cars), dtype=np.int64)
        for seat, other in permutations(range(len(seats)), 2):
            ends = np.s_[2 * seat : 2 * seat + 2, 2 * other : 2 * other + 2]
            self._leg_cm[ends], self._leg_ticks[ends] = legs.between(seats[seat].rider, seats[other].rider)
        for pickup, seated in zip(range(0, stops, 2), seats, strict=True):
            trip_cm, trip_time = riders.trip_cm[seated.rider], riders.trip_time[seated.rider]
            self._leg_cm[pickup, pickup + 1], self._leg_ticks[pickup, pickup + 1] = trip_cm, trip_time
            self._rest_cm[pickup : pickup + 2] = trip_cm + seated.return_cm, seated.return_cm
            self._rest_ticks[pickup : pickup + 2] = trip_time + seated.return_time, seated.return_time
        self._leg_ticks *= legs.limits.scale.ticks_per_time
        self._rest_ticks *= legs.limits.scale.ticks_per_time

    def follow(self, routes: _PartialRoutes) -> None:
        """Tries every way to finish these routes, and lowers `best_cm` wherever one is shorter."""
        here = list(routes.ticks_at)[-1]
        ahead = [stop for stop in range(len(self._rest_cm)) if stop not in routes.ticks_at]
        next_stops = [stop for stop in ahead if stop % 2 == 0 or stop - 1 in routes.ticks_at]

        least_cm = routes.length_cm + _least_left(self._leg_cm, self._rest_cm, here, next_stops, routes.cars)
        routes = routes.select(np.flatnonzero(least_cm < self.best_cm[routes.cars]))
        if len(routes.cars):
            routes = routes.select(self._in_time(routes, here, next_stops, stops_left=len(ahead)))
        if not len(routes.cars):
            return
        cars, length_cm, ticks_at = routes
        if not ahead:
            self.best_cm[cars] = length_cm + self._rest_cm[here][cars]
        leaving_ticks = ticks_at[here] + self._limits.scale.stop_ticks
        for stop in next_stops:
            reached = {stop: leaving_ticks + self._leg_ticks[here, stop][cars]}
            self.follow(_PartialRoutes(cars, length_cm + self._leg_cm[here, stop][cars], ticks_at | reached))

    def _in_time(self, routes: _PartialRoutes, here: int, next_stops: list[int], *, stops_left: int) -> Positions:
        """Returns the rows that would keep the limits if all that is still ahead took the least possible time."""
        limits, (cars, _, ticks_at) = self._limits, routes
        leaving_ticks = ticks_at[here] + limits.scale.stop_ticks
        rides = []
        for pickup in (stop for stop in ticks_at if stop % 2 == 0):
            dropoff_ticks = ticks_at.get(pickup + 1)
            if dropoff_ticks is None:
                dropoff_ticks = leaving_ticks + self._leg_ticks[here, pickup + 1][cars]
            rides.append(Ride(self._seats[pickup // 2].rider[cars], ticks_at[pickup], dropoff_ticks))
        drive_ticks = leaving_ticks + stops_left * limits.scale.stop_ticks
        drive_ticks += _least_left(self._leg_ticks, self._rest_ticks, here, next_stops, cars)
        driver = self._seats[0].driver[cars]
        return np.flatnonzero(limits.kept_by_cars(driver, rides, drive_ticks))


def _least_left(leg: Integers, rest: Integers, here: int, next_stops: list[int], cars: Positions) -> Integers:
    """Returns a lower bound on the rest of each route: the longest way to the end through any one next stop."""
    least: Integers = rest[here][cars]
    for stop in next_stops:
        np.maximum(least, leg[here, stop][cars] + rest[stop][cars], out=least)
    return least
