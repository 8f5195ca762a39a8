"""The plain SciPy script that speeds are compared with: two Dijkstra searches a rider, NumPy over all drivers."""

import time

import numpy as np
from scipy.sparse import csr_array
from scipy.sparse.csgraph import dijkstra

from uroad_db.database.arrays import Integers, array_literal
from uroad_db.database.session import Database
from uroad_db.database.settings import get_setting
from uroad_db.database.statements import statement
from uroad_db.matching.pool import Pool

TIMED_RIDERS = 100


def time_baseline(database: Database, pool: Pool) -> tuple[float, dict[int, int]]:
    """Its seconds, scaled to all riders, and the count of candidates for each rider version that it tried.

    Reading the roads and the requests is not timed, and trip distances are given.
    """
    tails, heads, lengths_cm = np.array(
        database.connection.execute(statement("experiments.baseline_arcs")).fetchall(), np.int32
    ).T
    # A plain script has its nodes in the source's order. Our spatial order is part of the tuning being measured.
    ends: Integers = np.array(
        database.connection.execute("SELECT source, target FROM road ORDER BY road_id, road_key").fetchall()
    )
    number = np.unique(ends, return_index=True)[1].argsort().argsort().astype(np.int32)
    along = csr_array((lengths_cm.astype(np.float64), (number[tails], number[heads])))
    against = along.T.tocsr()
    riders, drivers = pool.riders, pool.drivers
    origins, destinations = number[drivers.origin], number[drivers.destination]
    versions = riders.version[:TIMED_RIDERS]
    affordable_cm = database.value(
        statement("experiments.baseline_affordable_cm"),
        {"rate_per_km": get_setting(database, "rate_per_km"), "versions": array_literal(versions)},
    )
    us_per_cm = 36_000 / float(get_setting(database, "speed_kmh"))

    candidates = {}
    started = time.perf_counter()
    for rider, version in enumerate(versions.tolist()):
        pickup_cm = dijkstra(against, indices=number[riders.origin[rider]])[origins]
        return_cm = dijkstra(along, indices=number[riders.destination[rider]])[destinations]
        route_cm = pickup_cm + riders.trip_cm[rider] + return_cm
        pickup_us = pool.of_drivers.starts_us + pickup_cm * us_per_cm
        candidates[version] = np.count_nonzero(
            (pool.of_riders.starts_us[rider] <= pickup_us)
            & (pickup_us <= pool.of_riders.ends_us[rider])
            & (pool.of_drivers.starts_us + route_cm * us_per_cm <= pool.of_drivers.ends_us)
            & (riders.trip_cm[rider] + route_cm - drivers.trip_cm <= affordable_cm[rider])
        )
    return (time.perf_counter() - started) * len(riders) / len(versions), {key: int(n) for key, n in candidates.items()}
