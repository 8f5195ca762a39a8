"""Stores a run's candidates while its other work goes on, since the server takes long to index them."""

from collections.abc import Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager

import numpy as np

from uroad_db.database.arrays import copy_columns
from uroad_db.database.connections import cancel_query
from uroad_db.matching.booking.record import OpenRun
from uroad_db.matching.model import Pairs

FEWEST_TO_STORE_EARLY = 10_000  # Fewer take so little time that they can wait for more.


class CandidateStore:
    """Works in the run's transaction. Each rider's candidates must all come in the same batch."""

    def __init__(self, run: OpenRun) -> None:
        self._run = run
        self._waiting: list[Pairs] = []

    def add(self, batch: Pairs, more_to_come: bool) -> None:
        """Takes the candidates of a batch of riders. The last batch waits, to be stored beside the assignment."""
        self._waiting.append(batch)
        if more_to_come and sum(map(len, self._waiting)) >= FEWEST_TO_STORE_EARLY:
            self._copy_waiting()

    @contextmanager
    def storing_the_rest(self) -> Iterator[None]:
        """Copies them in a thread while the `with` block runs, so the block must not use the connection."""
        with ThreadPoolExecutor(1) as beside:
            storing = beside.submit(self._copy_waiting)
            try:
                yield
                storing.result()
            except BaseException:
                if not storing.done():
                    cancel_query(self._run.database.connection)
                raise

    def _copy_waiting(self) -> None:
        if not self._waiting:
            return
        run, pairs = self._run, Pairs.followed_by(*self._waiting)
        self._waiting.clear()
        rider_version, driver_version = run.pool.riders.version[pairs.rider], run.pool.drivers.version[pairs.driver]
        order = np.lexsort((driver_version, rider_version))
        rider_version = rider_version[order]
        first_of_rider = np.searchsorted(rider_version, rider_version)
        columns = {
            "run_id": ("i4", np.broadcast_to(run.run_id, len(order))),
            "position": ("i4", np.arange(1, len(order) + 1) - first_of_rider),
            "rider_version": ("i8", rider_version),
            "driver_version": ("i8", driver_version[order]),
            "pickup_cm": ("i4", pairs.pickup_cm[order]),
            "return_cm": ("i4", pairs.return_cm[order]),
        }
        if run.options.terms.follows_roads:
            columns |= {"pickup_ms": ("i4", pairs.pickup_time[order]), "return_ms": ("i4", pairs.return_time[order])}
        copy_columns(run.database.connection, "candidate", columns)
