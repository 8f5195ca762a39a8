"""Prove the optimum of small blocks, one objective after another."""

import math

import numpy as np
from scipy.sparse import csr_array

from uroad_db.database.arrays import Integers
from uroad_db.matching.model import Mask
from uroad_db.matching.solve.packing.highs import ROUNDING_MARGIN, TOLERANCE, Solver
from uroad_db.matching.solve.packing.program import Packed, Program

MOST_ITERATIONS = 200_000
MOST_NODES = 500


def pack_small(solver: Solver, program: Program, block: Integers, start: Mask, most_nodes: int = MOST_NODES) -> Packed:
    """`block` numbers each car's block from 0. The relaxation settles most blocks, and the others are searched."""
    chosen, proven, riders_at_most = _settle_by_relaxing(solver, program, block)
    for number in np.flatnonzero(~proven):
        columns = np.flatnonzero(block == number)
        part = program.select(columns)
        begun = start[columns] & part.allows(start[columns])
        packed = _search(solver, part, Packed(begun, False, part.riders_at_most(riders_at_most[number])), most_nodes)
        chosen[columns], proven[number], riders_at_most[number] = packed.chosen, packed.proven, packed.riders_at_most
    return Packed(chosen, bool(proven.all()), int(riders_at_most.sum()))


def _settle_by_relaxing(solver: Solver, program: Program, block: Integers) -> tuple[Mask, Mask, Integers]:
    """Solve many blocks in one linear program that may take shares of cars.

    After each objective, every block is held to the whole part of what it reached. A block that ends in whole
    cars has thus met a bound on each objective in turn, which proves it. Returns the cars chosen, which blocks
    are proven, and a bound on the riders of each.
    """
    model = program.load(solver)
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


def _search(solver: Solver, program: Program, start: Packed, most_nodes: int) -> Packed:
    """Improve on `start` by HiGHS's branch and cut, with at most so many nodes for each objective."""
    model = program.load(solver)
    chosen, proven, riders_at_most = start.chosen, True, start.riders_at_most
    for objective in program.objectives:
        if not objective.any():
            continue
        if objective is not program.riders or objective[chosen].sum() < riders_at_most:
            model.set_values(objective.astype(np.float64))
            finished = model.solve_whole(chosen, most_nodes=most_nodes)
            chosen = program.better_of(chosen, model.shares() > 0.5)
            ceiling = model.whole_ceiling() + ROUNDING_MARGIN
            proven &= finished and ceiling < objective[chosen].sum() + 1
            # Once stranded legs are held, the ceiling says nothing of answers that serve fewer of them.
            if objective is program.riders and not program.stranded.any() and ceiling < riders_at_most:
                riders_at_most = math.floor(ceiling)
        reached = np.array([objective[chosen].sum()], dtype=np.float64)
        model.add_rows(csr_array(objective[np.newaxis].astype(np.float64)), reached, np.array([np.inf]))
    return Packed(chosen, proven, riders_at_most)
