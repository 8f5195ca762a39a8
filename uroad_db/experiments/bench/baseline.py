"""The baseline that speeds are compared with: two SciPy Dijkstra searches for each rider, then NumPy over all drivers.

It states the rules again on purpose, and uses none of the matcher's, so that it also checks a run's candidates.
"""

import time

import numpy as np
from scipy.sparse import csr_array
from scipy.sparse.csgraph import dijkstra

from uroad_db.database.arrays import Integers, array_literal
from uroad_db.database.session import Database
from uroad_db.database.settings import get_setting
from uroad_db.database.statements import statement
from uroad_db.matching.pool import Pool

_TIMED_RIDERS = 100


def time_baseline(database: Database, pool: Pool) -> tuple[float, dict[int, int]]:
    """Times the first riders. Returns the seconds, scaled to all riders, and each timed version's candidate count.

    Reading the roads and the requests is not timed, and trip distances are given.
    """
    execute = database.connection.execute
    tails, heads, lengths_cm = np.array(execute(statement("experiments.baseline_arcs")).fetchall(), np.int32).T
    # Our spatial order of nodes is part of the tuning being measured. So the baseline numbers them as a plain script
    # would, in the order in which the source's roads first mention them.
    ends: Integers = np.array(execute("SELECT source, target FROM road ORDER BY road_id, road_key").fetchall())
    _, first_mention = np.unique(ends, return_index=True)
    number = first_mention.argsort().argsort().astype(np.int32)
    along = csr_array((lengths_cm.astype(np.float64), (number[tails], number[heads])))
    against = along.T.tocsr()
    riders, drivers = pool.riders, pool.drivers
    origins, destinations = number[drivers.origin], number[drivers.destination]
    versions = riders.version[:_TIMED_RIDERS]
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
        pickup_us = pool.driver_details.starts_us + pickup_cm * us_per_cm
        is_candidate = (
            (pool.rider_details.starts_us[rider] <= pickup_us)
            & (pickup_us <= pool.rider_details.ends_us[rider])
            & (pool.driver_details.starts_us + route_cm * us_per_cm <= pool.driver_details.ends_us)
            & (riders.trip_cm[rider] + route_cm - drivers.trip_cm <= affordable_cm[rider])
        )
        candidates[version] = int(np.count_nonzero(is_candidate))
    return (time.perf_counter() - started) * len(riders) / len(versions), candidates
