"""What each stage removes, and what pruning saves.

Four ways to assign the same detour table.
"""

import time
from collections.abc import Callable, Iterator
from dataclasses import replace
from datetime import datetime

import numpy as np
from numpy.typing import NDArray
from scipy.optimize import linear_sum_assignment

from uroad_db.client import Client
from uroad_db.database.arrays import Integers
from uroad_db.database.session import Record
from uroad_db.database.statements import statement
from uroad_db.database.workers import Replicas
from uroad_db.errors import UroadError
from uroad_db.experiments.bench.harness import Harness
from uroad_db.matching.pool import Pool
from uroad_db.matching.search.batches import search
from uroad_db.matching.search.road_stages import RoadStages
from uroad_db.matching.solve.pairs.assign import assign
from uroad_db.matching.solve.split import find_blocks

SAMPLED_RIDERS = 10
_FACTORS = ("1.1", "1.2", "1.3", "1.4", "1.5")


def stages(harness: Harness) -> Iterator[Record]:
    for kind in ("small", "paper"):
        as_of = harness.fill(kind)
        harness.freeze(as_of)  # Has the index in memory before anything is timed.
        for router in ("index", "pgrouting"):
            run = Client(harness.database).match(as_of=as_of, dry_run=True, router=router)
            for stage in run.stages:
                removed = 1 - stage["pairs_out"] / stage["pairs_in"] if stage["pairs_in"] else 0
                yield {"workload": kind, "router": router, **stage, "share_removed": round(removed, 4)}


def pruning(harness: Harness) -> Iterator[Record]:
    as_of = harness.fill("paper")
    for fifths in range(1, 6):
        yield from _compare(harness, as_of, "drivers", None, fifths / 5)
    _set_limits(harness, "driver", "1.5")
    for factor in _FACTORS:
        _set_limits(harness, "rider", factor)
        yield from _compare(harness, as_of, "price limit", float(factor))
    _set_limits(harness, "rider", "1.2")
    for factor in _FACTORS:
        _set_limits(harness, "driver", factor)
        yield from _compare(harness, as_of, "arrival limit", float(factor))


def _set_limits(harness: Harness, kind: str, factor: str) -> None:
    harness.database.execute(statement("experiments.set_limits"), {"kind": kind, "factor": factor})
    harness.settle()


def _compare(harness: Harness, as_of: datetime, sweep: str, value: float | None, share: float = 1) -> Iterator[Record]:
    """The search alone, on one connection with the index. The slow variants run on a sample, scaled up."""
    navigator, options, pool = harness.freeze(as_of)
    versions = np.sort(pool.drivers.version)[: max(1, round(share * len(pool.drivers)))]
    kept = np.isin(pool.drivers.version, versions)
    pool = replace(pool, drivers=pool.drivers.select(kept), of_drivers=pool.of_drivers.select(kept))
    road_stages = RoadStages(harness.database.connection, navigator, options.terms, pool, landmarks=None)
    sample = np.arange(min(SAMPLED_RIDERS, len(pool.riders)))

    def row(variant: str, seconds: float, riders: int, pairs: int) -> Record:
        return {
            "sweep": sweep,
            "value": value or len(versions),
            "variant": variant,
            "seconds": round(seconds * len(pool.riders) / riders, 3),
            "pairs_routed": round(pairs * len(pool.riders) / riders),
            "riders_timed": riders,
        }

    started = time.perf_counter()
    found = search(replace(navigator, jobs=1), options, pool, navigator.landmarks(), Replicas())
    pruned_s = time.perf_counter() - started
    for variant, by_time in (("road", False), ("time + road", True)):
        started = time.perf_counter()
        pairs, candidates = _search_unpruned(road_stages, pool, sample, by_time)
        yield row(variant, time.perf_counter() - started, len(sample), pairs)
        if candidates != np.count_nonzero(found.candidates.rider < len(sample)):
            raise UroadError("Pruning changed the candidates. Please report this as a bug.")
    yield row("time + straight line + road", pruned_s, len(pool.riders), int(found.funnel.after_euclid.sum()))


def _search_unpruned(stages: RoadStages, pool: Pool, riders: NDArray[np.intp], by_time: bool) -> tuple[int, int]:
    """How many pairs go to the road stages with no screen, or with its time stage alone, and how many come out."""
    leaves_in_time = pool.of_drivers.starts_us <= pool.of_riders.ends_us[riders, np.newaxis]
    row, driver = np.nonzero(leaves_in_time | (not by_time))
    return len(driver), len(stages.drive(riders[row], driver).candidates)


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


def assignment(harness: Harness) -> Iterator[Record]:
    for kind in ("paper", "commute"):
        pool, found = harness.search(kind)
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
            for result in _compare_methods(rider[kept], driver[kept], detour_cm[kept]):
                yield {"sweep": sweep, "riders": some_riders, "drivers": some_drivers, **result}


def _compare_methods(rider: Integers, driver: Integers, detour_cm: Integers) -> Iterator[Record]:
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
