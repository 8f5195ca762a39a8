"""Prove the optimum of small blocks, one objective after another."""

import math

import numpy as np
from scipy.sparse import csr_array

from uroad_db.database.arrays import Integers
from uroad_db.matching.model import Mask
from uroad_db.matching.solve.packing.highs import TOLERANCE, Model, Solver
from uroad_db.matching.solve.packing.program import Packed, Program

MOST_ITERATIONS = 200_000
ROUNDING_MARGIN = 1e-3  # A bound is rounded down to a whole number only after adding this for HiGHS's tolerances.


def settle_by_relaxing(solver: Solver, program: Program, block: Integers) -> tuple[Mask, Mask, Integers]:
    """Solve many blocks, numbered from 0, in one linear program that may take shares of cars.

    After each objective, every block is held to the whole part of what it reached. A block that ends in whole
    cars has thus met a bound on each objective in turn, which proves it. Returns the cars chosen, which blocks
    are proven, and a bound on the riders of each.
    """
    model = _load(solver, program)
    solved = True

    def reach(objective: Integers) -> Integers:
        nonlocal solved
        model.set_values(objective.astype(np.float64))
        solved &= model.solve_relaxed(most_iterations=MOST_ITERATIONS)
        shares = model.shares() if solved else 1
        return np.array(np.floor(np.bincount(block, objective * shares) + ROUNDING_MARGIN), dtype=np.int64)

    def hold(objective: Integers, least: Integers) -> None:
        rows = csr_array((objective.astype(np.float64), (block, np.arange(len(block)))))
        model.add_rows(rows, least.astype(np.float64), np.full(len(least), np.inf))

    riders = riders_at_most = reach(program.riders)
    if program.stranded.any():
        hold(program.stranded, reach(program.stranded))
        riders = reach(program.riders)
    hold(program.riders, riders)
    reach(-program.cars.detour_cm)
    shares = model.shares() if solved else np.full(len(block), 0.5)
    proven = np.bincount(block, np.abs(shares - shares.round()) > TOLERANCE) == 0
    return (shares > 0.5) & proven[block], proven, riders_at_most


def search(solver: Solver, program: Program, start: Packed, *, most_nodes: int) -> Packed:
    """Improve on `start` by HiGHS's branch and cut, with at most so many nodes for each objective."""
    model = _load(solver, program)
    chosen, proven, riders_at_most = start.chosen, True, start.riders_at_most
    for objective in program.objectives:
        if not objective.any():
            continue
        if objective is not program.riders or objective[chosen].sum() < riders_at_most:
            model.set_values(objective.astype(np.float64))
            finished = model.solve_whole(chosen.astype(np.float64), most_nodes=most_nodes)
            found = model.shares() > 0.5
            if program.allows(found) and program.worth(found) > program.worth(chosen):
                chosen = found
            ceiling = model.whole_ceiling() + ROUNDING_MARGIN
            proven &= finished and ceiling < objective[chosen].sum() + 1
            # Once stranded legs are held, the ceiling says nothing of answers that serve fewer of them.
            if objective is program.riders and not program.stranded.any() and ceiling < riders_at_most:
                riders_at_most = math.floor(ceiling)
        reached = np.array([objective[chosen].sum()], dtype=np.float64)
        model.add_rows(csr_array(objective[np.newaxis].astype(np.float64)), reached, np.array([np.inf]))
    return Packed(chosen, proven, riders_at_most)


def _load(solver: Solver, program: Program) -> Model:
    model = Model(solver, program.row_lower, program.row_upper)
    model.add_columns(program.matrix, np.zeros(len(program)))
    return model
