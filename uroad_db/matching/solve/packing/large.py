"""Blocks that are too large to search: a bound from the relaxation, and an answer from a dive."""

import math

import numpy as np

from uroad_db.matching.model import NOBODY, Mask
from uroad_db.matching.solve.packing.dive import dive
from uroad_db.matching.solve.packing.exact import ROUNDING_MARGIN
from uroad_db.matching.solve.packing.highs import TOLERANCE, Floats, Solver
from uroad_db.matching.solve.packing.program import Packed, Program
from uroad_db.matching.solve.packing.relaxation import Relaxation
from uroad_db.matching.solve.problem import count_riders

RELAXING_ITERATIONS = 200_000
DIVING_ITERATIONS = 100_000
DIVING_STEPS = 1_000
MENDING_ITERATIONS = 10_000
MENDING_STEPS = 50
REOPENED_CARS = 150

# The dive has one objective, counted in riders.
STRANDED_LEG_VALUE = 100
MEAN_DETOUR_VALUE = 0.02
LONGEST_DETOUR_VALUE = 0.5


def approximate(solver: Solver, program: Program) -> tuple[Packed, Mask | None]:
    """Also returns the only cars that a better answer could use, if it could differ in its detour alone."""
    value = _blend_objectives(program)
    relaxation = Relaxation(solver, program, penalty=_penalty(program), most_iterations=RELAXING_ITERATIONS)
    relaxation.maximise(value, least_gain=1e-3)
    relaxation.maximise(program.riders.astype(np.float64), least_gain=TOLERANCE)
    riders_at_most = min(count_seats_and_riders(program), math.floor(relaxation.ceiling() + ROUNDING_MARGIN))
    relaxation.maximise(value, least_gain=TOLERANCE)
    ceiling, gain = relaxation.ceiling(), relaxation.gains()

    relaxation.most_iterations += DIVING_ITERATIONS
    chosen = mend(solver, program, dive(relaxation, most_steps=DIVING_STEPS))
    stranded, riders, _ = program.worth(chosen)
    in_play = program.problem.requests_in(program.cars)[: program.problem.rider_count]
    packed = Packed(chosen, False, riders_at_most)
    if riders < riders_at_most or stranded < np.count_nonzero(in_play & program.problem.ties.stranded):
        return packed, None
    # A car with a negative gain takes that much off the ceiling of any answer that has it.
    return packed, chosen | (ceiling + gain.clip(max=0) >= value[chosen].sum() - TOLERANCE)


def mend(solver: Solver, program: Program, start: Mask) -> Mask:
    """Turn cars that share no request into an answer, by choosing afresh around whatever they leave undone."""
    start = start.copy()
    start[start] = ~program.problem.clashing(program.cars.select(start))
    kept = start & ~_worth_reopening(program, start)
    free = program.fitting(kept)
    refilled = kept.copy()
    if free.any():
        rest = program.given(kept).select(free)
        relaxation = Relaxation(solver, rest, penalty=_penalty(program), most_iterations=MENDING_ITERATIONS)
        relaxation.maximise(_blend_objectives(rest), least_gain=1e-3)
        refilled[free] = dive(relaxation, most_steps=MENDING_STEPS)
    return max(_drop_broken_legs(program, start), _drop_broken_legs(program, refilled), key=program.worth)


def count_seats_and_riders(program: Program) -> int:
    seats = np.zeros(program.problem.request_count, dtype=np.int64)
    np.maximum.at(seats, program.cars.driver, program.riders)
    return int(min(seats.sum(), program.problem.requests_in(program.cars)[: program.problem.rider_count].sum()))


def _worth_reopening(program: Program, chosen: Mask) -> Mask:
    """The chosen cars whose drivers could best take somebody who has no seat, above all to finish a round trip."""
    problem, cars = program.problem, program.cars
    taken = cars.select(chosen)
    unserved = ~problem.requests_in(taken)[: problem.rider_count]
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


def _blend_objectives(program: Program) -> Floats:
    size_cm = np.abs(program.cars.detour_cm) + 1
    per_cm = min(MEAN_DETOUR_VALUE / size_cm.mean(), LONGEST_DETOUR_VALUE / size_cm.max())
    return np.asarray(STRANDED_LEG_VALUE * program.stranded + program.riders - per_cm * program.cars.detour_cm)


def _penalty(program: Program) -> float:
    """Breaking a round trip costs as much as the most valuable one is worth, so it never pays by itself."""
    problem = program.problem
    value = np.ones(problem.request_count)
    value[: problem.rider_count] += STRANDED_LEG_VALUE * problem.ties.stranded
    return float((problem.round_trips @ value).max(initial=0))
