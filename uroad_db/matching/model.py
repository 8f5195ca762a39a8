"""The arrays that the steps of a run hand to each other.

Every quantity is an integer, so that no rounding can decide whether a limit is kept:

- A *length* (`_cm`) is centimetres along a shortest route.
- A *time* (`_time`) is the cost of a fastest route. It is milliseconds of clear time when `travel_times` is `roads`,
  and centimetres again when it is `flat`.
- A *moment* is a reading on the progress scale of sql/schema/21_time.sql: a clock that slows down with the traffic.
- *Ticks* (`_ticks`) are the unit to which times and moments are both converted, so that they can be compared.
  A driver's departures and arrival are given in ticks after their `departs_at`.
"""

from dataclasses import dataclass, fields
from typing import Any, Self, TypeAlias

import numpy as np
from numpy.typing import NDArray

from uroad_db.database.arrays import Integers

AnyIntegers: TypeAlias = NDArray[np.integer[Any]]
Floats: TypeAlias = NDArray[np.float64]
Mask: TypeAlias = NDArray[np.bool_]
Positions: TypeAlias = NDArray[np.intp]

MOST_SEATS = 4
NOBODY = -1  # Stands for no rider (an empty seat), no driver or no round trip.


@dataclass(frozen=True)
class Columns:
    """A table held as parallel arrays, one for each field."""

    @classmethod
    def pick_from(cls, columns: dict[str, NDArray[Any]]) -> Self:
        """Makes a table from those of the columns that it has fields for."""
        return cls(**{column.name: columns[column.name] for column in fields(cls)})

    def __len__(self) -> int:
        return len(getattr(self, fields(self)[0].name))

    def select(self, rows: Mask | NDArray[np.integer] | slice) -> Self:
        return type(self)(**{column.name: getattr(self, column.name)[rows] for column in fields(self)})

    def followed_by(self, *others: Self) -> Self:
        names = [column.name for column in fields(self)]
        return type(self)(**{name: np.concatenate([getattr(part, name) for part in (self, *others)]) for name in names})


@dataclass(frozen=True)
class Requests(Columns):
    """Requests as parallel arrays, sorted by a hash of their ids so that ties do not depend on arrival order."""

    version: Integers
    origin: Integers  # This and the destination are snapped nodes.
    destination: Integers
    trip_cm: Integers
    trip_time: Integers


@dataclass(frozen=True)
class Riders(Requests):
    earliest_pickup: Integers  # These three are moments.
    latest_pickup: Integers
    dropoff_by: Integers
    longest_ride_ticks: Integers  # From reaching the rider to reaching their destination.
    allowance_cm: Integers  # The rider's price limit as a distance: see sql/schema/22_rules.sql.


@dataclass(frozen=True)
class Drivers(Requests):
    departs_at: Integers  # The moment from which this driver's ticks count.
    first_departure_ticks: Integers
    last_departure_ticks: Integers
    arrives_by_ticks: Integers
    longest_drive_ticks: Integers
    seats: Integers  # From 1 to MOST_SEATS, those already taken included.


@dataclass(frozen=True)
class Pairs(Columns):
    """Pairs of a rider and a driver, both as positions in the pool, with the two legs that join their trips.

    The pickup leads from the driver's origin to the rider's, and the return from the rider's destination to the
    driver's.
    """

    rider: NDArray[np.int32]
    driver: NDArray[np.int32]
    pickup_cm: NDArray[np.int32]
    return_cm: NDArray[np.int32]
    pickup_time: NDArray[np.int32]
    return_time: NDArray[np.int32]


@dataclass(frozen=True)
class Cars(Columns):
    """Allowed cars. A row that grows a booked car has only the new riders, and only the detour that they add."""

    driver: NDArray[np.int32]
    riders: NDArray[np.int32]  # For each car, up to MOST_SEATS positions in rising order, padded with NOBODY.
    detour_cm: Integers

    def count_riders(self, among: Mask | None = None) -> Integers:
        """Returns the number of riders in each car, or of those riders that `among` marks."""
        # An empty seat is -1, so it indexes the added False.
        seats = self.riders != NOBODY if among is None else np.append(among, False)[self.riders]
        return np.asarray(seats.sum(axis=1))

    def holding(self, riders: Mask) -> Mask:
        """Returns whether each car holds any of these riders."""
        return np.asarray(np.append(riders, False)[self.riders].any(axis=1))

    def driver_of_riders(self, rider_count: int) -> Positions:
        """Returns each rider's driver in these cars, or NOBODY."""
        driver = np.full(rider_count + 1, NOBODY)
        driver[self.riders] = self.driver[:, np.newaxis]  # An empty seat is -1, so it writes to the extra entry.
        return driver[:-1]


@dataclass(frozen=True)
class Constraints:
    """The overlaps and round trips that link requests. Riders are numbered first, and drivers after them."""

    # These two are parallel: each entry puts a request in a group. At most one request of a group may be booked.
    overlapping_request: Integers
    overlap_group: Integers
    round_trip: Integers  # For each rider, their round trip's number or NOBODY. Its rides are booked all or none.
    stranded: Mask  # For each rider, whether another ride of their round trip is booked already.
