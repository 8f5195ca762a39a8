"""Finds a run's candidates: screen, pickup and return, for batches of riders in parallel."""

import time
from collections import Counter
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass
from functools import partial

import numpy as np
from numpy.typing import NDArray

from uroad_db.database.arrays import Integers, array_literal
from uroad_db.database.connections import Connection
from uroad_db.database.statements import statement
from uroad_db.database.workers import Replicas, Workers
from uroad_db.errors import UroadError
from uroad_db.feedback import counted
from uroad_db.matching.pool import Pool, Terms
from uroad_db.matching.search.road_stages import DetourTable, Part, drive
from uroad_db.matching.search.screen import screen, screen_parameters
from uroad_db.routing.choose import Routing
from uroad_db.routing.index import IndexRouter
from uroad_db.routing.router import even_batches

RIDERS_PER_BATCH = 500  # Each batch fetches and groups the drivers anew, so small ones waste time.


@dataclass
class Search:
    """The detour table, and for each rider of the pool how the stages went."""

    table: DetourTable
    after_time: Integers
    after_euclid: Integers
    after_pickup: Integers
    any_on_the_road: NDArray[np.bool_]
    any_close: NDArray[np.bool_]
    underpriced: NDArray[np.bool_]
    stage_seconds: dict[str, float]
    batches_by_server: Counter[str]


def search(routing: Routing, pool: Pool, terms: Terms, replicas: Replicas) -> Search:
    started = time.perf_counter()
    found = _empty_search(pool)
    if not len(pool.riders):
        return found
    router = routing.router
    routing.announce(f"Searching for {counted(len(pool.riders), 'rider')}", 2 * len(pool.riders))
    origins_cm, destinations_cm = _rider_points_cm(routing, pool)
    width_cm = np.sqrt(12 * np.vstack([origins_cm, destinations_cm]).std(axis=0).prod())  # Were they spread evenly.
    connections = routing.jobs * max(1, len(replicas.dsns))
    parameters = screen_parameters(pool, terms, width_cm, connections)
    # A batch's riders should head the same way for pgRouting, and otherwise want the same drivers.
    headings = np.arctan2(*(destinations_cm - origins_cm).T)
    order = np.argsort(headings if router.follows_heading else pool.riders.starts_us + pool.riders.ends_us)
    batches = even_batches(order, min(RIDERS_PER_BATCH, router.searches_per_batch), connections)

    def work(connection: Connection, riders: NDArray[np.intp]) -> tuple[list[Part], list[dict[str, float]]]:
        # An index needs no connection, so whichever core is free takes the next part.
        each = cores.map if isinstance(router, IndexRouter) else map
        parts: list[Part] = []
        seconds = []
        for screened, screen_s in screen(connection, pool, parameters, riders, router.pairs_per_call):
            parts += each(partial(drive, connection, router, pool), screened)
            seconds.append(screen_s)
            if sum(len(part.table.rider) for part in parts) > terms.max_candidates:
                break  # The run is about to be refused.
        return parts, seconds + [part.seconds for part in parts]

    tables, work_s = [found.table], found.stage_seconds
    with (
        routing.database.feedback.progress("Searching", len(pool.riders), "riders") as advance,
        ThreadPoolExecutor(routing.jobs) as cores,
        Workers(routing.database, batches, work, routing.jobs, replicas) as workers,
    ):
        for riders, (parts, seconds) in workers:
            for part in parts:
                tables.append(part.table)
                found.after_euclid += part.after_euclid
                found.after_pickup += part.after_pickup
                found.any_close[part.riders], found.underpriced[part.riders] = part.any_close, part.underpriced
            for stage in work_s:
                work_s[stage] += sum(some.get(stage, 0) for some in seconds)
            _check_size(sum(len(table.rider) for table in tables), terms)
            advance(len(riders))

    found.table = DetourTable(*map(np.concatenate, zip(*tables, strict=True)))
    share = (time.perf_counter() - started) / sum(work_s.values())
    found.stage_seconds = {stage: seconds * share for stage, seconds in work_s.items()}
    found.batches_by_server = workers.batches_by_server
    return found


def _empty_search(pool: Pool) -> Search:
    """The range query discards drivers for a whole batch at once, so each rider's share is counted here."""
    riders, drivers = pool.riders, pool.drivers
    left_in_time = np.searchsorted(np.sort(drivers.starts_us), riders.ends_us, side="right")
    home_too_early = np.searchsorted(np.sort(drivers.ends_us), riders.starts_us, side="left")
    return Search(
        table=DetourTable(*np.zeros((4, 0), dtype=np.int32)),
        after_time=left_in_time,
        after_euclid=np.zeros_like(left_in_time),
        after_pickup=np.zeros_like(left_in_time),
        any_on_the_road=left_in_time > home_too_early,
        any_close=np.zeros(len(riders), dtype=np.bool_),
        underpriced=np.zeros(len(riders), dtype=np.bool_),
        stage_seconds=dict.fromkeys(("time", "euclid", "pickup", "return"), 0.0),
        batches_by_server=Counter(),
    )


def _rider_points_cm(routing: Routing, pool: Pool) -> tuple[NDArray[np.float64], NDArray[np.float64]]:
    rows = routing.database.connection.execute(statement("search/rider_points"), [array_literal(pool.riders.version)])
    points: NDArray[np.float64] = np.array(rows.fetchall())
    return points[:, :2], points[:, 2:]


def _check_size(candidates: int, terms: Terms) -> None:
    if candidates > terms.max_candidates:
        raise UroadError(
            f"The run stopped after finding more than {terms.max_candidates:,} candidates, and booked nothing. "
            "Match fewer requests at once with `uroad config set horizon_hours H`, check that prices and "
            "windows are as tight as meant, or raise the limit with `uroad config set max_candidates N`."
        )
