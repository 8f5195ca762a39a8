"""Chooses the cars that serve the most stranded rides, then the most riders, with the least total detour."""

from dataclasses import dataclass, field, replace

import numpy as np

from uroad_db.feedback import Feedback
from uroad_db.matching.cars.listing import Listing
from uroad_db.matching.model import Cars, Constraints, Mask, Positions
from uroad_db.matching.solve.assign import assign
from uroad_db.matching.solve.problem import ChoiceProblem


@dataclass(frozen=True)
class Choice:
    """The chosen cars, and what is proven about them."""

    chosen: Positions  # In the listing's cars, in rising order.
    optimal: bool  # Proven on all three objectives, among all allowed cars.
    matched_at_most: int  # An upper bound on the riders that any choice could serve.
    problem: ChoiceProblem = field(repr=False)  # The problem for which those two were proven.


def choose(
    listing: Listing,
    constraints: Constraints,
    rider_count: int,
    available: Mask,
    *,
    earlier: Choice | None = None,
    feedback: Feedback,
) -> Choice:
    """Returns the best choice found among the `available` cars.

    Given an `earlier` choice, it starts from that and spends little effort, since the caller holds the booking lock.
    """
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
    """Returns the `earlier` choice without the cars that can no longer be booked.

    If no car has to go, the result is `earlier` itself. The exception is when a constraint has loosened or a car has
    become available again: a better choice may then exist, so the result no longer claims to be optimal.
    """
    problem = _make_problem(listing, constraints, rider_count, available)
    if problem.equals(earlier.problem):
        return earlier
    chosen = problem.without_broken_cars(earlier.chosen)
    if not problem.is_within(earlier.problem):
        return Choice(chosen, False, _count_seats_and_riders(listing, problem), problem)
    if len(chosen) == len(earlier.chosen):
        return earlier
    return replace(earlier, chosen=chosen, optimal=False, problem=problem)


def _make_problem(listing: Listing, constraints: Constraints, rider_count: int, available: Mask) -> ChoiceProblem:
    return ChoiceProblem(listing.cars, available, constraints, rider_count, rider_count + len(listing.unlisted_seats))


def _assign_pair_blocks(problem: ChoiceProblem) -> tuple[Mask, Mask]:
    """Solves as plain assignments the blocks that have no shared car, ignoring their constraints.

    Where the result happens to keep the constraints and serve every stranded ride, it is the block's optimum. Returns
    the cars assigned, and the cars of all the other blocks, which are still unsettled.
    """
    cars, stranded = problem.cars, problem.constraints.stranded
    shared = cars.count_riders() > 1 if cars.riders.shape[1] > 1 else np.zeros(len(cars), dtype=np.bool_)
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
    # Adding a rider to a booked car can shorten its route, but `assign` needs costs of zero or more. Raising them all
    # alike changes no choice, since every largest assignment has the same number of pairs.
    least_cm = pairs.detour_cm.min(initial=0)
    return assign(pairs.riders[:, 0], pairs.driver, pairs.detour_cm - least_cm if least_cm else pairs.detour_cm)


def _count_seats_and_riders(listing: Listing, problem: ChoiceProblem) -> int:
    """Returns an upper bound on the riders served, whatever the constraints and the unlisted cars."""
    cars = listing.cars.select(problem.available)
    seats = np.maximum(listing.unlisted_seats, problem.most_seats(cars))
    riders = listing.unlisted_riders | problem.riders_in(cars)
    return int(min(seats.sum(), riders.sum()))
