"""Give each block to the method that suits its size."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from uroad_db.database.arrays import Integers
from uroad_db.feedback import Feedback
from uroad_db.matching.model import Mask, Positions
from uroad_db.matching.solve.packing.exact import search, settle_by_relaxing
from uroad_db.matching.solve.packing.highs import Solver, solving
from uroad_db.matching.solve.packing.large import approximate, count_seats_and_riders, mend
from uroad_db.matching.solve.packing.program import Packed, Program, write_program
from uroad_db.matching.solve.problem import Problem

SMALL_CARS = 3_000
SMALL_CARS_IN_A_HURRY = 500
MOST_NODES = 500
MOST_NODES_IN_A_HURRY = 50
CARS_AT_ONCE = 2_000  # Small blocks share a linear program, since starting one costs more than solving them.


def pack_blocks(problem: Problem, wanted: Mask, start: Mask, *, in_a_hurry: bool, feedback: Feedback) -> Packed:
    """Solve the blocks of the `wanted` cars. `start` is cars that share no request, but may break ties."""
    cars = np.flatnonzero(wanted)
    driver, riders = problem.cars.driver[cars], problem.cars.riders[cars]
    label = problem.label_blocks()
    # HiGHS breaks ties by position, so blocks and cars are put in an order that depends on the requests alone.
    first_request = np.unique(label, return_index=True)[1][label[riders[:, 0]]]
    order = np.lexsort([*riders.T[::-1], driver, first_request])
    cars, block = cars[order], np.cumsum(np.diff(first_request[order], prepend=-1) > 0) - 1
    whole = write_program(problem, problem.cars.select(cars))

    chosen, proven, riders_at_most = np.zeros(len(wanted), dtype=np.bool_), True, 0
    small = np.bincount(block)[block] <= (SMALL_CARS_IN_A_HURRY if in_a_hurry else SMALL_CARS)
    with solving(feedback) as solver:
        for columns in _batches(block, small):
            program, begun = whole.select(columns), start[cars[columns]]
            if small[columns[0]]:
                most_nodes = MOST_NODES_IN_A_HURRY if in_a_hurry else MOST_NODES
                packed = _pack_small(solver, program, block[columns] - block[columns[0]], begun, most_nodes)
            elif in_a_hurry:
                packed = Packed(mend(solver, program, begun), False, count_seats_and_riders(program))
            else:
                packed = _pack_large(solver, program, begun)
            chosen[cars[columns]] = packed.chosen
            proven, riders_at_most = proven and packed.proven, riders_at_most + packed.riders_at_most
    return Packed(chosen, proven, riders_at_most)


def _batches(block: Integers, small: Mask) -> Iterator[Positions]:
    """Yield each large block alone, and runs of small ones together."""
    starts = np.flatnonzero(np.diff(block, prepend=-1))
    apart = ~small[starts[1:]] | ~small[starts[:-1]] | (np.diff(starts // CARS_AT_ONCE) > 0)
    yield from np.split(np.arange(len(block)), starts[1:][apart])


def _pack_small(solver: Solver, program: Program, block: Integers, start: Mask, most_nodes: int) -> Packed:
    chosen, proven, riders_at_most = settle_by_relaxing(solver, program, block)
    for number in np.flatnonzero(~proven):
        columns = np.flatnonzero(block == number)
        part = program.select(columns)
        begun = start[columns] & part.allows(start[columns])
        packed = search(solver, part, Packed(begun, False, riders_at_most[number]), most_nodes=most_nodes)
        chosen[columns], proven[number], riders_at_most[number] = packed.chosen, packed.proven, packed.riders_at_most
    return Packed(chosen, bool(proven.all()), int(riders_at_most.sum()))


def _pack_large(solver: Solver, program: Program, start: Mask) -> Packed:
    packed, rivals = approximate(solver, program)
    if rivals is None:
        if start.any():
            return replace(packed, chosen=max(packed.chosen, mend(solver, program, start), key=program.worth))
        return packed
    if rivals.sum() > max(SMALL_CARS, 3 * packed.chosen.sum()):
        return packed
    part = program.select(rivals)
    found = _pack_small(solver, part, np.zeros(len(part), dtype=np.int64), packed.chosen[rivals], MOST_NODES)
    chosen = rivals.copy()
    chosen[rivals] = found.chosen
    return replace(packed, chosen=chosen, proven=found.proven)
