"""The two road stages, for pairs that survived the screen.

A pair starts with its legs as short and as quick as a straight line and the landmarks allow. Each stage puts the
truth in place of one of them, and drops the pairs that then break a rule. The length comes first, since the price
may spare the search for the time.
"""

import time
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from uroad_db.database.arrays import Integers
from uroad_db.database.connections import Connection
from uroad_db.matching.model import Mask, Pairs, Positions
from uroad_db.matching.pool import Pool
from uroad_db.matching.rules import Ride, keeps_limits
from uroad_db.routing.graph import LENGTH
from uroad_db.routing.landmarks import Landmarks
from uroad_db.routing.navigator import Navigator
from uroad_db.travel.terms import Terms


class RoadResult(NamedTuple):
    candidates: Pairs
    after_pickup: Integers  # For every rider of the pool.
    seconds: dict[str, float]


@dataclass(frozen=True)
class RoadStages:
    connection: Connection
    navigator: Navigator
    terms: Terms
    pool: Pool
    landmarks: Landmarks | None

    def drive(self, rider: Positions, driver: Positions) -> RoadResult:
        started = time.perf_counter()
        picked_up = self._pickup_stage(rider.astype(np.int32), driver.astype(np.int32))
        between = time.perf_counter()
        candidates = self._return_stage(picked_up)
        seconds = {"pickup": between - started, "return": time.perf_counter() - between}
        return RoadResult(candidates, np.bincount(picked_up.rider, minlength=len(self.pool.riders)), seconds)

    def _pickup_stage(self, rider: NDArray[np.int32], driver: NDArray[np.int32]) -> Pairs:
        pool, least = self.pool, self.terms.least_time_per_cm
        riders, drivers, return_cm = pool.riders, pool.drivers, np.zeros(len(rider), dtype=np.int64)
        if self.landmarks:
            return_cm = self.landmarks.least_cm(riders.destination[rider], drivers.destination[driver])
            legs_cm = self.landmarks.least_cm(drivers.origin[driver], riders.origin[rider]) + return_cm
            may_do = legs_cm <= self._affordable_legs_cm(rider, driver)
            rider, driver, return_cm = rider[may_do], driver[may_do], return_cm[may_do]
        straight = pool.of_riders.destination_cm[rider] - pool.of_drivers.destination_cm[driver]
        return_cm = np.maximum(return_cm, np.ceil(np.sqrt(np.einsum("ij,ij->i", straight, straight))).astype(np.int64))
        return_time = (return_cm * least.numerator // least.denominator).astype(np.int32)
        pickup_cm = self._pickups(LENGTH, rider, driver)
        pairs = Pairs(rider, driver, pickup_cm, return_cm.astype(np.int32), pickup_cm, return_time)
        pairs = pairs.select(self._is_affordable(pairs))
        if self.terms.follows_roads:
            pairs = replace(pairs, pickup_time=self._pickups(self.terms.time_metric, pairs.rider, pairs.driver))
        return pairs.select(self._is_in_time(pairs))

    def _return_stage(self, pairs: Pairs) -> Pairs:
        return_cm = self._returns(LENGTH, pairs)
        pairs = replace(pairs, return_cm=return_cm, return_time=return_cm)
        pairs = pairs.select(self._is_affordable(pairs))
        if self.terms.follows_roads:
            pairs = replace(pairs, return_time=self._returns(self.terms.time_metric, pairs))
        return pairs.select(self._is_in_time(pairs))

    def _pickups(self, metric: int, rider: NDArray[np.int32], driver: NDArray[np.int32]) -> NDArray[np.int32]:
        hubs, spokes = self.pool.riders.origin[rider], self.pool.drivers.origin[driver]
        return self.navigator.costs(self.connection, metric, hubs, spokes, backwards=True).astype(np.int32)

    def _returns(self, metric: int, pairs: Pairs) -> NDArray[np.int32]:
        hubs, spokes = self.pool.riders.destination[pairs.rider], self.pool.drivers.destination[pairs.driver]
        return self.navigator.costs(self.connection, metric, hubs, spokes).astype(np.int32)

    def _affordable_legs_cm(self, rider: NDArray[np.int32], driver: NDArray[np.int32]) -> Integers:
        return self.pool.drivers.trip_cm[driver] + self.pool.riders.allowance_cm[rider]

    def _is_affordable(self, pairs: Pairs) -> Mask:
        return np.asarray(pairs.return_cm <= self._affordable_legs_cm(pairs.rider, pairs.driver) - pairs.pickup_cm)

    def _is_in_time(self, pairs: Pairs) -> Mask:
        riders, scale = self.pool.riders, self.terms.scale
        pickup_ticks = pairs.pickup_time.astype(np.int64) * scale.ticks_per_time
        dropoff_ticks = pickup_ticks + scale.stop_ticks + riders.trip_time[pairs.rider] * scale.ticks_per_time
        drive_ticks = dropoff_ticks + scale.stop_ticks + pairs.return_time.astype(np.int64) * scale.ticks_per_time
        ride = Ride(pairs.rider, pickup_ticks, dropoff_ticks)
        return keeps_limits(scale, riders, self.pool.drivers, pairs.driver, [ride], drive_ticks)
