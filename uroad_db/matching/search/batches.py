"""Takes batches of riders through the screen and the road stages, in parallel."""

import time
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np

from uroad_db.database.connections import Connection
from uroad_db.database.workers import Replicas, Workers
from uroad_db.errors import UroadError
from uroad_db.feedback import counted
from uroad_db.matching.model import Pairs, Positions
from uroad_db.matching.options import RunOptions
from uroad_db.matching.pool import Pool
from uroad_db.matching.search.funnel import Found, Funnel, Searched
from uroad_db.matching.search.road_stages import RoadStages
from uroad_db.matching.search.screen import ScreenedRider, screen, screen_parameters, surviving_pairs
from uroad_db.routing.landmarks import Landmarks
from uroad_db.routing.navigator import Navigator

RIDERS_PER_BATCH = 500  # Each batch fetches and groups the drivers anew, so small ones waste time.
_NO_PAIRS = Pairs(*np.zeros((6, 0), dtype=np.int32))


def search(
    navigator: Navigator,
    options: RunOptions,
    pool: Pool,
    landmarks: Landmarks | None,
    replicas: Replicas,
    on_batch: Callable[[Pairs, bool], None] = lambda candidates, more_to_come: None,
) -> Found:
    """`on_batch` is given the candidates of each batch as it finishes, and whether others are still being searched."""
    started = time.perf_counter()
    funnel, found = Funnel.start(pool), []
    riders = np.flatnonzero(pool.riders.origin != pool.riders.destination)  # One with no trip takes no car.
    if not len(riders):
        return Found(_NO_PAIRS, funnel)

    navigator.announce(f"Searching for {counted(len(riders), 'rider')}", 2 * len(riders))
    navigator.prepare(options.terms.time_metric)
    servers = max(1, len(replicas.dsns))
    parameters = screen_parameters(pool, options, navigator.jobs * servers)
    batches = _batches(navigator, pool, riders, servers)
    with (
        navigator.database.feedback.progress("Searching", len(riders), "riders") as advance,
        navigator.sharing_cores() as map_parts,
        Workers(
            navigator.database,
            batches,
            _BatchSearch(navigator, options, pool, landmarks, parameters, map_parts),
            navigator.jobs,
            replicas,
        ) as workers,
    ):
        for batch, results in workers:
            for searched in results:
                funnel.add(pool, searched)
            found.append(_NO_PAIRS.followed_by(*(part.candidates for searched in results for part in searched.parts)))
            _check_size(sum(map(len, found)), options)
            advance(len(batch))
            on_batch(found[-1], len(found) < len(batches))
    funnel.share_out(time.perf_counter() - started)
    funnel.batches_by_server = workers.batches_by_server
    return Found(Pairs.followed_by(*found), funnel)


def _batches(navigator: Navigator, pool: Pool, riders: Positions, servers: int) -> list[Positions]:
    """Riders with windows close in time want the same drivers, so the screen fetches fewer."""
    windows_us = (pool.of_riders.starts_us + pool.of_riders.ends_us)[riders]
    trips = pool.riders.origin[riders], pool.riders.destination[riders]
    return [riders[batch] for batch in navigator.batches(*trips, windows_us, most=RIDERS_PER_BATCH, servers=servers)]


@dataclass(frozen=True)
class _BatchSearch:
    navigator: Navigator
    options: RunOptions
    pool: Pool
    landmarks: Landmarks | None
    parameters: dict[str, Any]
    map_parts: Callable[..., Iterable[Any]]

    def __call__(self, connection: Connection, riders: Positions) -> list[Searched]:
        stages = RoadStages(connection, self.navigator, self.options.terms, self.pool, self.landmarks)
        results = []
        for screening in screen(connection, self.pool, self.parameters, riders):
            parts = _in_parts(screening.riders, self.navigator.pairs_per_call)
            driven = self.map_parts(lambda rows: stages.drive(*surviving_pairs(self.pool, rows)), parts)
            results.append(Searched.of(screening, list(driven)))
            if sum(searched.candidates for searched in results) > self.options.max_candidates:
                break  # The run is about to be refused.
        return results


def _in_parts(rows: list[ScreenedRider], pairs_per_part: int) -> Iterator[list[ScreenedRider]]:
    part_of_row = np.cumsum([row.after_euclid for row in rows]) // pairs_per_part
    _, starts, sizes = np.unique(part_of_row, return_index=True, return_counts=True)
    return (rows[start : start + size] for start, size in zip(starts, sizes, strict=True))


def _check_size(candidates: int, options: RunOptions) -> None:
    if candidates > options.max_candidates:
        raise UroadError(
            f"The run stopped after finding more than {options.max_candidates:,} candidates, and booked nothing. "
            "Match fewer requests at once with `uroad config set horizon_hours H`, check that prices and "
            "windows are as tight as meant, or raise the limit with `uroad config set max_candidates N`."
        )
