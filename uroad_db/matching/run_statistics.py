"""Stores a run's statistics: each rider's funnel and result, the size of each block, and the time of each stage."""

import itertools

import numpy as np
from numpy.typing import NDArray

from uroad_db.database.arrays import Integers, copy_columns
from uroad_db.matching.candidate_search import SearchResult
from uroad_db.matching.model import NOBODY, Mask, Pairs
from uroad_db.matching.pool import Pool
from uroad_db.matching.rules import pair_detour_cm
from uroad_db.matching.run_record import ActiveRun
from uroad_db.matching.solve.decision import Decision

_RIDER_COLUMNS = (
    "run_id, rider_version, after_time, after_euclid, after_pickup, candidates, candidates_before, "
    "block, least_detour_cm, driver_version, reason"
)


def number_blocks(candidates: Pairs) -> Integers:
    """Returns the number of each candidate's block."""
    from uroad_db.matching.solve.bipartite import find_blocks  # SciPy is slow to import.

    return find_blocks(candidates.rider, candidates.driver)


def record_statistics(
    run: ActiveRun, found: SearchResult, block: Integers, decision: Decision, assign_s: float
) -> None:
    """Stores the statistics. `block` is the result of `number_blocks`."""
    block_of_rider = np.zeros(len(run.pool.riders), dtype=np.int64)
    block_of_driver = np.zeros(len(run.pool.drivers), dtype=np.int64)
    block_of_rider[found.candidates.rider] = block_of_driver[found.candidates.driver] = block
    matched = block_of_rider[decision.driver_of_riders() != NOBODY]
    _record_riders(run, found, block_of_rider, decision)
    _record_blocks(run, riders=block_of_rider, drivers=block_of_driver, candidates=block, matched=matched)
    _record_stages(run, found, decision, assign_s)


def _record_riders(run: ActiveRun, found: SearchResult, block_of_rider: Integers, decision: Decision) -> None:
    pairs, funnel = found
    pool, riders = run.pool, len(run.pool.riders)
    candidates = np.bincount(pairs.rider, minlength=riders)
    least_detour_cm = np.full(riders, np.iinfo(np.int64).max)
    np.minimum.at(least_detour_cm, pairs.rider, pair_detour_cm(pool.riders, pool.drivers, pairs))
    driver, reason = decision.driver_of_riders(), _find_reasons(pool, found, decision)
    by_version, candidates_before = np.argsort(pool.riders.version), np.zeros_like(candidates)
    candidates_before[by_version] = candidates[by_version].cumsum() - candidates[by_version]

    stages = funnel.after_time, funnel.after_euclid, funnel.after_pickup
    counts = np.column_stack([pool.riders.version, *stages, candidates, candidates_before])
    with run.database.connection.cursor().copy(f"COPY run_rider ({_RIDER_COLUMNS}) FROM STDIN") as copy:
        for rider in by_version:
            best = (block_of_rider[rider], least_detour_cm[rider]) if candidates[rider] else (None, None)
            driver_version = None if driver[rider] == NOBODY else pool.drivers.version[driver[rider]]
            copy.write_row([run.run_id, *counts[rider], *best, driver_version, str(reason[rider]) or None])


def _record_blocks(run: ActiveRun, **members: Integers) -> None:
    """Stores how many of each kind of member each block has, given each member's block, or 0 for none."""
    blocks = int(members["candidates"].max(initial=0))
    columns = {"run_id": np.full(blocks, run.run_id), "block": np.arange(1, blocks + 1)}
    columns |= {kind: np.bincount(block, minlength=blocks + 1)[1:] for kind, block in members.items()}
    copy_columns(run.database.connection, "run_block", {name: ("i4", values) for name, values in columns.items()})


def _record_stages(run: ActiveRun, found: SearchResult, decision: Decision, assign_s: float) -> None:
    funnel = found.funnel
    seconds = funnel.stage_seconds | {"assign": assign_s}
    pairs = [
        len(run.pool.riders) * len(run.pool.drivers),
        *(int(counts.sum()) for counts in (funnel.after_time, funnel.after_euclid, funnel.after_pickup)),
        len(found.candidates),
        np.count_nonzero(decision.cars.riders != NOBODY),
    ]
    with run.database.connection.cursor().copy("COPY run_stage FROM STDIN") as copy:
        for position, (stage, in_and_out) in enumerate(zip(seconds, itertools.pairwise(pairs), strict=True), start=1):
            copy.write_row([run.run_id, position, stage, *in_and_out, round(seconds[stage], 4)])


def _find_reasons(pool: Pool, found: SearchResult, decision: Decision) -> NDArray[np.str_]:
    """Returns why each rider was left over: the first reason code that applies, or "" for a rider with a seat.

    sql/schema/70_runs.sql puts the codes into words.
    """
    pairs, funnel = found
    eligibility, riders = decision.eligibility, len(pool.riders)
    booked = np.r_[decision.driver_of_riders() != NOBODY, np.zeros(len(pool.drivers), dtype=np.bool_)]
    booked[riders + decision.cars.driver] = True
    taken = booked[riders:].copy()
    taken[pool.booked_drivers] = True

    request, group = eligibility.constraints.overlapping_request, eligibility.constraints.overlap_group
    busy = eligibility.busy.copy()
    # A request is also busy if this run books one that overlaps it.
    busy[request[np.isin(group, group[booked[request]])]] = True

    def has_candidate(among_drivers: Mask) -> Mask:
        return np.bincount(pairs.rider[among_drivers[pairs.driver]], minlength=riders) > 0

    has_any = np.bincount(pairs.rider, minlength=riders) > 0
    lost_a_candidate = has_candidate(eligibility.unavailable[riders:])
    lost_a_candidate[[rider for rider, driver in eligibility.declined_pairs if driver != NOBODY]] = True
    reasons = {
        "": booked[:riders],
        "withdrawn_during_run": eligibility.unavailable[:riders] & has_any,
        "no_trip": pool.riders.origin == pool.riders.destination,
        "person_already_booked": busy[:riders],
        "round_trip_waiting": eligibility.waiting[:riders],
        "candidates_withdrawn": lost_a_candidate,
        "round_trip_incomplete": has_any & (eligibility.constraints.round_trip != NOBODY),
        "candidates_taken": has_any & ~has_candidate(~taken),
        "candidates_not_free": has_any & ~has_candidate(~taken & ~busy[riders:]),
        "not_chosen": has_any,
        "price_below_minimum": funnel.underpriced,
        "no_driver_at_that_time": ~funnel.any_on_the_road,
        "no_driver_close_enough": ~funnel.any_close,
    }
    return np.select(list(reasons.values()), list(reasons), "no_driver_fits")
