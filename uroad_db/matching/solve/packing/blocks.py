"""Give each block to the method that suits its size."""

from collections.abc import Iterator

import numpy as np

from uroad_db.database.arrays import Integers
from uroad_db.feedback import Feedback
from uroad_db.matching.model import Mask, Positions
from uroad_db.matching.solve.packing.highs import solving
from uroad_db.matching.solve.packing.large import pack_large
from uroad_db.matching.solve.packing.mend import mend
from uroad_db.matching.solve.packing.program import Packed, write_program
from uroad_db.matching.solve.packing.small import MOST_NODES, pack_small
from uroad_db.matching.solve.problem import Problem

SMALL_CARS = 3_000
SMALL_CARS_IN_A_HURRY = 500
MOST_NODES_IN_A_HURRY = 50
CARS_AT_ONCE = 2_000  # Small blocks share a linear program, since starting one costs more than solving them.


def pack_blocks(problem: Problem, wanted: Mask, start: Mask, *, in_a_hurry: bool, feedback: Feedback) -> Packed:
    """Solve the blocks of the `wanted` cars. `start` is cars that share no request, but may break ties.

    Choosing again `in_a_hurry`, while the booking lock is held, only mends `start` in the larger blocks.
    """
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
                packed = pack_small(solver, program, block[columns] - block[columns[0]], begun, most_nodes)
            elif in_a_hurry:
                packed = Packed(mend(solver, program, begun), False, program.riders_at_most())
            else:
                packed = pack_large(solver, program)
            chosen[cars[columns]] = packed.chosen
            proven, riders_at_most = proven and packed.proven, riders_at_most + packed.riders_at_most
    return Packed(chosen, proven, riders_at_most)


def _batches(block: Integers, small: Mask) -> Iterator[Positions]:
    """Yield each large block alone, and runs of small ones together."""
    starts = np.flatnonzero(np.diff(block, prepend=-1))
    apart = ~small[starts[1:]] | ~small[starts[:-1]] | (np.diff(starts // CARS_AT_ONCE) > 0)
    yield from np.split(np.arange(len(block)), starts[1:][apart])
