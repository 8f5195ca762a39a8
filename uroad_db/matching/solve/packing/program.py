"""A choice of cars as a set-packing program: a column for each car, and a row for each rule."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from scipy.sparse import csc_array, csr_array, identity, vstack

from uroad_db.database.arrays import Integers
from uroad_db.matching.model import NOBODY, Cars, Mask, Positions
from uroad_db.matching.solve.packing.highs import Floats
from uroad_db.matching.solve.problem import Problem, count_riders


@dataclass(frozen=True)
class Packed:
    chosen: Mask
    proven: bool
    riders_at_most: int


@dataclass(frozen=True)
class Program:
    """A row is either a link, which holds two legs of a round trip equal, or a place that one car may take.

    A place is a group of overlapping requests, or a request that is in no group.
    """

    problem: Problem
    cars: Cars
    matrix: csc_array
    is_link: Mask
    row_upper: Floats  # A link must meet it exactly.

    def __len__(self) -> int:
        return len(self.cars)

    @property
    def row_lower(self) -> Floats:
        return np.where(self.is_link, self.row_upper, -np.inf)

    @cached_property
    def riders(self) -> Integers:
        return count_riders(self.cars)

    @cached_property
    def stranded(self) -> Integers:
        return count_riders(self.cars, self.problem.ties.stranded)

    @property
    def objectives(self) -> tuple[Integers, Integers, Integers]:
        """What each car adds to the three things to maximise, the most important first."""
        return self.stranded, self.riders, -self.cars.detour_cm

    def worth(self, chosen: Mask) -> tuple[int, ...]:
        return tuple(int(objective[chosen].sum()) for objective in self.objectives)

    def allows(self, chosen: Mask) -> bool:
        rows = self.matrix @ chosen
        return bool(((self.row_lower <= rows) & (rows <= self.row_upper)).all())

    def select(self, cars: Positions | Mask) -> "Program":
        """Keep some of the cars, and the rows that they are in."""
        columns = self.matrix[:, cars]
        used = np.zeros(len(self.is_link), dtype=np.bool_)
        used[columns.indices] = True
        rows = np.flatnonzero(used)
        indices = np.searchsorted(rows, columns.indices).astype(np.int32)
        matrix = csc_array((columns.data, indices, columns.indptr), shape=(len(rows), columns.shape[1]))
        return Program(self.problem, self.cars.select(cars), matrix, self.is_link[rows], self.row_upper[rows])

    def fitting(self, taken: Mask) -> Mask:
        """Which cars need no place that the taken ones have."""
        return np.asarray(self.matrix.T @ (~self.is_link & (self.matrix @ taken > 0)) == 0)

    def given(self, taken: Mask) -> "Program":
        """The same cars, under what the taken ones leave of each row."""
        return replace(self, row_upper=self.row_upper - self.matrix @ taken)


def write_program(problem: Problem, cars: Cars) -> Program:
    requests = csr_array(identity(problem.request_count, format="csr"))
    trips = problem.round_trips
    follows_a_leg = np.setdiff1d(np.arange(trips.nnz), trips.indptr)
    links = requests[trips.indices[follows_a_leg]] - requests[trips.indices[follows_a_leg - 1]]
    rules = csr_array(vstack([problem.overlaps, requests[problem.overlaps.sum(axis=0) == 0], links]))
    is_link = np.arange(rules.shape[0]) >= rules.shape[0] - len(follows_a_leg)

    aboard = np.column_stack([cars.riders, problem.rider_count + cars.driver])
    seated = aboard != NOBODY
    starts = np.r_[0, np.cumsum(seated.sum(axis=1))].astype(np.int32)
    takes = csc_array((np.ones(starts[-1]), aboard[seated], starts), shape=(problem.request_count, len(cars)))
    matrix = csc_array(rules.tocsc() @ takes)
    matrix.sort_indices()
    return Program(problem, cars, matrix, is_link, np.where(is_link, 0.0, 1.0))
