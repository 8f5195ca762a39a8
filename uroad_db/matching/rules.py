"""Whether a car keeps its limits. The road stages ask it of pairs, and the listing of larger cars.

A car never waits, so its order of stops fixes how long after the departure it reaches each one. Every limit
then bounds the departure from one side, and the car keeps them all if some departure is left.
"""

from collections.abc import Iterable
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from uroad_db.database.arrays import Integers
from uroad_db.matching.model import Drivers, Mask, Riders
from uroad_db.travel.terms import Scale


@dataclass(frozen=True)
class TimeLimits:
    """The requests that cars are made of."""

    scale: Scale
    riders: Riders
    drivers: Drivers


class Ride(NamedTuple):
    """One seat of each of many cars: who has it, and the ticks from the departure to reaching their two ends."""

    rider: NDArray[np.integer]
    pickup_ticks: Integers
    dropoff_ticks: Integers


def keeps_limits(
    scale: Scale,
    riders: Riders,
    drivers: Drivers,
    driver: NDArray[np.integer],
    rides: Iterable[Ride],
    drive_ticks: Integers,
) -> Mask:
    """`drive_ticks` is each car's whole trip, its stops included.

    Only a pickup can come too soon. So a car that fails with some rides left out, or with lower bounds for its
    drop-offs and its drive, fails with the true figures too.
    """
    first, last, short_enough = _find_departures(scale, riders, drivers, driver, rides, drive_ticks)
    return np.asarray(short_enough & (first <= last))


def widest_departures(
    scale: Scale, riders: Riders, drivers: Drivers, driver: NDArray[np.integer], ride: Ride, drive_ticks: Integers
) -> tuple[Integers, Integers]:
    """Given cars of one, bound the first and last departure of any car in which a second rider joins them.

    Other riders only make every stop later, and by no more than the driver has to spare.
    """
    drive_ticks = drive_ticks + 2 * scale.stop_ticks
    _, last, short_enough = _find_departures(scale, riders, drivers, driver, [ride], drive_ticks)
    longest_ticks = drivers.arrives_by_ticks[driver] - drivers.first_departure_ticks[driver]
    spare_ticks = np.minimum(longest_ticks, drivers.longest_drive_ticks[driver]) - drive_ticks
    delayed = ride._replace(pickup_ticks=ride.pickup_ticks + 2 * scale.stop_ticks + spare_ticks.clip(min=0))
    first, _, _ = _find_departures(scale, riders, drivers, driver, [delayed], drive_ticks)
    return np.where(short_enough, first, last + 1), last


def may_precede(scale: Scale, riders: Riders, rider: NDArray[np.integer], other: NDArray[np.integer]) -> Mask:
    """Whether any car could stop for `rider` and later for `other`: [the rider's end, the other's end, row].

    End 0 is the pickup, and end 1 the drop-off.
    """
    ride_ticks = scale.stop_ticks + riders.trip_time[rider] * scale.ticks_per_time
    deadlines = np.stack([riders.latest_pickup[other], riders.dropoff_by[other]])
    spare_ticks = scale.ticks_between(riders.earliest_pickup[rider], deadlines) - scale.stop_ticks
    return np.stack([spare_ticks >= 0, spare_ticks >= ride_ticks])


def _find_departures(
    scale: Scale,
    riders: Riders,
    drivers: Drivers,
    driver: NDArray[np.integer],
    rides: Iterable[Ride],
    drive_ticks: Integers,
) -> tuple[Integers, Integers, Mask]:
    """Return each car's first and last departure, and whether it keeps the limits that no departure changes."""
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
