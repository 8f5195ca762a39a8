"""The `Navigator`, through which other packages measure roads without knowing which router answers.

A search starts at one node, the *hub*, and finds the costs to many others, its *spokes*. Searching *backwards* gives
the costs from the spokes to the hub instead. Work is grouped by hub, since the number of searches decides how long it
takes.
"""

import math
import threading
from collections.abc import Callable, Generator, Iterable, Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import closing, contextmanager
from dataclasses import dataclass
from functools import partial
from typing import Any, Protocol, TypeAlias, TypeVar

import numpy as np
from numpy.typing import NDArray

from uroad_db.database.arrays import Integers
from uroad_db.database.connections import Connection
from uroad_db.database.session import Database, Record
from uroad_db.database.workers import Workers, default_jobs
from uroad_db.errors import UroadError
from uroad_db.feedback import counted, duration
from uroad_db.routing.graph import LENGTH, RoadCosts
from uroad_db.routing.landmarks import Landmarks, load_landmarks
from uroad_db.routing.pgrouting import PgRouter
from uroad_db.routing.stored_index import load_index, why_index_cannot_run

Answer = TypeVar("Answer")
MapParts: TypeAlias = Callable[..., Iterable[Any]]

_PGROUTING_S_PER_NODE = 5e-8  # For one search, as measured on Los Angeles; only for estimates.
_QUICK_S, _LONG_S = 10, 60
_BACKWARDS_FACTOR = 4  # A trip is searched backwards if its destination has over so many times its origin's trips.


class Router(Protocol):
    """What a router must do. Every router gives the same costs."""

    name: str
    searches_per_batch: int  # The most distinct hubs to give one call of `costs`.
    pairs_per_call: int  # About the most pairs to give one.
    works_in_process: bool  # If so, its searches use no connection, and are quick enough to route every booking.

    def prepare(self, connection: Connection, metric: int) -> None:
        """Reads what searches on this metric need. It must come before any other call with that metric."""

    def warm_up(self) -> None:
        """Does ahead of time some of the first search's work. It does not use the database."""

    def order(
        self, connection: Connection, origins: Integers, destinations: Integers, sort_key: Integers
    ) -> NDArray[np.intp]:
        """Returns an order of these trips that is quick to search in batches, or else the order of `sort_key`."""

    def costs(self, connection: Connection, metric: int, hubs: Integers, spokes: Integers, backwards: bool) -> Integers:
        """Returns the cost from each hub to its spoke, or the reverse if `backwards`. The pairs are sorted by hub."""

    def routes(self, connection: Connection, metric: int, origins: Integers, destinations: Integers) -> list[list[int]]:
        """Returns each route's road keys in driving order. A negative one is driven from its target to its source."""

    def road_costs(self, connection: Connection, metric: int) -> RoadCosts:
        """Returns what each road costs, for adding up the parts of a route."""


@dataclass(frozen=True)
class Navigator:
    """Measures roads on a network that the caller holds. `jobs` is how many searches may run at once."""

    database: Database
    network: Record
    jobs: int
    router: Router
    _lacks_index: bool

    def _pgrouting_s(self, searches: int) -> float:
        return searches * int(self.network["nodes"]) * _PGROUTING_S_PER_NODE

    def is_quick(self, searches: int) -> bool:
        """Returns whether so many searches would take only a few seconds."""
        return self.router.works_in_process or self._pgrouting_s(searches) < _QUICK_S

    def warn_if_long(self, work: str, searches: int) -> None:
        """Warns the user if so many searches will take long, and a distance index would help."""
        wait_s = self._pgrouting_s(searches) / self.jobs
        if wait_s > _LONG_S and self._lacks_index and not why_index_cannot_run():
            self.database.feedback.notify(
                f"{work} through pgRouting will take about {duration(wait_s)}. With a distance index it takes "
                "seconds: press Ctrl-C, run `uroad network index`, and run this command again."
            )

    def prepare(self, metric: int) -> None:
        """Readies the router for `costs` on this metric. It warms up while the caller waits for its next query."""
        self.router.prepare(self.database.connection, metric)
        threading.Thread(target=self.router.warm_up).start()

    def landmarks(self) -> Landmarks | None:
        return load_landmarks(self.database, self.network)

    def batches(
        self,
        origins: Integers,
        destinations: Integers,
        sort_key: Integers,
        *,
        most: int | None = None,
        servers: int = 1,
    ) -> list[NDArray[np.intp]]:
        """Splits these trips into batches of positions, which suit the router and keep every job busy to the end."""
        if not len(origins):
            return []
        order = self.router.order(self.database.connection, origins, destinations, sort_key)
        jobs, size = self.jobs * servers, min(most or len(order), self.router.searches_per_batch)
        rounds = math.ceil(len(order) / (size * jobs))
        return np.array_split(order, min(len(order), rounds * jobs))

    @contextmanager
    def sharing_cores(self) -> Iterator[MapParts]:
        """Provides a `map` for calls of `costs` on one connection, which uses several cores if the router can."""
        with ThreadPoolExecutor(self.jobs) as cores:
            yield cores.map if self.router.works_in_process else map

    def costs(
        self, connection: Connection, metric: int, hubs: Integers, spokes: Integers, *, backwards: bool = False
    ) -> Integers:
        """Returns the cost from each hub to its spoke, or the reverse if `backwards`, in one search for each hub."""
        # Packing both nodes into one integer lets a single `unique` drop repeats and sort by hub.
        pairs, position = np.unique(hubs << 32 | spokes, return_inverse=True)
        return self.router.costs(connection, metric, pairs >> 32, pairs & 0xFFFFFFFF, backwards)[position]

    def measure_in_batches(
        self, metric: int, origins: Integers, destinations: Integers, noun: str
    ) -> Generator[tuple[NDArray[np.intp], Integers]]:
        """Measures these trips in parallel, and yields the positions and costs of each batch as it finishes."""
        # When many people share a workplace, one search from there measures every trip home, and one search backwards
        # every trip to work.
        towards_hub = _times_shared(destinations) > _BACKWARDS_FACTOR * _times_shared(origins)
        for backwards, hubs, spokes in ((False, origins, destinations), (True, destinations, origins)):
            trips = np.flatnonzero(towards_hub == backwards)
            work = partial(self._costs_in_parts, backwards=backwards)
            with closing(self._run_in_batches("Measuring", noun, metric, hubs[trips], spokes[trips], work)) as batches:
                yield from ((trips[batch], costs) for batch, costs in batches)

    def _costs_in_parts(
        self, connection: Connection, metric: int, hubs: Integers, spokes: Integers, *, backwards: bool
    ) -> Integers:
        parts = np.array_split(np.arange(len(hubs)), 1 + len(hubs) // self.router.pairs_per_call)
        return np.concatenate([self.costs(connection, metric, hubs[p], spokes[p], backwards=backwards) for p in parts])

    def measure(self, metric: int, origins: Integers, destinations: Integers, *, noun: str = "leg") -> Integers:
        """Returns the cost of each trip. `noun` is what the progress bar calls one."""
        costs = np.zeros(len(origins), dtype=np.int64)
        with closing(self.measure_in_batches(metric, origins, destinations, noun)) as batches:
            for batch, found in batches:
                costs[batch] = found
        return costs

    def measure_legs(self, time_metric: int, origins: Integers, destinations: Integers) -> tuple[Integers, Integers]:
        """Returns the length and the time of each leg."""
        costs = {metric: self.measure(metric, origins, destinations) for metric in sorted({LENGTH, time_metric})}
        return costs[LENGTH], costs[time_metric]

    def find_routes(self, metric: int, origins: Integers, destinations: Integers) -> list[list[int]]:
        """Returns each leg's road keys, as `Router.routes` does."""
        routes: dict[int, list[int]] = {}
        batches = self._run_in_batches("Routing", "leg", metric, origins, destinations, self.router.routes)
        with closing(batches):
            for batch, found in batches:
                routes.update(zip(batch.tolist(), found, strict=True))
        return [routes[position] for position in range(len(origins))]

    def road_costs(self, metric: int) -> RoadCosts:
        self.router.prepare(self.database.connection, metric)
        return self.router.road_costs(self.database.connection, metric)

    def _run_in_batches(
        self,
        verb: str,
        noun: str,
        metric: int,
        hubs: Integers,
        spokes: Integers,
        work: Callable[[Connection, int, Integers, Integers], Answer],
    ) -> Generator[tuple[NDArray[np.intp], Answer]]:
        """Runs `work` on batches of pairs in parallel, and yields the results. A hub's pairs stay in one batch."""
        if not len(hubs):
            return
        by_hub = np.argsort(hubs, kind="stable")
        distinct, starts, counts = np.unique(hubs[by_hub], return_index=True, return_counts=True)
        self.warn_if_long(f"{verb} {counted(len(hubs), noun)}", len(distinct))
        self.prepare(metric)
        # Nodes are numbered in spatial order, so going by hub keeps the next search near the last one in memory.
        groups = self.batches(distinct, spokes[by_hub[starts]], sort_key=distinct)
        batch_of_hub = np.zeros(len(distinct), dtype=np.int32)
        for number, group in enumerate(groups):
            batch_of_hub[group] = number
        batch = np.repeat(batch_of_hub, counts)
        batches = np.split(by_hub[np.argsort(batch, kind="stable")], np.bincount(batch).cumsum()[:-1])

        def run_batch(connection: Connection, positions: NDArray[np.intp]) -> Answer:
            return work(connection, metric, hubs[positions], spokes[positions])

        with (
            self.database.feedback.progress(f"{verb} {noun}s", len(hubs), f"{noun}s") as advance,
            Workers(self.database, batches, run_batch, self.jobs) as workers,
        ):
            for positions, answer in workers:
                yield positions, answer
                advance(len(positions))


def _times_shared(nodes: Integers) -> Integers:
    """Returns how often each entry's node occurs in the array."""
    _, position, counts = np.unique(nodes, return_inverse=True, return_counts=True)
    return np.asarray(counts[position])


def choose_navigator(
    database: Database, network: Record, router: str | None = None, jobs: int | None = None
) -> Navigator:
    """Returns a navigator for a network that the caller holds. By default it uses the index, if there is one."""
    if router not in (None, "pgrouting", "index"):
        raise UroadError(f"There is no router {router!r}. Choose 'pgrouting' or 'index'.")
    if jobs is not None and jobs < 1:
        raise UroadError(f"jobs must be 1 or more; {jobs} is not.")
    if router == "index" and (obstacle := why_index_cannot_run()):
        raise UroadError(f"{obstacle} Choose the router 'pgrouting'.")
    index = None if router == "pgrouting" else load_index(database, network)
    if router == "index" and index is None:
        raise UroadError("This network has no distance index. Build one with `uroad network index`.")
    lacks_index = index is None and not database.value("SELECT EXISTS (SELECT FROM distance_index)")
    return Navigator(database, network, jobs or default_jobs(), index or PgRouter(), lacks_index)
