"""The two road stages, for pairs that survived the screen."""

import time
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from uroad_db.database.arrays import Integers
from uroad_db.database.connections import Connection
from uroad_db.matching.pool import Pool
from uroad_db.matching.search.screen import Screened
from uroad_db.routing.router import Router


class DetourTable(NamedTuple):
    """The candidates, as parallel arrays. Riders and drivers are positions in the pool."""

    rider: NDArray[np.int32]
    driver: NDArray[np.int32]
    pickup_cm: NDArray[np.int32]
    return_cm: NDArray[np.int32]

    def detour_cm(self, pool: Pool) -> Integers:
        shared_cm = pool.riders.trip_cm[self.rider] + self.pickup_cm + self.return_cm
        return np.asarray(shared_cm - pool.drivers.trip_cm[self.driver], dtype=np.int64)


class Part(NamedTuple):
    """The outcome for `riders`. The two counts have an entry for every rider of the pool."""

    table: DetourTable
    after_euclid: Integers
    after_pickup: Integers
    riders: NDArray[np.intp]
    any_close: NDArray[np.bool_]
    underpriced: NDArray[np.bool_]
    seconds: dict[str, float]


def drive(connection: Connection, router: Router, pool: Pool, pairs: Screened) -> Part:
    """One search for each rider's pickups, and one for the returns."""
    riders, drivers = pool.riders, pool.drivers
    started = time.perf_counter()
    pickup_cm = router.distances_cm(
        connection, riders.origin[pairs.rider], drivers.origin[pairs.driver], backwards=True
    )
    kept = np.flatnonzero((pickup_cm >= pairs.least_pickup_cm) & (pickup_cm <= pairs.greatest_pickup_cm))
    rider, driver, pickup_cm = pairs.rider[kept], pairs.driver[kept], pickup_cm[kept]
    picked_up = time.perf_counter()

    return_cm = router.distances_cm(connection, riders.destination[rider], drivers.destination[driver])
    fits = pickup_cm + return_cm <= pairs.greatest_legs_cm[kept]
    return Part(
        DetourTable(*(column[fits].astype(np.int32) for column in (rider, driver, pickup_cm, return_cm))),
        np.bincount(pairs.rider, minlength=len(riders)),
        np.bincount(rider, minlength=len(riders)),
        pairs.riders,
        pairs.any_close,
        pairs.underpriced,
        {"pickup": picked_up - started, "return": time.perf_counter() - picked_up},
    )
