"""Writes the story of a run: its candidates, each rider's funnel, its blocks and its stages."""

import itertools

import numpy as np
from numpy.typing import NDArray

from uroad_db.database.arrays import Integers, copy_columns
from uroad_db.database.connections import Connection
from uroad_db.matching.booking.choice import Choice
from uroad_db.matching.pool import Pool
from uroad_db.matching.search.funnel import Search
from uroad_db.matching.search.road_stages import DetourTable

_RIDER_COLUMNS = (
    "run_id, rider_version, after_time, after_euclid, after_pickup, candidates, "
    "block, least_detour_cm, driver_version, reason"
)


def record_candidates(connection: Connection, run_id: int, pool: Pool, table: DetourTable) -> None:
    rider_version, driver_version = pool.riders.version[table.rider], pool.drivers.version[table.driver]
    order = np.lexsort((driver_version, rider_version))
    columns = {
        "run_id": ("i4", np.broadcast_to(run_id, len(order))),
        "position": ("i4", np.arange(1, len(order) + 1)),
        "rider_version": ("i8", rider_version[order]),
        "driver_version": ("i8", driver_version[order]),
        "pickup_cm": ("i4", table.pickup_cm[order]),
        "return_cm": ("i4", table.return_cm[order]),
    }
    copy_columns(connection, "candidate", columns)


def record_riders(connection: Connection, run_id: int, pool: Pool, found: Search, choice: Choice) -> None:
    table, riders = found.table, len(pool.riders)
    candidates = np.bincount(table.rider, minlength=riders)
    block, driver_version = np.zeros((2, riders), dtype=np.int64)
    block[table.rider] = choice.block
    driver_version[table.rider[choice.chosen]] = pool.drivers.version[table.driver[choice.chosen]]
    least_detour_cm = np.full(riders, np.iinfo(np.int64).max)
    np.minimum.at(least_detour_cm, table.rider, choice.detour_cm)
    # The first that applies. sql/schema/70_runs.sql words them.
    reasons = {
        "": driver_version > 0,
        "withdrawn_during_run": choice.rider_withdrawn,
        "candidates_withdrawn": np.bincount(table.rider[~choice.available], minlength=riders) > 0,
        "candidates_taken": candidates > 0,
        "price_below_minimum": found.underpriced,
        "no_driver_at_that_time": ~found.any_on_the_road,
        "no_driver_close_enough": ~found.any_close,
    }
    reason = np.select(list(reasons.values()), list(reasons), "no_driver_fits")

    counts = np.column_stack(
        [pool.riders.version, found.after_time, found.after_euclid, found.after_pickup, candidates]
    )
    with connection.cursor().copy(f"COPY run_rider ({_RIDER_COLUMNS}) FROM STDIN") as copy:
        for rider in np.argsort(pool.riders.version):
            best = (block[rider], least_detour_cm[rider]) if candidates[rider] else (None, None)
            copy.write_row([run_id, *counts[rider], *best, driver_version[rider] or None, str(reason[rider]) or None])


def record_blocks(connection: Connection, run_id: int, table: DetourTable, choice: Choice) -> None:
    blocks = int(choice.block.max(initial=0))

    def count_by_block(members: NDArray[np.int32]) -> Integers:
        block_of = np.zeros(members.max(initial=0) + 1, dtype=np.int64)
        block_of[members] = choice.block
        return np.bincount(block_of, minlength=blocks + 1)[1:]

    columns = {
        "run_id": np.full(blocks, run_id),
        "block": np.arange(1, blocks + 1),
        "riders": count_by_block(table.rider),
        "drivers": count_by_block(table.driver),
        "candidates": np.bincount(choice.block, minlength=blocks + 1)[1:],
        "matched": np.bincount(choice.block[choice.chosen], minlength=blocks + 1)[1:],
    }
    copy_columns(connection, "run_block", {name: ("i4", values) for name, values in columns.items()})


def record_stages(connection: Connection, run_id: int, pool: Pool, found: Search, choice: Choice) -> None:
    seconds = found.stage_seconds | {"assign": choice.seconds}
    pairs = [
        len(pool.riders) * len(pool.drivers),
        *(int(counts.sum()) for counts in (found.after_time, found.after_euclid, found.after_pickup)),
        len(found.table.rider),
        len(choice.chosen),
    ]
    with connection.cursor().copy("COPY run_stage FROM STDIN") as copy:
        for position, (stage, in_and_out) in enumerate(zip(seconds, itertools.pairwise(pairs), strict=True), start=1):
            copy.write_row([run_id, position, stage, *in_and_out, round(seconds[stage], 4)])
