"""Find the allowed cars of two or more riders, a size at a time, within a limit on their number."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from typing import TypeAlias

import numpy as np
from numpy.typing import NDArray

from uroad_db.database.arrays import Integers
from uroad_db.feedback import Feedback
from uroad_db.matching.cars.groups import Tries, have_allowed_parts, join, pair_up
from uroad_db.matching.cars.legs import NO_WAY_CM, Legs, Measure, measure_legs, number_couples
from uroad_db.matching.cars.offers import Day, Offers
from uroad_db.matching.cars.orders import shortest_routes_cm
from uroad_db.matching.model import MOST_SEATS, Columns, Mask, Positions

MayShare: TypeAlias = Callable[[NDArray[np.int32], NDArray[np.int32]], Mask]

# Riders who turn out not to fit together cost time and memory too. For each car that may be listed, this many
# groups of each size are tried, and the legs of one couple are measured.
TRIES_PER_CAR = 20
LEAST_EFFORT_CARS = 50_000  # A lower limit on cars than this does not lower those two.
_CARS_AT_ONCE = 30_000


@dataclass(frozen=True)
class Allowed(Columns):
    """Cars of one size."""

    group: Positions
    length_cm: Integers


class SharedCars:
    """Holds every allowed car that is made of the first `offers_used` offers. That number falls as room runs out."""

    def __init__(self, day: Day, offers: Offers, free_seats: Integers, most_cars: int, feedback: Feedback) -> None:
        self.by_size: list[Allowed] = []
        self.offers_used = len(offers)
        self._day, self._offers, self._free_seats, self._feedback = day, offers, free_seats, feedback
        self._most_cars, self._effort_cars = most_cars, max(most_cars, LEAST_EFFORT_CARS)

    def find(self, may_share: MayShare, measure: Measure) -> None:
        twos, couples = self._find_couples(may_share)
        legs = measure_legs(self._day, couples, measure)
        with self._feedback.progress("Listing cars of 2", len(twos), "groups") as advance:
            self._add_size(2, legs, _counted(_in_batches(twos), advance))
        for size in range(3, MOST_SEATS + 1):
            smaller = self.by_size[-1].group
            tries = self._afford(join(smaller[self._day.drivers.seats[self._offers.driver[smaller[:, 0]]] >= size]))
            with self._feedback.progress(f"Listing cars of {size}", int(tries.counts.sum()), "groups") as advance:
                self._add_size(size, legs, self._worth_ordering(_counted(tries.batches(), advance), smaller))

    def _find_couples(self, may_share: MayShare) -> tuple[Positions, Integers]:
        """Return the groups of two that pass the tests which need no new leg, and their couples of riders."""
        offers = self._offers
        twos, couples = [np.zeros((0, 2), dtype=np.intp)], np.zeros(0, dtype=np.int64)
        for groups in self._afford(pair_up(offers)).batches():
            first, last = offers.first_departure_ticks[groups.T], offers.last_departure_ticks[groups.T]
            groups = groups[(first.max(axis=0) <= last.min(axis=0)) & self._have_seats(groups)]
            if not len(groups):
                continue
            groups = groups[may_share(*offers.rider[groups.T])]
            if len(groups) and len(couples) > self._effort_cars:
                self.offers_used = int(groups[0, 0])
                break
            twos.append(groups)
            couples = np.sort(np.r_[couples, number_couples(self._day, *offers.rider[groups.T])])
            couples = couples[np.diff(couples, prepend=-1) > 0]
        return np.concatenate(twos), couples

    def _worth_ordering(self, batches: Iterator[Positions], smaller: Positions) -> Iterator[Positions]:
        for groups in batches:
            yield from _in_batches(groups[have_allowed_parts(self._offers, groups, smaller) & self._have_seats(groups)])

    def _add_size(self, size: int, legs: Legs, batches: Iterator[Positions]) -> None:
        self.by_size.append(Allowed(np.zeros((0, size), dtype=np.intp), np.zeros(0, dtype=np.int64)))
        for groups in batches:
            if groups[0, 0] >= self.offers_used:
                break
            length_cm = shortest_routes_cm(legs, [self._offers.select(seat) for seat in groups.T])
            self.by_size[-1] = self.by_size[-1].followed_by(Allowed(groups, length_cm).select(length_cm < NO_WAY_CM))
            self._make_room()
        self._make_room()

    def _make_room(self) -> None:
        worst_offer = np.concatenate([cars.group[:, 0] for cars in self.by_size])
        if len(worst_offer) > self._most_cars:
            self.offers_used = min(self.offers_used, int(np.partition(worst_offer, self._most_cars)[self._most_cars]))
        self.by_size = [
            cars.select(np.s_[: np.searchsorted(cars.group[:, 0], self.offers_used)]) for cars in self.by_size
        ]

    def _afford(self, tries: Tries) -> Tries:
        too_many = np.cumsum(tries.counts) > TRIES_PER_CAR * self._effort_cars
        if too_many.any():
            self.offers_used = int(tries.groups[too_many.argmax(), 0])
        return tries.before(self.offers_used)

    def _have_seats(self, groups: Positions) -> Mask:
        new_riders = (~self._offers.aboard[groups.T]).sum(axis=0)
        return np.asarray(new_riders <= self._free_seats[self._offers.driver[groups[:, 0]]])


def _in_batches(groups: Positions) -> Iterator[Positions]:
    return (groups[start : start + _CARS_AT_ONCE] for start in range(0, len(groups), _CARS_AT_ONCE))


def _counted(batches: Iterator[Positions], advance: Callable[[int], None]) -> Iterator[Positions]:
    for groups in batches:
        yield groups
        advance(len(groups))
