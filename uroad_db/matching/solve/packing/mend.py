"""Turn cars that share no request into an answer, by choosing afresh around whatever they leave undone."""

import numpy as np

from uroad_db.matching.model import NOBODY, Mask
from uroad_db.matching.solve.packing.dive import dive
from uroad_db.matching.solve.packing.highs import Solver
from uroad_db.matching.solve.packing.program import Program
from uroad_db.matching.solve.packing.relaxation import Relaxation
from uroad_db.matching.solve.problem import count_riders

MENDING_ITERATIONS = 10_000
MENDING_STEPS = 50
REOPENED_CARS = 150


def mend(solver: Solver, program: Program, start: Mask) -> Mask:
    """`start` may have overlapping requests and broken round trips. The result has neither."""
    start = start.copy()
    start[start] = ~program.problem.clashing(program.cars.select(start))
    kept = start & ~_worth_reopening(program, start)
    free = program.fitting(kept)
    refilled = kept.copy()
    if free.any():
        rest = program.given(kept).select(free)
        relaxation = Relaxation(solver, rest, most_iterations=MENDING_ITERATIONS)
        relaxation.maximise(rest.blended_values)
        refilled[free], _ = dive(relaxation, most_steps=MENDING_STEPS)
    return program.better_of(_drop_broken_legs(program, start), _drop_broken_legs(program, refilled))


def _worth_reopening(program: Program, chosen: Mask) -> Mask:
    """The chosen cars whose drivers could best take somebody who has no seat, above all to finish a round trip."""
    problem, cars = program.problem, program.cars
    taken = cars.select(chosen)
    unserved = ~problem.riders_in(taken)
    trip = problem.ties.round_trip
    urgent = unserved & (problem.ties.stranded | np.isin(trip, trip[problem.broken_legs(taken)]))
    use = np.zeros(problem.request_count)
    np.maximum.at(use, cars.driver, 10 * count_riders(cars, urgent) + count_riders(cars, unserved))
    reopened = np.zeros(len(program), dtype=np.bool_)
    reopened[np.flatnonzero(chosen)[np.argsort(-use[taken.driver], kind="stable")[:REOPENED_CARS]]] = True
    return reopened


def _drop_broken_legs(program: Program, chosen: Mask) -> Mask:
    """Let out each rider whose round trip is not whole. The others stay, in the fullest car that they make."""
    problem, cars = program.problem, program.cars
    while (legs := problem.broken_legs(taken := cars.select(chosen))).any():
        driver_of = np.full(problem.rider_count + 1, NOBODY)
        driver_of[taken.riders] = taken.driver[:, np.newaxis]
        driver_of[np.flatnonzero(legs)] = NOBODY
        stays = (driver_of[cars.riders] == cars.driver[:, np.newaxis]) | (cars.riders == NOBODY)
        smaller = np.flatnonzero(stays.all(axis=1))
        smaller = smaller[np.argsort(-program.riders[smaller], kind="stable")]
        chosen = np.zeros(len(program), dtype=np.bool_)
        chosen[smaller[np.unique(cars.driver[smaller], return_index=True)[1]]] = True
    return chosen
