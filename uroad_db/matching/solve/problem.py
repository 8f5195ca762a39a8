"""The problem that a choice solves: the cars that may be chosen, and the constraints among their requests."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.typing import NDArray
from scipy.sparse import coo_array, csr_array
from scipy.sparse.csgraph import connected_components

from uroad_db.database.arrays import Integers
from uroad_db.matching.model import NOBODY, Cars, Constraints, Mask, Positions


@dataclass(frozen=True)
class ChoiceProblem:
    """Cars to choose from, and their constraints. Requests are numbered with the riders first, then the drivers."""

    listed: Cars
    available: Mask
    constraints: Constraints
    rider_count: int
    request_count: int

    @cached_property
    def usable(self) -> Mask:
        """Which listed cars are available, and have no rider whose round trip is impossible to complete."""
        usable = self.available.copy()
        while (self.constraints.round_trip != NOBODY).any():
            doomed = usable & self.listed.holding(self.in_broken_round_trips(self.listed.select(usable)))
            if not doomed.any():
                break
            usable &= ~doomed
        return usable

    @cached_property
    def cars(self) -> Cars:
        return self.listed if self.usable.all() else self.listed.select(self.usable)

    @cached_property
    def in_play(self) -> Mask:
        """Which requests are in some usable car."""
        return self.requests_in(self.cars)

    @cached_property
    def overlaps(self) -> csr_array:
        """A row for each overlap group with several requests in play, with a 1 for each of them."""
        return self._binding_rows(self.constraints.overlap_group, self.constraints.overlapping_request)

    @cached_property
    def round_trips(self) -> csr_array:
        """A row for each round trip with several rides in play, with a 1 for each of them."""
        rider = np.flatnonzero(self.constraints.round_trip != NOBODY)
        return self._binding_rows(self.constraints.round_trip[rider], rider)

    def requests_in(self, cars: Cars) -> Mask:
        found = np.zeros(self.request_count, dtype=np.bool_)
        found[cars.riders[cars.riders != NOBODY]] = True
        found[self.rider_count :][cars.driver] = True
        return found

    def riders_in(self, cars: Cars) -> Mask:
        return self.requests_in(cars)[: self.rider_count]

    def most_seats(self, cars: Cars) -> Integers:
        """Returns, for each driver, the number of riders in their fullest car among these."""
        seats = np.zeros(self.request_count - self.rider_count, dtype=np.int64)
        np.maximum.at(seats, cars.driver, cars.count_riders())
        return seats

    def in_broken_round_trips(self, cars: Cars) -> Mask:
        """Returns, for each rider, whether these cars take them but miss another ride of their round trip."""
        trip, served = self.constraints.round_trip, self.riders_in(cars)
        return np.asarray(served & np.isin(trip, trip[~served & (trip != NOBODY)]))

    def clashing(self, cars: Cars) -> Mask:
        """Returns which of these cars must be dropped so that no two have overlapping requests.

        The cars must share no request. Of those that clash, the one with the most stranded rides stays, or else the
        fullest.
        """
        car_of = np.full(self.request_count + 1, NOBODY)  # An empty seat is -1, so it writes to the extra entry.
        car_of[cars.riders] = np.arange(len(cars))[:, np.newaxis]
        car_of[self.rider_count + cars.driver] = np.arange(len(cars))
        stranded, riders = cars.count_riders(self.constraints.stranded), cars.count_riders()
        dropped = np.zeros(len(cars), dtype=np.bool_)
        groups = self.overlaps
        for group in np.flatnonzero(groups @ (car_of[:-1] != NOBODY) > 1):
            members = groups.indices[groups.indptr[group] : groups.indptr[group + 1]]
            rivals = [car for car in car_of[members] if car != NOBODY and not dropped[car]]
            dropped[sorted(rivals, key=lambda car: (stranded[car], riders[car]))[:-1]] = True
        return dropped

    def without_broken_cars(self, chosen: Positions) -> Positions:
        """Returns these positions of listed cars, less those that must go for the rest to keep every constraint."""
        chosen = chosen[self.usable[chosen]]
        chosen = chosen[~self.clashing(self.listed.select(chosen))]
        while True:
            cars = self.listed.select(chosen)
            broken = self.in_broken_round_trips(cars)
            if not broken.any():
                return chosen
            chosen = chosen[~cars.holding(broken)]

    def equals(self, earlier: "ChoiceProblem") -> bool:
        """Returns whether nothing has changed since an earlier problem on the same listed cars."""
        now, then = ([problem.available, *vars(problem.constraints).values()] for problem in (self, earlier))
        return all(map(np.array_equal, now, then))

    def is_within(self, earlier: "ChoiceProblem") -> bool:
        """Returns whether every answer to this problem also answered the earlier one, and was worth as much.

        If so, the bounds that were proven for the earlier problem still hold.
        """
        riders = self.in_play[: self.rider_count]
        overlaps = earlier.overlaps.multiply(self.in_play).tocsr()
        round_trips = earlier.round_trips[earlier.round_trips @ self.in_play > 0]
        return (
            not (self.usable & ~earlier.usable).any()
            and np.array_equal(self.constraints.stranded[riders], earlier.constraints.stranded[riders])
            and _each_inside_one(overlaps[overlaps.sum(axis=1) > 1], self.overlaps)
            and _each_inside_one(round_trips, self.round_trips)
        )

    def label_blocks(self) -> NDArray[np.int32]:
        """Returns each request's block. Requests are in one block if a car or a constraint links them."""
        seated = self.cars.riders != NOBODY
        tails, heads = [self.cars.riders[seated]], [self.rider_count + self.cars.driver.repeat(seated.sum(axis=1))]
        for rows in (self.overlaps, self.round_trips):  # Each request of a row is joined to the row's first.
            tails.append(rows.indices)
            heads.append(rows.indices[rows.indptr[:-1]].repeat(np.diff(rows.indptr)))
        arcs = np.concatenate(tails, dtype=np.int32), np.concatenate(heads, dtype=np.int32)
        graph = coo_array((np.ones(len(arcs[0]), dtype=np.bool_), arcs), shape=(self.request_count,) * 2)
        return np.asarray(connected_components(graph, directed=False)[1])

    def _binding_rows(self, constraint: Integers, request: Integers) -> csr_array:
        """Returns a row for each constraint with several requests in play, from parallel arrays of the two.

        The rows are sorted by their requests, so they do not depend on how the constraints were numbered.
        """
        members: dict[int, set[int]] = {}
        if len(request):
            playing = self.in_play[request]
            for number, member in zip(constraint[playing].tolist(), request[playing].tolist(), strict=True):
                members.setdefault(number, set()).add(member)
        rows = sorted({tuple(sorted(row)) for row in members.values() if len(row) > 1})
        starts = np.cumsum([0, *map(len, rows)], dtype=np.int32)
        columns = np.array([member for row in rows for member in row], dtype=np.int32)
        return csr_array((np.ones(len(columns)), columns, starts), shape=(len(rows), self.request_count))


def _each_inside_one(rows: csr_array, others: csr_array) -> bool:
    """Returns whether each of `rows`, as a set of requests, is a subset of one of `others`."""
    shared = (rows @ others.T).tocoo()
    return len(np.unique(shared.row[shared.data == rows.sum(axis=1)[shared.row]])) == int(rows.shape[0])
