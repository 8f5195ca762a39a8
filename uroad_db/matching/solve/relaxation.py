"""The linear relaxation of a large block, in which a car may be taken in part, and a dive from there to whole cars.

The relaxation is solved by column generation. HiGHS sees only the cars that have looked worthwhile at some point. Its
*prices* for the rows (their dual values) give every other car a *gain* (its reduced cost), and those that would gain
are brought in. Values and gains are in the unit of `Program.blended_values`, in which a rider is worth 1.
"""

import numpy as np
from numpy.typing import NDArray
from scipy.sparse import csc_array, hstack, identity

from uroad_db.matching.model import Floats, Mask, Positions
from uroad_db.matching.solve.highs import TOLERANCE, Model, Solver
from uroad_db.matching.solve.program import Program

_MOST_ROUNDS = 200

# These tune the dive.
TAKEN_AT_ONCE = 0.02  # The fraction of the partly taken cars that one step fixes.
BEARABLE_LOSS = 0.3  # By how much fixing one car may lower the objective.
LEAST_GAIN = 0.01  # A car must gain more than this to be brought in.
WORST_GAIN = -0.15  # An unused car that gains less is put aside, once in so many steps.
STEPS_BETWEEN_CLEARINGS = 10


class Relaxation:
    """A program's linear relaxation, which can be changed and solved again.

    Its link rows may be breached at a penalty, so that fixing a car can never make it infeasible. The penalty is as
    much as any round trip is worth, so a breach never pays by itself.
    """

    def __init__(self, solver: Solver, program: Program, *, most_iterations: int) -> None:
        self.program = program
        self.may_bring_in = np.ones(len(program), dtype=np.bool_)
        self.most_iterations = most_iterations
        self._value = np.zeros(len(program))
        self._cars: Positions = np.zeros(0, dtype=np.intp)
        self._model = Model(solver, program.row_lower, program.row_upper)
        links = csc_array(identity(len(program.is_link), format="csc"))[:, program.is_link]
        self._breach_values = np.full(2 * links.shape[1], -program.round_trip_value)
        self._model.add_columns(csc_array(hstack([links, -links])), self._breach_values)
        self._prices = np.zeros(len(program.is_link))

    @property
    def exhausted(self) -> bool:
        return self._model.iterations >= self.most_iterations

    def objective(self) -> float:
        return self._model.objective()

    def shares(self) -> tuple[Positions, Floats]:
        """Returns the cars that HiGHS sees, and how much it takes of each."""
        return self._cars, self._model.shares()[len(self._breach_values) :]

    def gains(self) -> Floats:
        return np.asarray(self._value - self.program.matrix.T @ self._prices)

    def upper_bound(self) -> float:
        """Returns a value that no choice exceeds. It holds at any prices, since a driver takes at most one car."""
        gain = np.zeros(self.program.problem.request_count)
        np.maximum.at(gain, self.program.cars.driver, self.gains())
        return float(self._prices @ self.program.row_upper + gain.sum())

    def maximise(self, value: Floats, *, least_gain: float = 1e-3) -> None:
        """Solves for these values, and brings in cars until none gains enough or the effort is spent."""
        self._value = value
        self._model.set_values(np.r_[self._breach_values, value[self._cars]])
        if len(self._cars):
            self._solve()
        for _ in range(_MOST_ROUNDS):
            if not self.bring_in(least_gain):
                break

    def bring_in(self, least_gain: float) -> bool:
        """Adds each driver's car of the greatest gain, and solves again. Returns whether it added any."""
        gain = np.where(self.may_bring_in, self.gains(), 0)
        gain[self._cars] = 0
        cars = np.flatnonzero(gain > least_gain)
        if self.exhausted or not len(cars):
            return False
        cars = cars[_best_of_each_driver(self.program.cars.driver[cars], gain[cars])]
        self._model.add_columns(self.program.matrix[:, cars], self._value[cars])
        self._cars = np.r_[self._cars, cars]
        self._solve()
        return True

    def limit_shares(self, cars: Positions, lower: float, upper: float) -> float:
        """Bounds the shares of these cars, which HiGHS must see already, and returns the new optimum."""
        self._model.bound_columns(len(self._breach_values) + np.flatnonzero(np.isin(self._cars, cars)), lower, upper)
        self._solve(after_new_bounds=True)
        return self.objective()

    def put_aside(self, worst_gain: float, kept: Mask) -> None:
        """Takes out the unused cars that are ruled out or far from gaining, since every column slows HiGHS."""
        cars, share = self.shares()
        gain = self.gains()[cars]
        idle = (share < TOLERANCE) & (gain < np.where(self.may_bring_in[cars], worst_gain, -TOLERANCE)) & ~kept[cars]
        self._model.delete_columns(len(self._breach_values) + np.flatnonzero(idle))
        self._cars = cars[~idle]
        self._solve()

    def _solve(self, *, after_new_bounds: bool = False) -> None:
        left = self.most_iterations - self._model.iterations
        self._model.solve_relaxed(most_iterations=left, after_new_bounds=after_new_bounds)
        prices = self._model.row_prices()
        self._prices = np.where(self.program.is_link, prices, prices.clip(min=0))


def _best_of_each_driver(driver: NDArray[np.int32], gain: Floats) -> Positions:
    """Returns the row of each driver's greatest gain. A tie goes to the earlier row."""
    best = np.zeros(driver.max() + 1)
    np.maximum.at(best, driver, gain)
    rows = np.flatnonzero(gain == best[driver])
    return rows[np.unique(driver[rows], return_index=True)[1]]


def dive(relaxation: Relaxation, *, most_steps: int) -> tuple[Mask, Mask]:
    """Rounds a relaxation to whole cars: it fixes those with the largest shares, solves again, and repeats.

    Returns the cars chosen, and all the cars that had a share on the way. The chosen cars keep every capacity row, but
    may leave a few round trips broken.
    """
    program = relaxation.program
    taken, considered = np.zeros((2, len(program)), dtype=np.bool_)
    for step in range(most_steps):
        cars, share = relaxation.shares()
        considered[cars[share > TOLERANCE]] = True
        split = np.flatnonzero((share > TOLERANCE) & (share < 1 - TOLERANCE))
        if not len(split) or relaxation.exhausted:
            break
        largest = split[np.argsort(-share[split], kind="stable")[: int(len(split) * TAKEN_AT_ONCE) + 1]]
        # Two cars with over half a share each cannot be in the same capacity row, so they can be fixed together.
        largest = largest[: max(1, np.count_nonzero(share[largest] > 0.5 + TOLERANCE))]
        taken[_take_or_refuse(relaxation, cars[largest])] = True
        relaxation.may_bring_in &= program.fitting(taken)
        relaxation.bring_in(LEAST_GAIN)
        if step % STEPS_BETWEEN_CLEARINGS == 0:
            relaxation.put_aside(WORST_GAIN, kept=taken)
    return _round(program, *relaxation.shares()), considered


def _take_or_refuse(relaxation: Relaxation, cars: Positions) -> Positions:
    """Fixes all these cars as taken if that loses little, and returns the cars that it took.

    Otherwise it decides only the first car, which it takes or refuses, whichever loses less.
    """
    before = relaxation.objective()
    if before - relaxation.limit_shares(cars, 1, 1) > BEARABLE_LOSS:
        relaxation.bring_in(LEAST_GAIN)
    if before - relaxation.objective() <= BEARABLE_LOSS * len(cars) ** 0.5:
        return cars
    first = cars[:1]
    with_it = relaxation.limit_shares(cars[1:], 0, np.inf)
    if before - with_it <= BEARABLE_LOSS:
        return first
    if relaxation.limit_shares(first, 0, 0) >= with_it:
        relaxation.may_bring_in[first] = False
        return cars[:0]
    relaxation.limit_shares(first, 1, 1)
    return first


def _round(program: Program, cars: Positions, share: Floats) -> Mask:
    """Returns whole cars from shares, by taking each car that still fits, the largest shares first."""
    chosen = np.zeros(len(program), dtype=np.bool_)
    room, matrix = np.where(program.is_link, np.inf, program.row_upper), program.matrix
    for car in cars[np.argsort(-share, kind="stable")[: np.count_nonzero(share > TOLERANCE)]]:
        entries = np.s_[matrix.indptr[car] : matrix.indptr[car + 1]]
        rows, needed = matrix.indices[entries], matrix.data[entries]
        if (room[rows] >= needed).all():
            room[rows] -= needed
            chosen[car] = True
    return chosen
