"""Prunes pairs in SQL, by the stages `time` and `euclid`. `prune` in sql/queries/matching.sql explains how."""

import time
from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np
from psycopg.rows import class_row

from uroad_db.database.arrays import array_literal, unpack
from uroad_db.database.connections import Connection
from uroad_db.database.statements import statement
from uroad_db.matching.model import Positions
from uroad_db.matching.pool import Pool, RunOptions

# The most surviving pairs that all workers may hold at once. A batch with more than its worker's share is halved and
# pruned again, which bounds memory however loose the requests' limits are.
MOST_PAIRS = 20_000_000
_PAIRS_WORTH_COMPILING = 200_000_000  # JIT takes about two seconds, so it pays only on a large batch.
_SMALLEST_CELL_CM = 100_000  # The grid has 2,000 cells to a side, which must still span a large network.


class PrunedRider(NamedTuple):
    """A row of the `prune` statement: one rider, with the drivers who survived pruning."""

    version: int
    underpriced: bool  # Whether max_price is below the price of the rider's own trip.
    any_close: bool  # Whether some driver would fit if roads were straight, ignoring exclusions and coming too early.
    time_stage_s: float | None  # For the whole query, so the same in every row.
    after_euclid: int  # The number of survivors.
    survivors: bytes  # The drivers' versions, packed.


class PruningResult(NamedTuple):
    riders: list[PrunedRider]
    seconds: dict[str, float]


def pruning_parameters(pool: Pool, options: RunOptions, workers: int) -> dict[str, Any]:
    """Returns the parameters of the `prune` statement that are the same for every batch of a run."""
    drivers = pool.driver_details
    # The width of the area: the side of an evenly filled square with the same standard deviation as the destinations.
    width_cm = np.sqrt(12 * np.vstack([pool.rider_details.destination_cm, drivers.destination_cm]).std(axis=0).prod())
    return {
        "most_pairs": MOST_PAIRS // workers,
        "terms": options.terms.literal,
        "as_of_us": options.as_of_us,
        "drivers": pool.driver_versions,
        "declined_matches": pool.declined_matches,
        "apart_keys": pool.apart_keys,
        "first_departure_us": int(drivers.starts_us.min()) if len(drivers) else 0,
        "longest_drive_us": int((drivers.ends_us - drivers.starts_us).max(initial=0)),
        # Smaller cells mean more corridors to test, and fewer drivers in those that pass. This balances the two, and
        # affects only speed.
        "cell_cm": float(max(_SMALLEST_CELL_CM, 1.5 * width_cm / max(1, len(drivers)) ** 0.175)),
    }


def prune(connection: Connection, pool: Pool, parameters: dict[str, Any], riders: Positions) -> Iterator[PruningResult]:
    """Yields the result of pruning a batch of riders: just one, unless the batch has to be halved."""
    started = time.perf_counter()
    most_pairs = parameters["most_pairs"] if len(riders) > 1 else None
    batch = {"riders": array_literal(pool.riders.version[riders]), "most_pairs": most_pairs}
    with connection.transaction():
        connection.execute(statement("matching.prune_settings"))
        if len(riders) * len(pool.drivers) > _PAIRS_WORTH_COMPILING:
            connection.execute("SET LOCAL jit = on")
        cursor = connection.cursor(binary=True, row_factory=class_row(PrunedRider))
        rows = cursor.execute(statement("matching.prune"), parameters | batch).fetchall()
        cursor.close()
    if sum(row.after_euclid for row in rows) == most_pairs:  # The query's LIMIT cut the result short.
        rows.clear()
        for half in np.array_split(riders, 2):
            yield from prune(connection, pool, parameters, half)
        return
    time_stage_s = rows[0].time_stage_s or 0.0
    yield PruningResult(rows, {"time": time_stage_s, "euclid": max(0.0, time.perf_counter() - started - time_stage_s)})


def surviving_pairs(pool: Pool, rows: list[PrunedRider]) -> tuple[Positions, Positions]:
    """Returns the rider and the driver of each surviving pair, as positions in the pool."""
    rider = np.repeat(pool.find_riders([row.version for row in rows]), [row.after_euclid for row in rows])
    return rider, pool.find_drivers(unpack(b"".join(row.survivors for row in rows)))
