"""States a choice of cars as a set-packing program: a column for each car, and a row for each constraint."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from scipy.sparse import csc_array, csr_array, identity, vstack

from uroad_db.database.arrays import Integers
from uroad_db.matching.model import NOBODY, Cars, Floats, Mask, Positions
from uroad_db.matching.solve.highs import Model, Solver
from uroad_db.matching.solve.problem import ChoiceProblem
from uroad_db.travel.terms import NO_LIMIT

# Some methods take only one objective, so the three are blended into one, in which a rider is worth 1. Detours are
# scaled so that neither the mean nor the longest costs more than its value here.
STRANDED_RIDE_VALUE = 100
MEAN_DETOUR_VALUE = 0.02
LONGEST_DETOUR_VALUE = 0.5


@dataclass(frozen=True)
class Packing:
    """An answer to a program: the cars chosen, whether they are proven optimal, and an upper bound on riders."""

    chosen: Mask
    proven: bool
    riders_at_most: int


@dataclass(frozen=True)
class Program:
    """The matrix of a set-packing program, with its objectives. It has two kinds of row.

    - A *capacity* row lets at most one chosen car use a request, or any request of a group that overlaps.
    - A *link* row makes two rides of a round trip equal, so that both are served or neither.
    """

    problem: ChoiceProblem
    cars: Cars
    matrix: csc_array
    is_link: Mask
    row_upper: Floats  # A link row must equal this exactly.

    def __len__(self) -> int:
        return len(self.cars)

    @property
    def row_lower(self) -> Floats:
        return np.where(self.is_link, self.row_upper, -np.inf)

    @cached_property
    def riders(self) -> Integers:
        return self.cars.count_riders()

    @cached_property
    def stranded(self) -> Integers:
        return self.cars.count_riders(self.problem.constraints.stranded)

    @property
    def objectives(self) -> tuple[Integers, Integers, Integers]:
        """What each car adds to each of the three things to maximise, the most important first."""
        return self.stranded, self.riders, -self.cars.detour_cm

    @cached_property
    def blended_values(self) -> Floats:
        """Each car's three objectives as one value, in which a rider is worth 1."""
        size_cm = np.abs(self.cars.detour_cm) + 1
        per_cm = min(MEAN_DETOUR_VALUE / size_cm.mean(), LONGEST_DETOUR_VALUE / size_cm.max())
        return np.asarray(STRANDED_RIDE_VALUE * self.stranded + self.riders - per_cm * self.cars.detour_cm)

    @property
    def round_trip_value(self) -> float:
        """The blended value of the most valuable round trip."""
        value = np.ones(self.problem.request_count)
        value[: self.problem.rider_count] += STRANDED_RIDE_VALUE * self.problem.constraints.stranded
        return float((self.problem.round_trips @ value).max(initial=0))

    @property
    def stranded_rides(self) -> int:
        """How many stranded rides these cars could serve at most."""
        return int(np.count_nonzero(self.problem.riders_in(self.cars) & self.problem.constraints.stranded))

    def riders_at_most(self, known: int = NO_LIMIT) -> int:
        """Returns an upper bound on the riders served, no higher than a `known` one, by counting seats and riders.

        Round trips can lower it further. For example, if everybody rides there and back, the number served must be
        even.
        """
        riders = self.problem.riders_in(self.cars)
        trip = self.problem.constraints.round_trip[riders]
        _, rides = np.unique(trip, return_counts=True)
        step = 1 if NOBODY in trip else int(np.gcd.reduce(rides))
        return int(min(known, self.problem.most_seats(self.cars).sum(), riders.sum())) // step * step

    def worth(self, chosen: Mask) -> tuple[int, ...]:
        """Returns the totals of the three objectives, as a tuple that is greater for a better answer."""
        return tuple(int(objective[chosen].sum()) for objective in self.objectives)

    def allows(self, chosen: Mask) -> bool:
        rows = self.matrix @ chosen
        return bool(((self.row_lower <= rows) & (rows <= self.row_upper)).all())

    def better_of(self, answer: Mask, other: Mask) -> Mask:
        """Returns the better of two answers. `other` may be infeasible, as when HiGHS was stopped early."""
        return other if self.allows(other) and self.worth(other) > self.worth(answer) else answer

    def load(self, solver: Solver) -> Model:
        model = Model(solver, self.row_lower, self.row_upper)
        model.add_columns(self.matrix, np.zeros(len(self)))
        return model

    def select(self, cars: Positions | Mask) -> "Program":
        """Returns the program for some of the cars, with only the rows that they are in."""
        columns = self.matrix[:, cars]
        used = np.zeros(len(self.is_link), dtype=np.bool_)
        used[columns.indices] = True
        rows = np.flatnonzero(used)
        indices = np.searchsorted(rows, columns.indices).astype(np.int32)
        matrix = csc_array((columns.data, indices, columns.indptr), shape=(len(rows), columns.shape[1]))
        return Program(self.problem, self.cars.select(cars), matrix, self.is_link[rows], self.row_upper[rows])

    def fitting(self, taken: Mask) -> Mask:
        """Returns which cars use no capacity row that the `taken` ones have filled."""
        return np.asarray(self.matrix.T @ (~self.is_link & (self.matrix @ taken > 0)) == 0)

    def given(self, taken: Mask) -> "Program":
        """Returns the same program, with what the `taken` cars use subtracted from each row's bound."""
        return replace(self, row_upper=self.row_upper - self.matrix @ taken)


def write_program(problem: ChoiceProblem, cars: Cars) -> Program:
    """Returns the program for these cars. Its matrix is (constraints by requests) times (requests by cars)."""
    requests = csr_array(identity(problem.request_count, format="csr"))
    trips = problem.round_trips
    later_rides = np.setdiff1d(np.arange(trips.nnz), trips.indptr)
    links = requests[trips.indices[later_rides]] - requests[trips.indices[later_rides - 1]]
    rules = csr_array(vstack([problem.overlaps, requests[problem.overlaps.sum(axis=0) == 0], links]))
    is_link = np.arange(rules.shape[0]) >= rules.shape[0] - len(later_rides)

    aboard = np.column_stack([cars.riders, problem.rider_count + cars.driver])
    seated = aboard != NOBODY
    starts = np.r_[0, np.cumsum(seated.sum(axis=1))].astype(np.int32)
    takes = csc_array((np.ones(starts[-1]), aboard[seated], starts), shape=(problem.request_count, len(cars)))
    matrix = csc_array(rules.tocsc() @ takes)
    matrix.sort_indices()
    return Program(problem, cars, matrix, is_link, np.where(is_link, 0.0, 1.0))
