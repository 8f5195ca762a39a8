"""Small random days as arrays, and their allowed cars by trying every order of every set of riders."""

from dataclasses import dataclass
from functools import cache
from itertools import combinations, pairwise, permutations, product

import numpy as np
from scipy.sparse.csgraph import floyd_warshall

from uroad_db.feedback import Feedback
from uroad_db.matching.cars.listing import list_cars
from uroad_db.matching.model import NOBODY, Drivers, Pairs, Riders
from uroad_db.travel.terms import NO_LIMIT, Scale


@dataclass
class DayOfRequests:
    scale: Scale
    riders: Riders
    drivers: Drivers
    length: np.ndarray  # From each place to each other.
    time: np.ndarray
    apart: np.ndarray  # For each two riders.
    booked_with: np.ndarray  # For each rider, a driver or NOBODY.
    booked_detour_cm: np.ndarray

    def pairs(self, rider, driver):
        riders, drivers = self.riders, self.drivers
        legs = (drivers.origin[driver], riders.origin[rider]), (riders.destination[rider], drivers.destination[driver])
        columns = rider, driver, *(table[leg] for table in (self.length, self.time) for leg in legs)
        return Pairs(*(np.asarray(column, dtype=np.int32) for column in columns))

    def candidates(self):
        rows = [
            (rider, driver)
            for rider, driver in product(range(len(self.riders)), range(len(self.drivers)))
            if self.booked_with[rider] == driver
            or (self.booked_with[rider] == NOBODY and self.least_detour_cm(driver, [rider]) is not None)
        ]
        return self.pairs(*np.array(rows, dtype=int).reshape(-1, 2).T)

    def listing(self, pairs, most_cars=10**6, measure=None):
        return list_cars(
            self.scale,
            self.riders,
            self.drivers,
            pairs,
            aboard=self.booked_with[pairs.rider] == pairs.driver,
            booked_detour_cm=self.booked_detour_cm,
            may_share=lambda rider, other: ~self.apart[rider, other],
            measure=measure or (lambda start, end: (self.length[start, end], self.time[start, end])),
            most_cars=most_cars,
            feedback=Feedback(),
        )

    def allowed_cars(self):
        cars = {}
        for driver in range(len(self.drivers)):
            aboard = set(np.flatnonzero(self.booked_with == driver).tolist())
            riders = np.flatnonzero(np.isin(self.booked_with, [driver, NOBODY])).tolist()
            allowed = {()}
            for size in range(1, self.drivers.seats[driver] + 1):
                for car in combinations(riders, size):
                    if not allowed.issuperset(combinations(car, size - 1)) or self.apart[np.ix_(car, car)].any():
                        continue
                    if (detour_cm := self.least_detour_cm(driver, car)) is not None:
                        allowed.add(car)
                        if aboard < set(car):
                            cars[driver, tuple(sorted(set(car) - aboard))] = detour_cm - self.booked_detour_cm[driver]
        return cars

    def least_detour_cm(self, driver, car):
        scale, length, time = self.scale, self.length.tolist(), self.time.tolist()
        own, seats = _row(self.drivers, driver), [_row(self.riders, rider) for rider in car]
        detours_cm = []
        for order in _orders(len(car)):
            places = [own["origin"], *(seats[seat][end] for seat, end in order), own["destination"]]
            ticks, at = -scale.stop_ticks, {}
            for stop, (start, end) in zip([*order, "end"], pairwise(places), strict=True):
                at[stop] = ticks = ticks + scale.stop_ticks + time[start][end] * scale.ticks_per_time
            zero = own["departs_at"] * scale.ticks_per_progress
            not_before, not_after = [own["first_departure_ticks"]], [own["last_departure_ticks"]]
            not_after.append(own["arrives_by_ticks"] - at["end"])
            fine = at["end"] <= own["longest_drive_ticks"]
            for seat, rider in enumerate(seats):
                pickup, dropoff = at[seat, "origin"], at[seat, "destination"]
                not_before.append(rider["earliest_pickup"] * scale.ticks_per_progress - zero - pickup)
                not_after.append(rider["latest_pickup"] * scale.ticks_per_progress - zero - pickup)
                not_after.append(rider["dropoff_by"] * scale.ticks_per_progress - zero - dropoff)
                fine &= dropoff - pickup <= rider["longest_ride_ticks"]
            if fine and max(not_before) <= min(not_after):
                detours_cm.append(sum(length[start][end] for start, end in pairwise(places)) - own["trip_cm"])
        return min(detours_cm, default=None)


def _row(columns, row):
    return {name: int(column[row]) for name, column in vars(columns).items()}


@cache
def _orders(riders):
    stops = list(product(range(riders), ["origin", "destination"]))
    return [
        order
        for order in permutations(stops)
        if all(order.index((seat, "origin")) < order.index((seat, "destination")) for seat in range(riders))
    ]


def random_day(seed, riders=6, drivers=3):
    """Its numbers are small, so that many cars are exactly on a limit and many orders tie."""
    rng = np.random.default_rng(seed)
    places, slack = rng.integers(3, 9), rng.integers(8, 30)
    length, time = (floyd_warshall(rng.integers(1, most, (places, places))).astype(np.int64) for most in (30, 8))
    scale = Scale(ticks_per_progress=2, ticks_per_time=2, stop_ticks=int(rng.integers(0, 3)))

    def trips(count):
        origin = rng.integers(0, places, count)
        destination = (origin + rng.integers(1, places, count)) % places
        return np.arange(count), origin, destination, length[origin, destination], time[origin, destination]

    def limit(least):
        return np.where(rng.random(len(least)) < 0.3, NO_LIMIT, least + rng.integers(0, 2 * slack, len(least)))

    trip, opens = trips(riders), 1000 + rng.integers(0, 12, riders)
    closes, longest = opens + rng.integers(0, slack, riders), limit(scale.stop_ticks + 2 * trip[-1])
    all_riders = Riders(*trip, opens, closes, limit(opens + trip[-1]), longest, np.zeros(riders, dtype=int))
    trip, first = trips(drivers), rng.integers(0, 4, drivers)
    departures = 1000 + rng.integers(-4, 4, drivers), first, first + rng.integers(0, 2 * slack, drivers)
    limits = limit(2 * trip[-1] + 3 * slack), limit(2 * trip[-1] + slack)
    all_drivers = Drivers(*trip, *departures, *limits, rng.choice([1, 2, 3, 4, 4], drivers))

    apart = np.triu(rng.random((riders, riders)) < 0.05, 1)
    booked_with, booked_detour_cm = np.full(riders, NOBODY), np.zeros(drivers, dtype=int)
    if rng.random() < 0.4:
        booked_with[rng.choice(riders, min(rng.integers(1, 3), all_drivers.seats[0]), replace=False)] = 0
        booked_detour_cm[0] = rng.integers(0, 40)
    return DayOfRequests(scale, all_riders, all_drivers, length, time, apart | apart.T, booked_with, booked_detour_cm)


def crowded_street(riders, drivers, seats=4):
    """Everybody lives along one street that leads to one workplace, and anybody can ride with anybody."""
    rng = np.random.default_rng(0)
    along = np.r_[rng.integers(0, 1000, riders + drivers), 10_000]
    length = np.abs(along[:, np.newaxis] - along)

    def trips(homes):
        return homes, homes, np.full(len(homes), len(along) - 1), length[homes, -1], length[homes, -1]

    def constant(count, *values):
        return [np.full(count, value) for value in values]

    return DayOfRequests(
        Scale(1, 1, 10),
        Riders(*trips(np.arange(riders)), *constant(riders, 0, 10**6, NO_LIMIT, 10**6, 0)),
        Drivers(*trips(riders + np.arange(drivers)), *constant(drivers, 0, 0, 1000, 10**6, NO_LIMIT, seats)),
        length,
        length,
        np.zeros((riders, riders), dtype=bool),
        np.full(riders, NOBODY),
        np.zeros(drivers, dtype=int),
    )


def as_dict(cars):
    found = {
        (driver, tuple(rider for rider in riders if rider != NOBODY)): detour_cm
        for driver, riders, detour_cm in zip(*(column.tolist() for column in vars(cars).values()), strict=True)
    }
    assert len(found) == len(cars)
    return found
