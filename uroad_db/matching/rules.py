"""The rules of matching, each stated once, on arrays: the detour, the price, who may share, and the limits on time.

sql/schema/22_rules.sql states them for SQL. It also works out each request's own limits, such as a rider's
`allowance_cm`, which arrive here as columns of `Riders` and `Drivers`. The arguments `rider` and `driver` are arrays
of positions in those two, with an entry for each car to test.
"""

from collections.abc import Iterable
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from uroad_db.database.arrays import Integers
from uroad_db.matching.model import AnyIntegers, Drivers, Mask, Pairs, Riders
from uroad_db.travel.terms import Scale


def detour_cm(drivers: Drivers, driver: AnyIntegers, route_cm: Integers) -> Integers:
    """Returns how much longer each car's whole route is than its driver's own trip."""
    return route_cm - drivers.trip_cm[driver]


def pair_detour_cm(riders: Riders, drivers: Drivers, pairs: Pairs) -> Integers:
    """Returns the detour of each pair's car, whose route is the pickup, the rider's trip and the return."""
    return detour_cm(drivers, pairs.driver, riders.trip_cm[pairs.rider] + pairs.pickup_cm + pairs.return_cm)


def is_affordable(
    riders: Riders,
    drivers: Drivers,
    rider: AnyIntegers,
    driver: AnyIntegers,
    pickup_cm: AnyIntegers,
    return_cm: AnyIntegers,
) -> Mask:
    """Returns whether each pair's price is within the rider's `max_price`, as `over_budget_cm` does in SQL."""
    return np.asarray(return_cm <= drivers.trip_cm[driver] + riders.allowance_cm[rider] - pickup_cm)


def may_share(person: Integers, kept_apart: list[tuple[int, int]], rider: AnyIntegers, other: AnyIntegers) -> Mask:
    """Returns whether each two riders may sit in one car: they are different people, and are not kept apart.

    `person` has every rider's person key, or 0 for none. `kept_apart` has pairs of those keys.
    """
    allowed: Mask = (person[rider] != person[other]) | (person[rider] == 0)
    if kept_apart:
        # Keys take all 64 bits, so the people are renumbered from 0 to make two of them fit in one integer.
        people, number = np.unique(np.r_[person, np.ravel(kept_apart)], return_inverse=True)
        first, second = number[len(person) :].reshape(-1, 2).T
        excluded = np.r_[first * len(people) + second, second * len(people) + first]
        allowed &= ~np.isin(number[rider] * len(people) + number[other], excluded)
    return allowed


class Ride(NamedTuple):
    """One rider of each car, with the ticks from the car's departure to reaching their pickup and their drop-off."""

    rider: AnyIntegers
    pickup_ticks: Integers
    dropoff_ticks: Integers


@dataclass(frozen=True)
class TimeLimits:
    """The limits on time of some riders and drivers, and the tests of whether a car keeps them.

    A car never waits, so its order of stops fixes how long after departing it reaches each one. A window or a deadline
    therefore gives an earliest or a latest departure. For example, a car that takes 10 minutes to reach a rider who
    wants 07:30 to 07:40 must leave from 07:20 to 07:30. The car keeps its limits if some departure meets them all.
    """

    scale: Scale
    riders: Riders
    drivers: Drivers

    def kept_by_cars(self, driver: AnyIntegers, rides: Iterable[Ride], drive_ticks: Integers) -> Mask:
        """Returns whether each car keeps the limits. `drive_ticks` is its whole drive, stops included.

        Callers may leave out some rides, or give lower bounds for the drop-offs and the drive. A car that fails then
        would fail with the true figures too, because a pickup is the only thing that can come too early.
        """
        first, last, short_enough = self._departures(driver, rides, drive_ticks)
        return np.asarray(short_enough & (first <= last))

    def kept_by_pairs(self, pairs: Pairs) -> Mask:
        """Returns whether each pair's car keeps the limits with no other rider in it."""
        ride, drive_ticks = self._lone_ride(pairs)
        return self.kept_by_cars(pairs.driver, [ride], drive_ticks)

    def departures_if_shared(self, pairs: Pairs) -> tuple[Integers, Integers]:
        """Returns, for each pair, two bounds between which any larger car with that pair must depart.

        Another rider adds two stops, and can only delay this rider's, by no more than the driver has to spare. If the
        pair has no time for another rider, the first bound is later than the last.
        """
        drivers, driver, two_stops_ticks = self.drivers, pairs.driver, 2 * self.scale.stop_ticks
        ride, drive_ticks = self._lone_ride(pairs)
        drive_ticks = drive_ticks + two_stops_ticks
        _, last, short_enough = self._departures(driver, [ride], drive_ticks)
        longest_ticks = drivers.arrives_by_ticks[driver] - drivers.first_departure_ticks[driver]
        spare_ticks = np.minimum(longest_ticks, drivers.longest_drive_ticks[driver]) - drive_ticks
        delayed = ride._replace(pickup_ticks=ride.pickup_ticks + two_stops_ticks + spare_ticks.clip(min=0))
        first, _, _ = self._departures(driver, [delayed], drive_ticks)
        return np.where(short_enough, first, last + 1), last

    def may_precede(self, rider: AnyIntegers, other: AnyIntegers) -> Mask:
        """Returns whether the riders' own limits let a car stop for `rider` and later for `other`.

        The result is indexed [rider's stop, other's stop, row], where stop 0 is the pickup and stop 1 the drop-off.
        """
        scale, riders = self.scale, self.riders
        deadlines = np.stack([riders.latest_pickup[other], riders.dropoff_by[other]])
        spare_ticks = scale.ticks_between(riders.earliest_pickup[rider], deadlines) - scale.stop_ticks
        return np.stack([spare_ticks >= 0, spare_ticks >= self._direct_ride_ticks(rider)])

    def _direct_ride_ticks(self, rider: AnyIntegers) -> Integers:
        """Returns the ticks from reaching each rider to reaching their destination: one stop, and their own trip."""
        return self.scale.stop_ticks + self.riders.trip_time[rider] * self.scale.ticks_per_time

    def _lone_ride(self, pairs: Pairs) -> tuple[Ride, Integers]:
        """Returns the ride in each pair's car when it has no other rider, and the ticks of that car's whole drive."""
        ticks_per_time = np.int64(self.scale.ticks_per_time)  # This widens the pairs' 32-bit times.
        pickup_ticks = pairs.pickup_time * ticks_per_time
        dropoff_ticks = pickup_ticks + self._direct_ride_ticks(pairs.rider)
        drive_ticks = dropoff_ticks + self.scale.stop_ticks + pairs.return_time * ticks_per_time
        return Ride(pairs.rider, pickup_ticks, dropoff_ticks), drive_ticks

    def _departures(
        self, driver: AnyIntegers, rides: Iterable[Ride], drive_ticks: Integers
    ) -> tuple[Integers, Integers, Mask]:
        """Returns each car's first and last possible departure, and whether its drive and rides are short enough."""
        scale, riders, drivers = self.scale, self.riders, self.drivers
        departs_at = drivers.departs_at[driver]
        first = drivers.first_departure_ticks[driver]
        last = np.minimum(drivers.last_departure_ticks[driver], drivers.arrives_by_ticks[driver] - drive_ticks)
        short_enough = drive_ticks <= drivers.longest_drive_ticks[driver]
        for rider, pickup_ticks, dropoff_ticks in rides:
            first = np.maximum(first, scale.ticks_between(departs_at, riders.earliest_pickup[rider]) - pickup_ticks)
            last = np.minimum(last, scale.ticks_between(departs_at, riders.latest_pickup[rider]) - pickup_ticks)
            last = np.minimum(last, scale.ticks_between(departs_at, riders.dropoff_by[rider]) - dropoff_ticks)
            short_enough &= dropoff_ticks - pickup_ticks <= riders.longest_ride_ticks[rider]
        return first, last, short_enough
