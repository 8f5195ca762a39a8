"""The two pruning stages, which run in SQL: see sql/queries/search/screen.sql."""

import time
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from uroad_db.database.arrays import array_literal
from uroad_db.database.connections import Connection
from uroad_db.database.statements import statement
from uroad_db.matching.pool import Pool, Terms

# Shared among the workers. A batch with more than its share is halved and redone, which keeps memory flat
# however loose the limits are.
MOST_PAIRS = 20_000_000
_PAIRS_WORTH_COMPILING = 200_000_000  # JIT takes about two seconds, so it pays only on a large batch.
_SMALLEST_CELL_CM = 100_000  # Keeps each cell's number to one digit of the query's key.
_SURVIVOR = np.dtype(
    [(name, ">f8") for name in ("driver_version", "greatest_legs_cm", "least_pickup_cm", "greatest_pickup_cm")]
)


@dataclass(frozen=True)
class Screened:
    """Some riders, and the pairs that survive. Riders and drivers are positions in the pool."""

    riders: NDArray[np.intp]
    underpriced: NDArray[np.bool_]
    any_close: NDArray[np.bool_]  # Whether a driver would do if roads were straight and nobody came early.
    rider: NDArray[np.intp]
    driver: NDArray[np.intp]
    least_pickup_cm: NDArray[np.float64]
    greatest_pickup_cm: NDArray[np.float64]  # It leaves room for a return as short as a straight line.
    greatest_legs_cm: NDArray[np.float64]


def screen_parameters(pool: Pool, terms: Terms, width_cm: float, workers: int) -> dict[str, Any]:
    """What every batch of a run shares. The width of the area in use affects only speed."""
    drivers = pool.drivers
    return {
        "most_pairs": MOST_PAIRS // workers,
        "speed": terms.speed_m_per_hour,
        "rate_per_km": terms.rate_per_km,
        "drivers": pool.driver_versions,
        "declined_matches": pool.declined_matches,
        "first_departure_us": int(drivers.starts_us.min()) if len(drivers) else 0,
        "longest_drive_us": int((drivers.ends_us - drivers.starts_us).max(initial=0)),
        # Smaller cells mean more groups to test, and fewer drivers in those that pass. This balances the two.
        "cell_cm": float(max(_SMALLEST_CELL_CM, width_cm / max(1, len(drivers)) ** 0.175)),
    }


def screen(
    connection: Connection, pool: Pool, parameters: dict[str, Any], riders: NDArray[np.intp], pairs_per_part: int
) -> Iterator[tuple[list[Screened], dict[str, float]]]:
    """For each query that the batch takes: its survivors in parts, and the seconds of the two stages."""
    started = time.perf_counter()
    most_pairs = parameters["most_pairs"] if len(riders) > 1 else None
    batch = {"riders": array_literal(pool.riders.version[riders]), "most_pairs": most_pairs}
    with connection.transaction():
        connection.execute(statement("search/screen_settings"))
        if len(riders) * len(pool.drivers) > _PAIRS_WORTH_COMPILING:
            connection.execute("SET LOCAL jit = on")
        rows = connection.execute(statement("search/screen"), parameters | batch, binary=True).fetchall()
    if sum(row[3] for row in rows) == most_pairs:
        rows.clear()
        for half in np.array_split(riders, 2):
            yield from screen(connection, pool, parameters, half, pairs_per_part)
        return

    time_stage_s, parts = rows[0][4] or 0.0, []
    part_of_row = np.cumsum([len(row[-1]) for row in rows]) // (pairs_per_part * _SURVIVOR.itemsize)
    for size in np.unique(part_of_row, return_counts=True)[1]:
        parts.append(read_screened(pool, rows[:size]))
        del rows[:size]
    yield parts, {"time": time_stage_s, "euclid": max(0.0, time.perf_counter() - started - time_stage_s)}


def read_screened(pool: Pool, rows: list[tuple[Any, ...]]) -> Screened:
    versions, underpriced, any_close, _, _, packed = zip(*rows, strict=True)
    survivors = np.frombuffer(b"".join(packed), _SURVIVOR)
    riders = pool.riders.positions(np.array(versions))
    return Screened(
        riders=riders,
        underpriced=np.array(underpriced),
        any_close=np.array(any_close),
        rider=np.repeat(riders, [len(of_rider) // _SURVIVOR.itemsize for of_rider in packed]),
        driver=pool.drivers.positions(survivors["driver_version"].astype(np.int64)),
        least_pickup_cm=survivors["least_pickup_cm"],
        greatest_pickup_cm=survivors["greatest_pickup_cm"],
        greatest_legs_cm=survivors["greatest_legs_cm"],
    )
