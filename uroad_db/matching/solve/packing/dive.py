"""From shares of cars to whole ones: take those with the largest shares, solve again, and repeat."""

import numpy as np

from uroad_db.matching.model import Mask, Positions
from uroad_db.matching.solve.packing.highs import TOLERANCE, Floats
from uroad_db.matching.solve.packing.program import Program
from uroad_db.matching.solve.packing.relaxation import Relaxation

# Values and gains count riders.
TAKEN_AT_ONCE = 0.02  # Of the cars that are split.
BEARABLE_LOSS = 0.3
LEAST_GAIN = 0.01
WORST_GAIN = -0.15
STEPS_BETWEEN_CLEARINGS = 10


def dive(relaxation: Relaxation, *, most_steps: int) -> tuple[Mask, Mask]:
    """Return cars that share no place, and all that had a share on the way. A few round trips may be left broken."""
    program = relaxation.program
    taken, considered = np.zeros((2, len(program)), dtype=np.bool_)
    for step in range(most_steps):
        cars, share = relaxation.shares()
        considered[cars[share > TOLERANCE]] = True
        split = np.flatnonzero((share > TOLERANCE) & (share < 1 - TOLERANCE))
        if not len(split) or relaxation.exhausted:
            break
        largest = split[np.argsort(-share[split], kind="stable")[: int(len(split) * TAKEN_AT_ONCE) + 1]]
        # Cars with over half a share cannot want the same place.
        largest = largest[: max(1, np.count_nonzero(share[largest] > 0.5 + TOLERANCE))]
        taken[_take_or_refuse(relaxation, cars[largest])] = True
        relaxation.open &= program.fitting(taken)
        relaxation.bring_in(LEAST_GAIN)
        if step % STEPS_BETWEEN_CLEARINGS == 0:
            relaxation.put_aside(WORST_GAIN, kept=taken)
    return _round(program, *relaxation.shares()), considered


def _take_or_refuse(relaxation: Relaxation, cars: Positions) -> Positions:
    """Take all these cars if that loses little. Otherwise settle the first alone, whichever way loses less."""
    before = relaxation.objective()
    if before - relaxation.bound(cars, 1, 1) > BEARABLE_LOSS:
        relaxation.bring_in(LEAST_GAIN)
    if before - relaxation.objective() <= BEARABLE_LOSS * len(cars) ** 0.5:
        return cars
    first = cars[:1]
    with_it = relaxation.bound(cars[1:], 0, np.inf)
    if before - with_it <= BEARABLE_LOSS:
        return first
    if relaxation.bound(first, 0, 0) >= with_it:
        relaxation.open[first] = False
        return cars[:0]
    relaxation.bound(first, 1, 1)
    return first


def _round(program: Program, cars: Positions, share: Floats) -> Mask:
    """Take each car that still fits, the largest shares first."""
    chosen = np.zeros(len(program), dtype=np.bool_)
    room, matrix = np.where(program.is_link, np.inf, program.row_upper), program.matrix
    for car in cars[np.argsort(-share, kind="stable")[: np.count_nonzero(share > TOLERANCE)]]:
        entries = np.s_[matrix.indptr[car] : matrix.indptr[car + 1]]
        rows, needed = matrix.indices[entries], matrix.data[entries]
        if (room[rows] >= needed).all():
            room[rows] -= needed
            chosen[car] = True
    return chosen
