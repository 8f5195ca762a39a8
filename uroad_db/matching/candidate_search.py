"""Finds a run's candidates, by taking batches of riders through pruning and the road stages in parallel.

It also counts the funnel: how many drivers each rider has left after each stage.
"""

import time
from collections import Counter
from collections.abc import Callable, Iterator
from dataclasses import dataclass, field
from functools import partial
from typing import NamedTuple, Self

import numpy as np

from uroad_db.database.arrays import Integers
from uroad_db.database.connections import Connection
from uroad_db.database.workers import Replicas, Workers
from uroad_db.errors import UroadError
from uroad_db.feedback import counted
from uroad_db.matching.model import Mask, Pairs, Positions
from uroad_db.matching.pool import Pool, RunOptions
from uroad_db.matching.pruning import PrunedRider, PruningResult, prune, pruning_parameters, surviving_pairs
from uroad_db.matching.road_stages import RoadResult, RoadStages
from uroad_db.routing.landmarks import Landmarks
from uroad_db.routing.navigator import MapParts, Navigator

STAGES = ("time", "euclid", "pickup", "return")
RIDERS_PER_BATCH = 500  # Each batch fetches and groups the drivers anew, so small ones waste time.
_NO_PAIRS = Pairs(*np.zeros((6, 0), dtype=np.int32))


class BatchResult(NamedTuple):
    """The counts and candidates for the riders of one pruning query."""

    pruned: PruningResult  # With each rider's `survivors` emptied, because there are too many to keep.
    parts: list[RoadResult]


@dataclass
class Funnel:
    """How each rider of the pool fared in each stage, and how long the stages took."""

    after_time: Integers  # These three count the drivers left after a stage.
    after_euclid: Integers
    after_pickup: Integers
    any_on_the_road: Mask  # Whether any driver's span meets the rider's window.
    any_close: Mask  # For this and the next, see PrunedRider.
    underpriced: Mask
    stage_seconds: dict[str, float]
    batches_by_server: Counter[str] = field(default_factory=Counter)

    @classmethod
    def start(cls, pool: Pool) -> Self:
        """Returns a funnel with only the time stage counted.

        That stage's range query serves a whole batch of riders at once, so it cannot count for each of them.
        """
        riders, drivers = pool.rider_details, pool.driver_details
        left_in_time = np.searchsorted(np.sort(drivers.starts_us), riders.ends_us, side="right")
        arrived_too_early = np.searchsorted(np.sort(drivers.ends_us), riders.starts_us, side="left")
        return cls(
            after_time=left_in_time,
            after_euclid=np.zeros_like(left_in_time),
            after_pickup=np.zeros_like(left_in_time),
            any_on_the_road=left_in_time > arrived_too_early,
            any_close=np.zeros(len(riders), dtype=np.bool_),
            underpriced=np.zeros(len(riders), dtype=np.bool_),
            stage_seconds=dict.fromkeys(STAGES, 0.0),
        )

    def add(self, pool: Pool, result: BatchResult) -> None:
        rows = result.pruned.riders
        riders = pool.find_riders([row.version for row in rows])
        self.after_euclid[riders] = [row.after_euclid for row in rows]
        self.any_close[riders] = [row.any_close for row in rows]
        self.underpriced[riders] = [row.underpriced for row in rows]
        for part in result.parts:
            self.after_pickup += part.after_pickup
        for seconds in (result.pruned.seconds, *(part.seconds for part in result.parts)):
            for stage, spent_s in seconds.items():
                self.stage_seconds[stage] += spent_s

    def apportion_seconds(self, elapsed_s: float) -> None:
        """Scales the stages' seconds to add up to the elapsed time, since workers ran them side by side."""
        worked_s = sum(self.stage_seconds.values()) or 1
        self.stage_seconds = {stage: elapsed_s * spent_s / worked_s for stage, spent_s in self.stage_seconds.items()}


class SearchResult(NamedTuple):
    candidates: Pairs
    funnel: Funnel


def search(
    navigator: Navigator,
    options: RunOptions,
    pool: Pool,
    landmarks: Landmarks | None,
    replicas: Replicas,
    on_batch: Callable[[Pairs, bool], None] = lambda candidates, more_to_come: None,
) -> SearchResult:
    """Returns the pool's candidates, and the funnel that led to them.

    `on_batch` is called with the candidates of each finished batch, and with whether more batches are to come.
    """
    started = time.perf_counter()
    funnel, found = Funnel.start(pool), []
    riders = np.flatnonzero(pool.riders.origin != pool.riders.destination)  # A rider with no trip takes no car.
    if not len(riders):
        return SearchResult(_NO_PAIRS, funnel)

    navigator.warn_if_long(f"Searching for {counted(len(riders), 'rider')}", 2 * len(riders))
    navigator.prepare(options.terms.time_metric)
    servers = max(1, len(replicas.dsns))
    parameters = pruning_parameters(pool, options, navigator.jobs * servers)
    batches = _batches(navigator, pool, riders, servers)

    def search_batch(map_parts: MapParts, connection: Connection, batch: Positions) -> list[BatchResult]:
        stages = RoadStages(connection, navigator, options.terms, pool, landmarks)
        results = []
        for pruned in prune(connection, pool, parameters, batch):
            parts = _in_parts(pruned.riders, navigator.router.pairs_per_call)
            road_results = list(map_parts(lambda rows: stages.drive(*surviving_pairs(pool, rows)), parts))
            counts = [row._replace(survivors=b"") for row in pruned.riders]
            results.append(BatchResult(pruned._replace(riders=counts), road_results))
            if sum(len(part.candidates) for result in results for part in result.parts) > options.max_candidates:
                break  # The run is about to be refused.
        return results

    with (
        navigator.database.feedback.progress("Searching", len(riders), "riders") as advance,
        navigator.sharing_cores() as map_parts,
        Workers(navigator.database, batches, partial(search_batch, map_parts), navigator.jobs, replicas) as workers,
    ):
        for batch, results in workers:
            for result in results:
                funnel.add(pool, result)
            found.append(_NO_PAIRS.followed_by(*(part.candidates for result in results for part in result.parts)))
            _refuse_if_too_many(sum(map(len, found)), options)
            advance(len(batch))
            on_batch(found[-1], len(found) < len(batches))
    funnel.apportion_seconds(time.perf_counter() - started)
    funnel.batches_by_server = workers.batches_by_server
    return SearchResult(Pairs.followed_by(*found), funnel)


def _batches(navigator: Navigator, pool: Pool, riders: Positions, servers: int) -> list[Positions]:
    """Splits the riders into batches, by pickup window where the router has no better order.

    Riders with similar windows want the same drivers, so pruning such a batch fetches fewer.
    """
    windows_us = (pool.rider_details.starts_us + pool.rider_details.ends_us)[riders]
    trips = pool.riders.origin[riders], pool.riders.destination[riders]
    return [riders[batch] for batch in navigator.batches(*trips, windows_us, most=RIDERS_PER_BATCH, servers=servers)]


def _in_parts(rows: list[PrunedRider], pairs_per_part: int) -> Iterator[list[PrunedRider]]:
    """Splits pruned riders into parts of about so many pairs, keeping each rider's pairs together."""
    part_of_row = np.cumsum([row.after_euclid for row in rows]) // pairs_per_part
    _, starts, sizes = np.unique(part_of_row, return_index=True, return_counts=True)
    return (rows[start : start + size] for start, size in zip(starts, sizes, strict=True))


def _refuse_if_too_many(candidates: int, options: RunOptions) -> None:
    if candidates > options.max_candidates:
        raise UroadError(
            f"The run stopped after finding more than {options.max_candidates:,} candidates, and booked nothing. "
            "Match fewer requests at once with `uroad config set horizon_hours H`, check that prices and "
            "windows are as tight as meant, or raise the limit with `uroad config set max_candidates N`."
        )
