"""Four ways to assign the same detour table."""

import time
from collections.abc import Callable, Iterator

import numpy as np
from numpy.typing import NDArray
from scipy.optimize import linear_sum_assignment

from uroad_db.database.arrays import Integers
from uroad_db.database.session import Record
from uroad_db.experiments.bench.lab import Lab
from uroad_db.matching.solve.pairs.assign import assign
from uroad_db.matching.solve.split import find_blocks

Method = Callable[[Integers, Integers, Integers], NDArray[np.bool_] | Integers]


def first_come_cheapest(rider: Integers, driver: Integers, preference: Integers) -> Integers:
    """Riders in order, each taking the free candidate that they prefer, and among equals the first driver."""
    served, taken, chosen = set(), set(), []
    order = np.lexsort((driver, preference, rider))
    for candidate, one_rider, one_driver in zip(
        order.tolist(), rider[order].tolist(), driver[order].tolist(), strict=True
    ):
        if one_rider not in served and one_driver not in taken:
            served.add(one_rider)
            taken.add(one_driver)
            chosen.append(candidate)
    return np.array(chosen, dtype=np.int64)


def at_random(rider: Integers, driver: Integers, detour_cm: Integers) -> Integers:
    """Lots are dealt by rider and driver, since the order in which a search finds pairs is the planner's choice."""
    lot = np.empty_like(rider)
    lot[np.lexsort((driver, rider))] = np.random.default_rng(0).permutation(len(rider))
    return first_come_cheapest(rider, driver, lot)


def whole_km(rider: Integers, driver: Integers, detour_cm: Integers) -> NDArray[np.bool_]:
    """One dense matrix, in which serving a rider outweighs all detours together."""
    row, column = (np.unique(side, return_inverse=True)[1] for side in (rider, driver))
    cost_cm = np.zeros((row.max(initial=0) + 1, column.max(initial=0) + 1))
    cost_cm[row, column] = detour_cm - (detour_cm.max(initial=0) + 1) * len(cost_cm)
    partner = np.full(len(cost_cm), -1)
    rows, columns = linear_sum_assignment(cost_cm)
    partner[rows] = columns
    return np.asarray(partner[row] == column)


METHODS: dict[str, Method] = {
    "random": at_random,
    "first come cheapest": first_come_cheapest,
    "whole KM": whole_km,
    "split KM": assign,
}


def assignment(lab: Lab) -> Iterator[Record]:
    for kind in ("paper", "commute"):
        pool, found = lab.search(kind)
        riders, drivers, detour_cm = (
            len(pool.riders),
            len(pool.drivers),
            found.candidates.detour_cm(pool.riders, pool.drivers),
        )
        # Numbered in the order of their files, so that a smaller case is the first rows of the larger.
        rider = np.argsort(np.argsort(pool.riders.version))[found.candidates.rider]
        driver = np.argsort(np.argsort(pool.drivers.version))[found.candidates.driver]
        cases = [("commute", riders, drivers)]
        if kind == "paper":
            cases = [("riders", riders * tenths // 10, drivers) for tenths in range(1, 11)]
            cases += [("drivers", riders, drivers * tenths // 10) for tenths in range(1, 11)]
        for sweep, some_riders, some_drivers in cases:
            kept = (rider < some_riders) & (driver < some_drivers)
            for result in _compare(rider[kept], driver[kept], detour_cm[kept]):
                yield {"sweep": sweep, "riders": some_riders, "drivers": some_drivers, **result}


def _compare(rider: Integers, driver: Integers, detour_cm: Integers) -> Iterator[Record]:
    block = find_blocks(rider, driver)
    largest = block == np.bincount(block, minlength=1).argmax()
    for name, method in METHODS.items():
        started = time.perf_counter()
        chosen_cm = detour_cm[method(rider, driver, detour_cm)]
        yield {
            "method": name,
            "seconds": round(time.perf_counter() - started, 4),
            "served": len(chosen_cm),
            "total_detour_m": int(chosen_cm.sum()) / 100,
            "blocks": int(block.max(initial=0)),
            "largest_block_riders": len(np.unique(rider[largest])),
            "largest_block_drivers": len(np.unique(driver[largest])),
        }
