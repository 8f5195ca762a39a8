"""Whether a car keeps its limits. The road stages ask it of pairs, and the listing of larger cars.

A car never waits, so its order of stops fixes how long after the departure it reaches each one. Every limit
then bounds the departure from one side, and the car keeps them all if some departure is left.
"""

from collections.abc import Iterable
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from uroad_db.database.arrays import Integers
from uroad_db.matching.model import Drivers, Mask, Riders, Scale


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
    """`drive_ticks` is each car's whole trip, its stops included."""
    departs_at = drivers.departs_at[driver]
    first = drivers.first_departure_ticks[driver]
    last = np.minimum(drivers.last_departure_ticks[driver], drivers.arrives_by_ticks[driver] - drive_ticks)
    short_enough = drive_ticks <= drivers.longest_drive_ticks[driver]
    for rider, pickup_ticks, dropoff_ticks in rides:
        first = np.maximum(first, scale.ticks_between(departs_at, riders.earliest_pickup[rider]) - pickup_ticks)
        last = np.minimum(last, scale.ticks_between(departs_at, riders.latest_pickup[rider]) - pickup_ticks)
        last = np.minimum(last, scale.ticks_between(departs_at, riders.dropoff_by[rider]) - dropoff_ticks)
        short_enough &= dropoff_ticks - pickup_ticks <= riders.longest_ride_ticks[rider]
    return np.asarray(short_enough & (first <= last))
