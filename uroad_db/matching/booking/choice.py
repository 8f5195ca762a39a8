"""The assignment of a run, and its repair when requests are withdrawn before it is booked."""

import time

import numpy as np
from numpy.typing import NDArray

from uroad_db.database.arrays import Integers, array_literal
from uroad_db.database.session import Database
from uroad_db.matching.pool import Pool
from uroad_db.matching.search.road_stages import DetourTable

_PAIRS_PER_CHECK = 500_000


class Choice:
    def __init__(self, pool: Pool, table: DetourTable) -> None:
        # SciPy takes half a second to import. Here that passes while the server stores the candidates.
        from uroad_db.matching.solve.pairs.assign import assign
        from uroad_db.matching.solve.split import find_blocks

        started = time.perf_counter()
        self._assign = assign
        self._pool, self._table = pool, table
        self.detour_cm = table.detour_cm(pool)
        self.block = find_blocks(table.rider, table.driver)
        self.chosen = np.flatnonzero(assign(table.rider, table.driver, self.detour_cm))
        self.available = np.ones(len(table.rider), dtype=np.bool_)
        self.rider_withdrawn = np.zeros(len(pool.riders), dtype=np.bool_)
        self.seconds = time.perf_counter() - started

    def versions(self, candidates: NDArray[np.intp]) -> tuple[str, str]:
        riders = self._pool.riders.version[self._table.rider[candidates]]
        drivers = self._pool.drivers.version[self._table.driver[candidates]]
        return array_literal(riders), array_literal(drivers)

    def stops(self) -> Integers:
        riders, rider = self._pool.riders, self._table.rider[self.chosen]
        drivers, driver = self._pool.drivers, self._table.driver[self.chosen]
        return np.column_stack(
            [
                drivers.origin[driver],
                riders.origin[rider],
                riders.destination[rider],
                drivers.destination[driver],
            ]
        )

    def repair(self, database: Database, *, live: bool) -> bool:
        """Chooses again if a chosen pair can no longer be booked, and says whether it did.

        An optimum whose own pairs all remain is still one, so the other pairs need no check until then.
        """
        if not self._withdraw(database, self.chosen, live):
            return False
        remaining = np.flatnonzero(self.available)
        for start in range(0, len(remaining), _PAIRS_PER_CHECK):
            self._withdraw(database, remaining[start : start + _PAIRS_PER_CHECK], live)
        remaining = np.flatnonzero(self.available)
        self.chosen = remaining[
            self._assign(self._table.rider[remaining], self._table.driver[remaining], self.detour_cm[remaining])
        ]
        # Choosing takes time, in which more drivers may leave. Choosing yet again might never catch up.
        if live and self._withdraw(database, self.chosen, live):
            self.chosen = self.chosen[self.available[self.chosen]]
        return True

    def _withdraw(self, database: Database, candidates: NDArray[np.intp], live: bool) -> bool:
        query = "SELECT pair_position - 1, rider_withdrawn::int FROM withdrawn_pairs(%s, %s, %s)"
        rows = database.connection.execute(query, [*self.versions(candidates), live]).fetchall()
        if rows:
            position, by_rider = np.array(rows).T
            self.available[candidates[position]] = False
            self.rider_withdrawn[self._table.rider[candidates[position[by_rider == 1]]]] = True
        return bool(rows)
