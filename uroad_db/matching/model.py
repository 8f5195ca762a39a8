"""What the steps of a run hand to each other, as parallel arrays.

A *length* is whole centimetres along a shortest route. A *time* is whole units of the run's time metric along a
fastest route: milliseconds of clear time with `roads`, and centimetres again with `flat`. A *moment* is on the
progress scale of sql/schema/21_time.sql. Times and moments meet in *ticks*, which count from the `departs_at` of
the driver in question, so that every rule compares 64-bit integers.
"""

from dataclasses import dataclass, fields
from typing import Any, Self, TypeAlias

import numpy as np
from numpy.typing import NDArray

from uroad_db.database.arrays import Integers

AnyIntegers: TypeAlias = NDArray[np.integer[Any]]
Mask: TypeAlias = NDArray[np.bool_]
Positions: TypeAlias = NDArray[np.intp]

MOST_SEATS = 4
NOBODY = -1  # In place of a rider, a person or a round trip.


@dataclass(frozen=True)
class Columns:
    """Arrays with a row for each of something."""

    def __len__(self) -> int:
        return len(getattr(self, fields(self)[0].name))

    def select(self, rows: Mask | NDArray[np.integer] | slice) -> Self:
        return type(self)(**{column.name: getattr(self, column.name)[rows] for column in fields(self)})

    def followed_by(self, *others: Self) -> Self:
        names = [column.name for column in fields(self)]
        return type(self)(**{name: np.concatenate([getattr(part, name) for part in (self, *others)]) for name in names})


@dataclass(frozen=True)
class Requests(Columns):
    """They are in the order of a hash of their ids, so ties fall the same way however the requests arrived."""

    version: Integers
    origin: Integers  # A node of the network.
    destination: Integers
    trip_cm: Integers
    trip_time: Integers


@dataclass(frozen=True)
class Riders(Requests):
    earliest_pickup: Integers  # These three are moments.
    latest_pickup: Integers
    dropoff_by: Integers
    longest_ride_ticks: Integers  # From reaching the rider to reaching their destination.
    allowance_cm: Integers  # By how much pickup and return may exceed the driver's own trip, at the rider's price.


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
    """Riders with drivers, both as positions in the pool, and the two legs that join their trips."""

    rider: NDArray[np.int32]
    driver: NDArray[np.int32]
    pickup_cm: NDArray[np.int32]
    return_cm: NDArray[np.int32]
    pickup_time: NDArray[np.int32]
    return_time: NDArray[np.int32]

    def detour_cm(self, riders: Riders, drivers: Drivers) -> Integers:  # RENAMED to rules.pair_detour_cm
        return riders.trip_cm[self.rider] + self.pickup_cm + self.return_cm - drivers.trip_cm[self.driver]


@dataclass(frozen=True)
class Cars(Columns):
    """Allowed cars. One that grows a booked car has only its new riders, and only the detour that they add."""

    driver: NDArray[np.int32]
    riders: NDArray[np.int32]  # A row of up to MOST_SEATS positions in rising order, filled up with NOBODY.
    detour_cm: Integers


@dataclass(frozen=True)
class Constraints:
    """What binds one request to others. Here riders and drivers are numbered together, the riders first."""

    # Row by row, a request and a group that it belongs to. Of each group at most one request is booked.
    overlapping_request: Integers
    overlap_group: Integers
    round_trip: Integers  # For each rider, a number that they share with the legs booked all or none; or NOBODY.
    stranded: Mask  # For each rider.
