"""The stages `pickup` and `return`, which test the pairs that survived pruning against real roads.

Each pair starts with lower bounds for its two legs, from the straight line and the landmarks. Each stage measures one
leg, and drops the pairs that then break a rule. It measures the length before the time, because a pair that is too
expensive needs no second search.
"""

import time
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from uroad_db.database.arrays import Integers
from uroad_db.database.connections import Connection
from uroad_db.matching.model import Pairs, Positions
from uroad_db.matching.pool import Pool
from uroad_db.matching.rules import TimeLimits, is_affordable
from uroad_db.routing.graph import LENGTH
from uroad_db.routing.landmarks import Landmarks
from uroad_db.routing.navigator import Navigator
from uroad_db.travel.terms import Terms


class RoadResult(NamedTuple):
    candidates: Pairs
    after_pickup: Integers  # For every rider of the pool, how many of these pairs passed the pickup stage.
    seconds: dict[str, float]


@dataclass(frozen=True)
class RoadStages:
    connection: Connection
    navigator: Navigator
    terms: Terms
    pool: Pool
    landmarks: Landmarks | None

    def drive(self, rider: Positions, driver: Positions) -> RoadResult:
        """Takes these pairs of positions in the pool through both stages."""
        started = time.perf_counter()
        picked_up = self._pickup_stage(rider.astype(np.int32), driver.astype(np.int32))
        between = time.perf_counter()
        candidates = self._return_stage(picked_up)
        seconds = {"pickup": between - started, "return": time.perf_counter() - between}
        return RoadResult(candidates, np.bincount(picked_up.rider, minlength=len(self.pool.riders)), seconds)

    def _pickup_stage(self, rider: NDArray[np.int32], driver: NDArray[np.int32]) -> Pairs:
        """Returns the pairs that keep the rules with the pickup measured, and the return still a lower bound."""
        pool, riders, drivers = self.pool, self.pool.riders, self.pool.drivers
        return_cm = np.zeros(len(rider), dtype=np.int64)
        if self.landmarks:
            return_cm = self.landmarks.least_cm(riders.destination[rider], drivers.destination[driver])
            least_pickup_cm = self.landmarks.least_cm(drivers.origin[driver], riders.origin[rider])
            kept = is_affordable(riders, drivers, rider, driver, least_pickup_cm, return_cm)
            rider, driver, return_cm = rider[kept], driver[kept], return_cm[kept]

        offset_cm = pool.rider_details.destination_cm[rider] - pool.driver_details.destination_cm[driver]
        straight_cm = np.ceil(np.sqrt(np.einsum("ij,ij->i", offset_cm, offset_cm))).astype(np.int64)
        return_cm = np.maximum(return_cm, straight_cm)
        time_per_cm = self.terms.least_time_per_cm
        return_time = (return_cm * time_per_cm.numerator // time_per_cm.denominator).astype(np.int32)

        pickup_cm = self._measure_pickups(LENGTH, rider, driver)
        # The pickup's length also serves as its time, unless travel times follow the roads.
        pairs = self._affordable(Pairs(rider, driver, pickup_cm, return_cm.astype(np.int32), pickup_cm, return_time))
        if self.terms.follows_roads:
            pairs = replace(pairs, pickup_time=self._measure_pickups(self.terms.time_metric, pairs.rider, pairs.driver))
        return self._in_time(pairs)

    def _return_stage(self, pairs: Pairs) -> Pairs:
        return_cm = self._measure_returns(LENGTH, pairs)
        pairs = self._affordable(replace(pairs, return_cm=return_cm, return_time=return_cm))
        if self.terms.follows_roads:
            pairs = replace(pairs, return_time=self._measure_returns(self.terms.time_metric, pairs))
        return self._in_time(pairs)

    def _measure_pickups(self, metric: int, rider: NDArray[np.int32], driver: NDArray[np.int32]) -> NDArray[np.int32]:
        hubs, spokes = self.pool.riders.origin[rider], self.pool.drivers.origin[driver]
        return self.navigator.costs(self.connection, metric, hubs, spokes, backwards=True).astype(np.int32)

    def _measure_returns(self, metric: int, pairs: Pairs) -> NDArray[np.int32]:
        hubs, spokes = self.pool.riders.destination[pairs.rider], self.pool.drivers.destination[pairs.driver]
        return self.navigator.costs(self.connection, metric, hubs, spokes).astype(np.int32)

    def _affordable(self, pairs: Pairs) -> Pairs:
        riders, drivers = self.pool.riders, self.pool.drivers
        return pairs.select(is_affordable(riders, drivers, pairs.rider, pairs.driver, pairs.pickup_cm, pairs.return_cm))

    def _in_time(self, pairs: Pairs) -> Pairs:
        return pairs.select(TimeLimits(self.terms.scale, self.pool.riders, self.pool.drivers).kept_by_pairs(pairs))
