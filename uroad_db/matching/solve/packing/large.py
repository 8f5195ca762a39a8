"""Blocks that are too large to search whole.

The relaxation gives a bound, and a dive from it an answer. HiGHS then searches a shortlist of cars for a better one.
"""

import math

import numpy as np

from uroad_db.matching.model import Mask
from uroad_db.matching.solve.packing.dive import dive
from uroad_db.matching.solve.packing.highs import ROUNDING_MARGIN, TOLERANCE, Floats, Solver
from uroad_db.matching.solve.packing.mend import mend
from uroad_db.matching.solve.packing.program import Packed, Program
from uroad_db.matching.solve.packing.relaxation import Relaxation
from uroad_db.matching.solve.packing.small import pack_small

RELAXING_ITERATIONS = 200_000
DIVING_ITERATIONS = 100_000
DIVING_STEPS = 1_000
SHORTLISTED_CARS = 4_000
SHORTLISTED_PER_CHOSEN = 6  # With many cars after the same places, the search needs far more time and memory.
SHORTLIST_NODES = 100
_STEPS_OF_A_RIDER = 10_000  # The search needs whole values, and tells them apart to this part of a rider.


def pack_large(solver: Solver, program: Program) -> Packed:
    values = program.blended_values
    relaxation = Relaxation(solver, program, most_iterations=RELAXING_ITERATIONS)
    # Counting riders alone ties so many cars that the simplex would crawl. From the blend's optimum it is quick.
    relaxation.maximise(values)
    relaxation.maximise(program.riders.astype(np.float64), least_gain=TOLERANCE)
    riders_at_most = program.riders_at_most(math.floor(relaxation.ceiling() + ROUNDING_MARGIN))
    relaxation.maximise(values, least_gain=TOLERANCE)
    ceiling, gains = relaxation.ceiling(), relaxation.gains()

    relaxation.most_iterations += DIVING_ITERATIONS
    dived, considered = dive(relaxation, most_steps=DIVING_STEPS)
    chosen = mend(solver, program, dived)
    chosen = _search_shortlist(solver, program, chosen, _shortlist(chosen, considered, gains))

    # An answer that has a car of negative gain lies at least that far below the ceiling.
    rivals = chosen | (ceiling + gains.clip(max=0) >= values[chosen].sum() - TOLERANCE)
    only_detour_can_improve = program.worth(chosen)[:2] == (program.stranded_legs, riders_at_most)
    if not only_detour_can_improve or rivals.sum() > max(SHORTLISTED_CARS, 3 * chosen.sum()):
        return Packed(chosen, False, riders_at_most)
    # A better answer could use these cars alone, so the best among them is the optimum.
    best = pack_small(solver, program.select(rivals), np.zeros(rivals.sum(), dtype=np.int64), chosen[rivals])
    chosen[rivals] = best.chosen
    return Packed(chosen, best.proven, riders_at_most)


def _shortlist(chosen: Mask, considered: Mask, gains: Floats) -> Mask:
    """The chosen cars, then those that the dive considered, and then those that came nearest to paying."""
    length = min(SHORTLISTED_CARS, SHORTLISTED_PER_CHOSEN * (int(chosen.sum()) + 10))
    shortlist = chosen.copy()
    shortlist[np.lexsort([-gains, ~considered, ~chosen])[:length]] = True
    return shortlist


def _search_shortlist(solver: Solver, program: Program, chosen: Mask, shortlist: Mask) -> Mask:
    model = program.select(shortlist).load(solver)
    model.set_values(np.round(program.blended_values[shortlist] * _STEPS_OF_A_RIDER))
    model.solve_whole(chosen[shortlist], most_nodes=SHORTLIST_NODES)
    found = shortlist.copy()
    found[shortlist] = model.shares() > 0.5
    return program.better_of(chosen, found)
