"""Solves the blocks that have shared cars or constraints, as set-packing programs, each by a method for its size.

- `pack_small` solves a small block exactly, one objective after another.
- `pack_large` takes an upper bound from the linear relaxation and an answer from a dive, and then improves the answer.
- `search_locally` improves a given answer, by choosing afresh around the riders that it leaves out.

Effort is limited in iterations and nodes rather than seconds, so the answer does not depend on the machine's speed.
"""

import math
from collections.abc import Iterator

import numpy as np
from scipy.sparse import csr_array

from uroad_db.database.arrays import Integers
from uroad_db.feedback import Feedback
from uroad_db.matching.model import NOBODY, Floats, Mask, Positions
from uroad_db.matching.solve.highs import ROUNDING_MARGIN, TOLERANCE, Solver, solving
from uroad_db.matching.solve.problem import ChoiceProblem
from uroad_db.matching.solve.program import Packing, Program, write_program
from uroad_db.matching.solve.relaxation import Relaxation, dive

SMALL_CARS = 3_000  # A block of at most so many cars is small.
SMALL_CARS_IN_A_HURRY = 500
MOST_NODES_IN_A_HURRY = 50
CARS_AT_ONCE = 2_000  # Small blocks share a linear program, since starting one costs more than solving them.

# The effort for small blocks, in simplex iterations and branch-and-cut nodes.
SMALL_ITERATIONS = 200_000
MOST_NODES = 500

# The effort for a large block.
RELAXING_ITERATIONS = 200_000
DIVING_ITERATIONS = 100_000
DIVING_STEPS = 1_000
SHORTLISTED_CARS = 4_000
SHORTLISTED_PER_CHOSEN = 6  # When many cars compete for the same requests, the search needs far more time and memory.
SHORTLIST_NODES = 100
_STEPS_OF_A_RIDER = 10_000  # Branch and cut needs integer values, so blended ones are multiplied by this.

# The effort for a local search.
LOCAL_SEARCH_ITERATIONS = 10_000
LOCAL_SEARCH_STEPS = 50
REOPENED_CARS = 150


def pack_blocks(problem: ChoiceProblem, wanted: Mask, start: Mask, *, in_a_hurry: bool, feedback: Feedback) -> Packing:
    """Solves the blocks of the `wanted` cars. `start` marks cars that share no request, but may break constraints.

    A run is `in_a_hurry` when it chooses again while holding the booking lock. Larger blocks then get only a local
    search.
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
            program, first_answer = whole.select(columns), start[cars[columns]]
            if small[columns[0]]:
                most_nodes = MOST_NODES_IN_A_HURRY if in_a_hurry else MOST_NODES
                packed = pack_small(solver, program, block[columns] - block[columns[0]], first_answer, most_nodes)
            elif in_a_hurry:
                packed = Packing(search_locally(solver, program, first_answer), False, program.riders_at_most())
            else:
                packed = pack_large(solver, program)
            chosen[cars[columns]] = packed.chosen
            proven, riders_at_most = proven and packed.proven, riders_at_most + packed.riders_at_most
    return Packing(chosen, proven, riders_at_most)


def _batches(block: Integers, small: Mask) -> Iterator[Positions]:
    """Yields the columns to solve together: each large block alone, and neighbouring small ones in one batch."""
    starts = np.flatnonzero(np.diff(block, prepend=-1))
    apart = ~small[starts[1:]] | ~small[starts[:-1]] | (np.diff(starts // CARS_AT_ONCE) > 0)
    yield from np.split(np.arange(len(block)), starts[1:][apart])


def pack_small(solver: Solver, program: Program, block: Integers, start: Mask, most_nodes: int = MOST_NODES) -> Packing:
    """Solves small blocks: most by their relaxation alone, and the others by branch and cut.

    `block` has each car's block, numbered from 0.
    """
    chosen, proven, riders_at_most = _settle_by_relaxing(solver, program, block)
    for number in np.flatnonzero(~proven):
        columns = np.flatnonzero(block == number)
        part = program.select(columns)
        first_answer = start[columns] & part.allows(start[columns])
        packed = _branch_and_cut(
            solver, part, Packing(first_answer, False, part.riders_at_most(riders_at_most[number])), most_nodes
        )
        chosen[columns], proven[number], riders_at_most[number] = packed.chosen, packed.proven, packed.riders_at_most
    return Packing(chosen, bool(proven.all()), int(riders_at_most.sum()))


def _settle_by_relaxing(solver: Solver, program: Program, block: Integers) -> tuple[Mask, Mask, Integers]:
    """Solves many blocks in one linear program, in which a car may be taken in part.

    After each objective, every block must keep what it reached, rounded down. A block that ends with whole cars has
    thus met an upper bound on each objective in turn, which proves it optimal. Returns the cars chosen, which blocks
    are proven, and an upper bound on the riders of each.
    """
    model = program.load(solver)
    solved = True

    def reach(objective: Integers) -> Integers:
        nonlocal solved
        model.set_values(objective.astype(np.float64))
        solved &= model.solve_relaxed(most_iterations=SMALL_ITERATIONS)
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


def _branch_and_cut(solver: Solver, program: Program, start: Packing, most_nodes: int) -> Packing:
    """Improves on `start` by HiGHS's branch and cut, with at most `most_nodes` for each objective."""
    model = program.load(solver)
    chosen, proven, riders_at_most = start.chosen, True, start.riders_at_most
    for objective in program.objectives:
        if not objective.any():
            continue
        if objective is not program.riders or objective[chosen].sum() < riders_at_most:
            model.set_values(objective.astype(np.float64))
            finished = model.solve_integer(chosen, most_nodes=most_nodes)
            chosen = program.better_of(chosen, model.shares() > 0.5)
            upper_bound = model.integer_upper_bound() + ROUNDING_MARGIN
            proven &= finished and upper_bound < objective[chosen].sum() + 1
            # With the stranded rides fixed, this bound does not cover answers that serve fewer of them but more riders.
            if objective is program.riders and not program.stranded.any() and upper_bound < riders_at_most:
                riders_at_most = math.floor(upper_bound)
        reached = np.array([objective[chosen].sum()], dtype=np.float64)
        model.add_rows(csr_array(objective[np.newaxis].astype(np.float64)), reached, np.array([np.inf]))
    return Packing(chosen, proven, riders_at_most)


def pack_large(solver: Solver, program: Program) -> Packing:
    """Solves a block that is too large to search in full. The answer is proven only if few cars could improve it."""
    values = program.blended_values
    relaxation = Relaxation(solver, program, most_iterations=RELAXING_ITERATIONS)
    # The bound on riders needs them as the only objective. So many cars then tie that the simplex would crawl from a
    # cold start, so it starts from the optimum of the blended values.
    relaxation.maximise(values)
    relaxation.maximise(program.riders.astype(np.float64), least_gain=TOLERANCE)
    riders_at_most = program.riders_at_most(math.floor(relaxation.upper_bound() + ROUNDING_MARGIN))
    relaxation.maximise(values, least_gain=TOLERANCE)
    upper_bound, gains = relaxation.upper_bound(), relaxation.gains()

    relaxation.most_iterations += DIVING_ITERATIONS
    dived, considered = dive(relaxation, most_steps=DIVING_STEPS)
    chosen = search_locally(solver, program, dived)
    chosen = _search_shortlist(solver, program, chosen, _shortlist(chosen, considered, gains))

    # An answer that has a car of negative gain lies at least that far below the upper bound. The rivals are the cars
    # that could still be in an answer as good as ours.
    rivals = chosen | (upper_bound + gains.clip(max=0) >= values[chosen].sum() - TOLERANCE)
    only_detour_can_improve = program.worth(chosen)[:2] == (program.stranded_rides, riders_at_most)
    if not only_detour_can_improve or rivals.sum() > max(SHORTLISTED_CARS, 3 * chosen.sum()):
        return Packing(chosen, False, riders_at_most)
    # A better answer could use only these cars, so the best among them is the optimum.
    best = pack_small(solver, program.select(rivals), np.zeros(rivals.sum(), dtype=np.int64), chosen[rivals])
    chosen[rivals] = best.chosen
    return Packing(chosen, best.proven, riders_at_most)


def _shortlist(chosen: Mask, considered: Mask, gains: Floats) -> Mask:
    """Returns the cars worth a search: the chosen, then those that the dive considered, then those of highest gain."""
    length = min(SHORTLISTED_CARS, SHORTLISTED_PER_CHOSEN * (int(chosen.sum()) + 10))
    shortlist = chosen.copy()
    shortlist[np.lexsort([-gains, ~considered, ~chosen])[:length]] = True
    return shortlist


def _search_shortlist(solver: Solver, program: Program, chosen: Mask, shortlist: Mask) -> Mask:
    model = program.select(shortlist).load(solver)
    model.set_values(np.round(program.blended_values[shortlist] * _STEPS_OF_A_RIDER))
    model.solve_integer(chosen[shortlist], most_nodes=SHORTLIST_NODES)
    found = shortlist.copy()
    found[shortlist] = model.shares() > 0.5
    return program.better_of(chosen, found)


def search_locally(solver: Solver, program: Program, start: Mask) -> Mask:
    """Improves an answer: it frees some of its cars, and fills the gaps again by a short dive.

    The cars of `start` share no request, but may have overlapping requests and broken round trips. The result has
    neither.
    """
    start = start.copy()
    start[start] = ~program.problem.clashing(program.cars.select(start))
    kept = start & ~_worth_reopening(program, start)
    free = program.fitting(kept)
    refilled = kept.copy()
    if free.any():
        rest = program.given(kept).select(free)
        relaxation = Relaxation(solver, rest, most_iterations=LOCAL_SEARCH_ITERATIONS)
        relaxation.maximise(rest.blended_values)
        refilled[free], _ = dive(relaxation, most_steps=LOCAL_SEARCH_STEPS)
    return program.better_of(_drop_broken_round_trips(program, start), _drop_broken_round_trips(program, refilled))


def _worth_reopening(program: Program, chosen: Mask) -> Mask:
    """Returns the chosen cars whose drivers could best take riders who have no seat.

    A stranded ride, or one that would complete a round trip, counts for far more than another.
    """
    problem, cars = program.problem, program.cars
    taken = cars.select(chosen)
    unserved = ~problem.riders_in(taken)
    trip = problem.constraints.round_trip
    urgent = unserved & (problem.constraints.stranded | np.isin(trip, trip[problem.in_broken_round_trips(taken)]))
    usefulness = np.zeros(problem.request_count)
    np.maximum.at(usefulness, cars.driver, 10 * cars.count_riders(urgent) + cars.count_riders(unserved))
    reopened = np.zeros(len(program), dtype=np.bool_)
    reopened[np.flatnonzero(chosen)[np.argsort(-usefulness[taken.driver], kind="stable")[:REOPENED_CARS]]] = True
    return reopened


def _drop_broken_round_trips(program: Program, chosen: Mask) -> Mask:
    """Removes each rider whose round trip is incomplete. Each driver keeps the fullest car of those who remain."""
    problem, cars = program.problem, program.cars
    while True:
        taken = cars.select(chosen)
        broken = problem.in_broken_round_trips(taken)
        if not broken.any():
            return chosen
        driver_of = np.where(broken, NOBODY, taken.driver_of_riders(problem.rider_count))
        stays = (driver_of[cars.riders] == cars.driver[:, np.newaxis]) | (cars.riders == NOBODY)
        smaller = np.flatnonzero(stays.all(axis=1))
        smaller = smaller[np.argsort(-program.riders[smaller], kind="stable")]
        chosen = np.zeros(len(program), dtype=np.bool_)
        chosen[smaller[np.unique(cars.driver[smaller], return_index=True)[1]]] = True
