"""The legs between the stops of riders who might share a car. They are measured once, for all drivers."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import TypeAlias

import numpy as np
from numpy.typing import NDArray

from uroad_db.database.arrays import Integers
from uroad_db.matching.cars.limits import may_precede
from uroad_db.matching.cars.offers import Day

# From the nodes at which legs start and end, to their lengths in centimetres and their times.
Measure: TypeAlias = Callable[[Integers, Integers], tuple[Integers, Integers]]

NO_WAY_CM = 2**50  # Longer than any car's route, yet a route's legs still add up within 64 bits.


def number_couples(day: Day, rider: NDArray[np.integer], other: NDArray[np.integer]) -> Integers:
    """A couple is two riders, in either order."""
    return np.asarray(np.minimum(rider, other).astype(np.int64) * len(day.riders) + np.maximum(rider, other))


@dataclass(frozen=True)
class Legs:
    """Both tables are [the end left, the end reached, row], where end 0 is a pickup and end 1 a drop-off.

    They have a row for each couple from its lower rider to its higher, and then one for each the other way.
    """

    day: Day
    couples: Integers
    length_cm: Integers
    time: Integers

    def between(self, rider: NDArray[np.integer], other: NDArray[np.integer]) -> tuple[Integers, Integers]:
        row = np.searchsorted(self.couples, number_couples(self.day, rider, other))
        row += (rider > other) * len(self.couples)
        return self.length_cm.take(row, axis=2), self.time.take(row, axis=2)


def measure_legs(day: Day, couples: Integers, measure: Measure) -> Legs:
    """`couples` are in rising order. A leg that the riders' own limits rule out is not measured."""
    lower, higher = np.divmod(couples, len(day.riders))
    rider, other = np.r_[lower, higher], np.r_[higher, lower]
    needed = may_precede(day.scale, day.riders, rider, other)
    length_cm, time = np.full(needed.shape, NO_WAY_CM), np.zeros(needed.shape, dtype=np.int64)
    if needed.any():
        ends = np.stack([day.riders.origin, day.riders.destination])
        left, reached = np.broadcast_arrays(ends[:, np.newaxis, rider], ends[np.newaxis, :, other])
        length_cm[needed], time[needed] = measure(left[needed], reached[needed])
    return Legs(day, couples, length_cm, time)
