"""Finds the groups of riders who can share a driver, one size at a time, within a limit on their number.

A larger car is allowed only if it is also allowed with any one rider left out. So groups of three are built from the
allowed groups of two, and groups of four from those of three, as in the Apriori algorithm.

A *group* is a row of positions in `RankedPairs`, all of one driver, in falling order. So its first entry is its least
promising pair. Tables of groups are kept sorted, which puts the groups made of the most promising pairs first.
"""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from typing import TypeAlias

import numpy as np
from numpy.typing import NDArray

from uroad_db.database.arrays import Integers
from uroad_db.feedback import Feedback
from uroad_db.matching.cars.stop_orders import (
    NO_ROUTE_CM,
    LegTable,
    Measure,
    measure_legs,
    number_couples,
    shortest_routes_cm,
)
from uroad_db.matching.model import MOST_SEATS, Columns, Mask, Pairs, Positions
from uroad_db.matching.rules import TimeLimits, pair_detour_cm

# Takes two arrays of riders, and returns which may sit together: see rules.may_share.
MayShare: TypeAlias = Callable[[NDArray[np.int32], NDArray[np.int32]], Mask]

# Groups that turn out not to fit cost time and memory too, so the effort is limited as well. For each car that
# max_cars allows, the search tests this many groups of each size, and measures the legs between one couple of riders.
TRIES_PER_CAR = 20
LEAST_EFFORT_CARS = 50_000  # Setting max_cars below this does not lower the effort any further.
_TRIES_AT_ONCE = 200_000
_CARS_AT_ONCE = 30_000


@dataclass(frozen=True)
class RankedPairs(Pairs):
    """The pairs whose car might take a second rider: first every driver's best, then their second best, and so on.

    If there are too many cars, only the pairs before some position are used. A car made of those pairs is still
    made of them when a rider is left out, so the smaller cars that it depends on are never the ones cut off.
    """

    aboard: Mask
    rank: Integers  # Among the same driver's pairs, from 0.
    first_departure_ticks: Integers  # Any larger car with this pair departs between these two.
    last_departure_ticks: Integers


def rank_pairs(limits: TimeLimits, pairs: Pairs, aboard: Mask) -> RankedPairs:
    """Ranks each driver's pairs: riders already aboard first, then those with the fewest drivers of shorter detour.

    Ranking by the detour itself would make every driver of a street pick the same few riders.
    """
    first, last = limits.departures_if_shared(pairs)
    shareable = np.flatnonzero(first <= last)
    rider, driver = pairs.rider[shareable], pairs.driver[shareable]
    shuffle = np.argsort(_scramble(rider.astype(np.int64) * len(limits.drivers) + driver))
    shareable, rider, driver = shareable[shuffle], rider[shuffle], driver[shuffle]

    better_drivers = _rank_within(rider, pair_detour_cm(limits.riders, limits.drivers, pairs)[shareable])
    rank = _rank_within(driver, np.where(aboard[shareable], -1, better_drivers))
    order = np.argsort(rank * len(limits.drivers) + driver)
    rows = shareable[order]
    return RankedPairs(
        **vars(pairs.select(rows)),
        aboard=aboard[rows],
        rank=rank[order],
        first_departure_ticks=first[rows],
        last_departure_ticks=last[rows],
    )


def _rank_within(group: NDArray[np.int32], key: Integers) -> Integers:
    """Returns each row's rank by `key` among the rows of its `group`, from 0. A tie goes to the earlier row."""
    key = key - key.min(initial=0)
    order = np.argsort(group * (key.max(initial=0) + 1) + key, kind="stable")
    sizes = np.bincount(group)
    rank = np.empty(len(group), dtype=np.int64)
    rank[order] = np.arange(len(group)) - np.repeat(np.cumsum(sizes) - sizes, sizes)
    return rank


def _scramble(number: Integers) -> NDArray[np.uint64]:
    """Hashes distinct numbers to distinct numbers, so that ties fall evenly, and the same way in every run."""
    scrambled = number.astype(np.uint64)
    for _ in range(2):
        scrambled *= np.uint64(0x9E3779B97F4A7C15)
        scrambled ^= scrambled >> np.uint64(32)
    return scrambled


@dataclass(frozen=True)
class Extensions:
    """Groups one rider larger that are still to be tested, described without listing them all.

    Row i of `groups` is to be extended by each of `partners[starts[i] : starts[i] + counts[i]]`.
    """

    groups: Positions
    partners: Positions
    starts: Positions
    counts: Integers

    def batches(self) -> Iterator[Positions]:
        """Yields the extended groups, a bounded number at a time."""
        edges = np.flatnonzero(np.diff(np.cumsum(self.counts) // _TRIES_AT_ONCE)) + 1
        for rows in np.split(np.arange(len(self.groups)), edges):
            counts = self.counts[rows]
            partner = np.arange(counts.sum()) + np.repeat(self.starts[rows] - (np.cumsum(counts) - counts), counts)
            yield np.column_stack([np.repeat(self.groups[rows], counts, axis=0), self.partners[partner]])

    def before(self, position: int) -> "Extensions":
        """Returns the extensions that use only pairs before this position."""
        rows = np.s_[: np.searchsorted(self.groups[:, 0], position)]
        return Extensions(self.groups[rows], self.partners, self.starts[rows], self.counts[rows])


def extend_singles(ranked: RankedPairs) -> Extensions:
    """Returns the groups of two to test: each pair, with each better pair of the same driver."""
    sizes = np.bincount(ranked.driver)
    starts = (np.cumsum(sizes) - sizes)[ranked.driver]
    by_driver = np.empty(len(ranked), dtype=np.intp)
    by_driver[starts + ranked.rank] = np.arange(len(ranked))
    return Extensions(np.arange(len(ranked))[:, np.newaxis], by_driver, starts, ranked.rank)


def extend_groups(allowed: Positions) -> Extensions:
    """Returns the next size to test, by joining allowed groups that differ only in their last entry.

    For example, (9, 5, 2) and (9, 5, 4) give (9, 5, 4, 2).
    """
    row = np.arange(len(allowed))
    begins_run = np.ones(len(allowed), dtype=np.bool_)
    begins_run[1:] = (allowed[1:, :-1] != allowed[:-1, :-1]).any(axis=1)
    starts = np.maximum.accumulate(np.where(begins_run, row, 0))
    return Extensions(allowed, allowed[:, -1], starts, row - starts)


def have_allowed_parts(ranked: RankedPairs, groups: Positions, allowed: Positions) -> Mask:
    """Returns whether each group from `extend_groups` is among the `allowed`, whichever rider is left out."""
    ranks = int(ranked.rank[allowed[:, 0]].max(initial=0)) + 1

    def number(rows: Positions) -> Positions:
        """Encodes each group as one integer, in the same order, for a binary search."""
        shape = (len(ranked), *[ranks] * (rows.shape[1] - 1))
        return np.asarray(np.ravel_multi_index((rows[:, 0], *ranked.rank[rows[:, 1:]].T), shape))

    known = number(allowed)
    found = np.ones(len(groups), dtype=np.bool_)
    for left_out in range(groups.shape[1] - 2):  # Leaving out either of the last two gives a group that was joined.
        part = number(np.delete(groups, left_out, axis=1))
        found &= known.take(np.searchsorted(known, part), mode="clip") == part
    return found


@dataclass(frozen=True)
class AllowedGroups(Columns):
    """The allowed groups of one size, each with the length of its car's shortest route."""

    group: Positions
    length_cm: Integers


class SharedCars:
    """The search for cars of two or more riders.

    After `find`, `by_size` has every allowed group that is made of the first `pairs_used` ranked pairs. That number
    starts at all of them, and falls whenever the search meets its limit on cars or on effort.
    """

    def __init__(
        self, limits: TimeLimits, ranked: RankedPairs, free_seats: Integers, most_cars: int, feedback: Feedback
    ) -> None:
        self.by_size: list[AllowedGroups] = []
        self.pairs_used = len(ranked)
        self._limits, self._ranked, self._free_seats, self._feedback = limits, ranked, free_seats, feedback
        self._most_cars, self._effort_cars = most_cars, max(most_cars, LEAST_EFFORT_CARS)

    def find(self, may_share: MayShare, measure: Measure) -> None:
        twos, couples = self._find_couples(may_share)
        legs = measure_legs(self._limits, couples, measure)
        with self._feedback.progress("Listing cars of 2", len(twos), "groups") as advance:
            self._add_size(2, legs, _with_progress(_in_batches(twos), advance))
        for size in range(3, MOST_SEATS + 1):
            smaller = self.by_size[-1].group
            seats = self._limits.drivers.seats[self._ranked.driver[smaller[:, 0]]]
            extensions = self._within_effort(extend_groups(smaller[seats >= size]))
            with self._feedback.progress(f"Listing cars of {size}", int(extensions.counts.sum()), "groups") as advance:
                self._add_size(size, legs, self._worth_ordering(_with_progress(extensions.batches(), advance), smaller))

    def _find_couples(self, may_share: MayShare) -> tuple[Positions, Integers]:
        """Returns the groups of two that pass every test which needs no new leg, and their distinct couples."""
        ranked = self._ranked
        twos, couples = [np.zeros((0, 2), dtype=np.intp)], np.zeros(0, dtype=np.int64)
        for groups in self._within_effort(extend_singles(ranked)).batches():
            first, last = ranked.first_departure_ticks[groups.T], ranked.last_departure_ticks[groups.T]
            groups = groups[(first.max(axis=0) <= last.min(axis=0)) & self._have_seats(groups)]
            if not len(groups):
                continue
            groups = groups[may_share(*ranked.rider[groups.T])]
            if len(groups) and len(couples) > self._effort_cars:
                self.pairs_used = int(groups[0, 0])
                break
            twos.append(groups)
            couples = np.sort(np.r_[couples, number_couples(self._limits, *ranked.rider[groups.T])])
            couples = couples[np.diff(couples, prepend=-1) > 0]  # Drops duplicates.
        return np.concatenate(twos), couples

    def _worth_ordering(self, batches: Iterator[Positions], smaller: Positions) -> Iterator[Positions]:
        """Yields the groups that pass the cheap tests, and so are worth a search for an order of stops."""
        for groups in batches:
            yield from _in_batches(groups[have_allowed_parts(self._ranked, groups, smaller) & self._have_seats(groups)])

    def _add_size(self, size: int, legs: LegTable, batches: Iterator[Positions]) -> None:
        """Adds the groups of this size for which some order of stops keeps the limits."""
        self.by_size.append(AllowedGroups(np.zeros((0, size), dtype=np.intp), np.zeros(0, dtype=np.int64)))
        for groups in batches:
            if groups[0, 0] >= self.pairs_used:
                break
            length_cm = shortest_routes_cm(legs, [self._ranked.select(seat) for seat in groups.T])
            allowed = AllowedGroups(groups, length_cm).select(length_cm < NO_ROUTE_CM)
            self.by_size[-1] = self.by_size[-1].followed_by(allowed)
            self._trim_to_most_cars()
        self._trim_to_most_cars()

    def _trim_to_most_cars(self) -> None:
        """Lowers `pairs_used` until few enough groups are left, and drops the groups beyond it."""
        worst_pair = np.concatenate([cars.group[:, 0] for cars in self.by_size])
        if len(worst_pair) > self._most_cars:
            self.pairs_used = min(self.pairs_used, int(np.partition(worst_pair, self._most_cars)[self._most_cars]))
        self.by_size = [
            cars.select(np.s_[: np.searchsorted(cars.group[:, 0], self.pairs_used)]) for cars in self.by_size
        ]

    def _within_effort(self, extensions: Extensions) -> Extensions:
        """Returns as many of the extensions as may be tested, and lowers `pairs_used` if that is not all."""
        too_many = np.cumsum(extensions.counts) > TRIES_PER_CAR * self._effort_cars
        if too_many.any():
            self.pairs_used = int(extensions.groups[too_many.argmax(), 0])
        return extensions.before(self.pairs_used)

    def _have_seats(self, groups: Positions) -> Mask:
        new_riders = (~self._ranked.aboard[groups.T]).sum(axis=0)
        return np.asarray(new_riders <= self._free_seats[self._ranked.driver[groups[:, 0]]])


def _in_batches(groups: Positions) -> Iterator[Positions]:
    return (groups[start : start + _CARS_AT_ONCE] for start in range(0, len(groups), _CARS_AT_ONCE))


def _with_progress(batches: Iterator[Positions], advance: Callable[[int], None]) -> Iterator[Positions]:
    for groups in batches:
        yield groups
        advance(len(groups))
