"""The Uroad authors' experiments: `stages`, `pruning` and `assignment`. KM is the Kuhn-Munkres algorithm."""

import time
from collections.abc import Callable, Iterator
from dataclasses import replace
from datetime import datetime

import numpy as np
from numpy.typing import NDArray
from scipy.optimize import linear_sum_assignment

from uroad_db.database.arrays import Integers
from uroad_db.database.session import Record
from uroad_db.database.statements import statement
from uroad_db.database.workers import Replicas
from uroad_db.errors import UroadError
from uroad_db.experiments.bench.harness import Harness
from uroad_db.matching.candidate_search import search
from uroad_db.matching.pool import Pool
from uroad_db.matching.road_stages import RoadStages
from uroad_db.matching.rules import pair_detour_cm
from uroad_db.matching.run import match
from uroad_db.matching.solve.assign import assign
from uroad_db.matching.solve.bipartite import find_blocks

_SAMPLED_RIDERS = 10
_FACTORS = ("1.1", "1.2", "1.3", "1.4", "1.5")


def stages(harness: Harness) -> Iterator[Record]:
    """Measures each stage of a run: its time, and the share of pairs that it removes."""
    for workload in ("small", "paper"):
        as_of = harness.load(workload)
        harness.prepare_run(as_of)  # Loads the index before anything is timed.
        for router in ("index", "pgrouting"):
            run = match(harness.database, as_of=as_of, dry_run=True, router=router)
            for stage in run.stages:
                removed = 1 - stage["pairs_out"] / stage["pairs_in"] if stage["pairs_in"] else 0
                yield {"workload": workload, "router": router, **stage, "share_removed": round(removed, 4)}


def pruning(harness: Harness) -> Iterator[Record]:
    """Measures what pruning saves, as the number of drivers, the price limit and the arrival limit vary."""
    as_of = harness.load("paper")
    for fifths in range(1, 6):
        yield from _compare_searches(harness, as_of, "drivers", None, fifths / 5)
    _set_limits(harness, "driver", "1.5")
    for factor in _FACTORS:
        _set_limits(harness, "rider", factor)
        yield from _compare_searches(harness, as_of, "price limit", float(factor))
    _set_limits(harness, "rider", "1.2")
    for factor in _FACTORS:
        _set_limits(harness, "driver", factor)
        yield from _compare_searches(harness, as_of, "arrival limit", float(factor))


def _set_limits(harness: Harness, kind: str, factor: str) -> None:
    harness.database.execute(statement("experiments.set_limits"), {"kind": kind, "factor": factor})
    harness.vacuum()


def _compare_searches(
    harness: Harness, as_of: datetime, sweep: str, value: float | None, share: float = 1
) -> Iterator[Record]:
    """Times the search with no pruning, with the stage `time` alone, and with all of it, on a `share` of the drivers.

    It runs on one connection, with the index. The two slow variants run on a sample of riders, and are scaled up.
    """
    navigator, options, pool = harness.prepare_run(as_of)
    versions = np.sort(pool.drivers.version)[: max(1, round(share * len(pool.drivers)))]
    kept = np.isin(pool.drivers.version, versions)
    pool = replace(pool, drivers=pool.drivers.select(kept), driver_details=pool.driver_details.select(kept))
    road_stages = RoadStages(harness.database.connection, navigator, options.terms, pool, landmarks=None)
    sample = np.arange(min(_SAMPLED_RIDERS, len(pool.riders)))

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
    """Returns how many pairs go to the road stages, and how many come out. `by_time` applies the stage `time`."""
    leaves_in_time = pool.driver_details.starts_us <= pool.rider_details.ends_us[riders, np.newaxis]
    row, driver = np.nonzero(leaves_in_time | (not by_time))
    return len(driver), len(stages.drive(riders[row], driver).candidates)


def assignment(harness: Harness) -> Iterator[Record]:
    """Compares four ways to assign the same candidates, as the numbers of riders and of drivers vary."""
    for workload in ("paper", "commute"):
        pool, candidates = harness.find_candidates(workload)
        riders, drivers = len(pool.riders), len(pool.drivers)
        detour_cm = pair_detour_cm(pool.riders, pool.drivers, candidates)
        # Requests are numbered in the order of their files, so that a smaller case is the first rows of a larger one.
        rider = np.argsort(np.argsort(pool.riders.version))[candidates.rider]
        driver = np.argsort(np.argsort(pool.drivers.version))[candidates.driver]
        cases = [("commute", riders, drivers)]
        if workload == "paper":
            cases = [("riders", riders * tenths // 10, drivers) for tenths in range(1, 11)]
            cases += [("drivers", riders, drivers * tenths // 10) for tenths in range(1, 11)]
        for sweep, some_riders, some_drivers in cases:
            kept = (rider < some_riders) & (driver < some_drivers)
            for result in _compare_methods(rider[kept], driver[kept], detour_cm[kept]):
                yield {"sweep": sweep, "riders": some_riders, "drivers": some_drivers, **result}


def _compare_methods(rider: Integers, driver: Integers, detour_cm: Integers) -> Iterator[Record]:
    block = find_blocks(rider, driver)
    largest = block == np.bincount(block, minlength=1).argmax()
    for name, method in _METHODS.items():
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


def first_come_cheapest(rider: Integers, driver: Integers, cost: Integers) -> Integers:
    """Gives each rider in turn their free candidate of least `cost`, and among equals the first driver."""
    served, taken, chosen = set(), set(), []
    order = np.lexsort((driver, cost, rider))
    in_order = zip(order.tolist(), rider[order].tolist(), driver[order].tolist(), strict=True)
    for candidate, one_rider, one_driver in in_order:
        if one_rider not in served and one_driver not in taken:
            served.add(one_rider)
            taken.add(one_driver)
            chosen.append(candidate)
    return np.array(chosen, dtype=np.int64)


def at_random(rider: Integers, driver: Integers, detour_cm: Integers) -> Integers:
    """Gives each rider in turn any free candidate."""
    # The random costs are dealt in sorted order, because the search may return the same pairs in any order.
    cost = np.empty_like(rider)
    cost[np.lexsort((driver, rider))] = np.random.default_rng(0).permutation(len(rider))
    return first_come_cheapest(rider, driver, cost)


def whole_km(rider: Integers, driver: Integers, detour_cm: Integers) -> NDArray[np.bool_]:
    """Solves one dense matrix with SciPy. Serving a rider earns a bonus that outweighs all detours together."""
    row, column = (np.unique(side, return_inverse=True)[1] for side in (rider, driver))
    cost_cm = np.zeros((row.max(initial=0) + 1, column.max(initial=0) + 1))
    cost_cm[row, column] = detour_cm - (detour_cm.max(initial=0) + 1) * len(cost_cm)
    partner = np.full(len(cost_cm), -1)
    rows, columns = linear_sum_assignment(cost_cm)
    partner[rows] = columns
    return np.asarray(partner[row] == column)


# Given the rider, driver and detour of each candidate, a method returns the chosen ones, as a mask or as positions.
_METHODS: dict[str, Callable[[Integers, Integers, Integers], NDArray[np.bool_] | Integers]] = {
    "random": at_random,
    "first come cheapest": first_come_cheapest,
    "whole KM": whole_km,
    "split KM": assign,
}
