"""Choose the cars that serve the most stranded legs, then the most riders, with the least total detour."""

from dataclasses import dataclass, field, replace

import numpy as np

from uroad_db.feedback import Feedback
from uroad_db.matching.cars.listing import Listing
from uroad_db.matching.model import Cars, Constraints, Mask, Positions
from uroad_db.matching.solve.assign import assign
from uroad_db.matching.solve.problem import ChoiceProblem, count_riders


@dataclass(frozen=True)
class Choice:
    chosen: Positions  # Among the listing's cars, in rising order.
    optimal: bool  # Proven on all three objectives, among all allowed cars.
    matched_at_most: int  # No answer at all serves more riders.
    problem: ChoiceProblem = field(repr=False)  # What those two were proven of.


def choose(
    listing: Listing,
    constraints: Constraints,
    rider_count: int,
    available: Mask,
    *,
    earlier: Choice | None = None,
    feedback: Feedback,
) -> Choice:
    """Choose among the `available` cars. Given an `earlier` choice, mend that with little effort."""
    problem = _make_problem(listing, constraints, rider_count, available)
    if earlier is not None and drop_invalid_cars(listing, constraints, rider_count, available, earlier) is earlier:
        return earlier
    assigned, unsettled = _assign_pair_blocks(problem)
    positions = np.flatnonzero(problem.usable)
    chosen = positions[assigned & ~unsettled]
    optimal, bound = True, len(chosen)
    if unsettled.any():
        from uroad_db.matching.solve.packing import pack_blocks

        start = assigned if earlier is None else np.isin(positions, earlier.chosen)
        packed = pack_blocks(problem, unsettled, start, in_a_hurry=earlier is not None, feedback=feedback)
        chosen = np.sort(np.r_[chosen, positions[packed.chosen]])
        optimal, bound = packed.proven, bound + packed.riders_at_most
    if listing.incomplete.any():
        optimal, bound = False, _count_seats_and_riders(listing, problem)
    if earlier is not None and problem.is_within(earlier.problem):
        bound = min(bound, earlier.matched_at_most)
    return Choice(chosen, optimal, bound, problem)


def drop_invalid_cars(
    listing: Listing, constraints: Constraints, rider_count: int, available: Mask, earlier: Choice
) -> Choice:
    """Drop the cars that can no longer be booked.

    Returns `earlier` itself if there are none, unless a tie has loosened or a car has come back, which voids
    its proofs.
    """
    problem = _make_problem(listing, constraints, rider_count, available)
    if np.array_equal(available, earlier.problem.available) and _same_constraints(
        constraints, earlier.problem.constraints
    ):
        return earlier
    chosen = problem.without_broken_cars(earlier.chosen)
    if not problem.is_within(earlier.problem):
        return Choice(chosen, False, _count_seats_and_riders(listing, problem), problem)
    if len(chosen) == len(earlier.chosen):
        return earlier
    return replace(earlier, chosen=chosen, optimal=False, problem=problem)


def _make_problem(listing: Listing, constraints: Constraints, rider_count: int, available: Mask) -> ChoiceProblem:
    """It copies what the caller may change, since a choice remembers its problem."""
    constraints = Constraints(**{name: column.copy() for name, column in vars(constraints).items()})
    return ChoiceProblem(
        listing.cars, available.copy(), constraints, rider_count, rider_count + len(listing.unlisted_seats)
    )


def _same_constraints(constraints: Constraints, others: Constraints) -> bool:
    return all(np.array_equal(column, vars(others)[name]) for name, column in vars(constraints).items())


def _assign_pair_blocks(problem: ChoiceProblem) -> tuple[Mask, Mask]:
    """Assign the blocks that have only cars of one, ignoring their ties: if that keeps them, it is the optimum.

    Returns the cars assigned, and those in blocks that this leaves unsettled.
    """
    cars, stranded = problem.cars, problem.constraints.stranded
    shared = count_riders(cars) > 1 if cars.riders.shape[1] > 1 else np.zeros(len(cars), dtype=np.bool_)
    if not (shared.any() or stranded.any() or problem.overlaps.nnz or problem.round_trips.nnz):
        return _assign(cars), shared

    block = problem.label_blocks()
    block_of_car = block[cars.riders[:, 0]]
    unsettled = np.zeros(problem.request_count, dtype=np.bool_)
    unsettled[block_of_car[shared]] = True
    assigned = ~unsettled[block_of_car]
    assigned[assigned] = _assign(cars.select(assigned))

    pairs = cars.select(assigned)
    ill_served = problem.in_broken_round_trips(pairs) | (stranded & ~problem.riders_in(pairs))
    unsettled[block[np.flatnonzero(ill_served)]] = True
    unsettled[block[pairs.riders[problem.clashing(pairs), 0]]] = True
    return assigned, unsettled[block_of_car]


def _assign(pairs: Cars) -> Mask:
    # A car that grows may get shorter. All largest assignments have as many pairs, so a shift changes no choice.
    least_cm = pairs.detour_cm.min(initial=0)
    return assign(pairs.riders[:, 0], pairs.driver, pairs.detour_cm - least_cm if least_cm else pairs.detour_cm)


def _count_seats_and_riders(listing: Listing, problem: ChoiceProblem) -> int:
    """A bound on the riders served that holds whatever the ties, and whichever cars were left out."""
    cars = listing.cars.select(problem.available)
    seats = np.maximum(listing.unlisted_seats, problem.most_seats(cars))
    riders = listing.unlisted_riders | problem.riders_in(cars)
    return int(min(seats.sum(), riders.sum()))
