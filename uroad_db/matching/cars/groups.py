"""Which riders are worth trying together. A group is a row of one driver's offers, as positions in falling order.

Groups come in the order of their rows, so those made of the most promising offers come first.
"""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from uroad_db.database.arrays import Integers
from uroad_db.matching.cars.offers import Offers
from uroad_db.matching.model import Mask, Positions

_TRIES_AT_ONCE = 200_000


@dataclass(frozen=True)
class Tries:
    """Each of `groups` is tried with each of `counts` offers, which stand in `partners` from `starts` on."""

    groups: Positions
    partners: Positions
    starts: Positions
    counts: Integers

    def batches(self) -> Iterator[Positions]:
        edges = np.flatnonzero(np.diff(np.cumsum(self.counts) // _TRIES_AT_ONCE)) + 1
        for rows in np.split(np.arange(len(self.groups)), edges):
            counts = self.counts[rows]
            partner = np.arange(counts.sum()) + np.repeat(self.starts[rows] - (np.cumsum(counts) - counts), counts)
            yield np.column_stack([np.repeat(self.groups[rows], counts, axis=0), self.partners[partner]])

    def before(self, offer: int) -> "Tries":
        rows = np.s_[: np.searchsorted(self.groups[:, 0], offer)]
        return Tries(self.groups[rows], self.partners, self.starts[rows], self.counts[rows])


def pair_up(offers: Offers) -> Tries:
    """Try each offer with all the better ones of its driver."""
    sizes = np.bincount(offers.driver)
    starts = (np.cumsum(sizes) - sizes)[offers.driver]
    by_driver = np.empty(len(offers), dtype=np.intp)
    by_driver[starts + offers.rank] = np.arange(len(offers))
    return Tries(np.arange(len(offers))[:, np.newaxis], by_driver, starts, offers.rank)


def join(allowed: Positions) -> Tries:
    """Try each allowed group with the last offer of each earlier one that differs from it only in that."""
    row = np.arange(len(allowed))
    begins_run = np.ones(len(allowed), dtype=np.bool_)
    begins_run[1:] = (allowed[1:, :-1] != allowed[:-1, :-1]).any(axis=1)
    starts = np.maximum.accumulate(np.where(begins_run, row, 0))
    return Tries(allowed, allowed[:, -1], starts, row - starts)


def have_allowed_parts(offers: Offers, groups: Positions, allowed: Positions) -> Mask:
    """Whether each group that `join` made is among the `allowed` with any one of its riders left out."""
    ranks = int(offers.rank[allowed[:, 0]].max(initial=0)) + 1

    def number(rows: Positions) -> Positions:
        shape = (len(offers), *[ranks] * (rows.shape[1] - 1))
        return np.asarray(np.ravel_multi_index((rows[:, 0], *offers.rank[rows[:, 1:]].T), shape))

    known = number(allowed)
    found = np.ones(len(groups), dtype=np.bool_)
    for left_out in range(groups.shape[1] - 2):  # Without either of its last two, it is one of those joined.
        part = number(np.delete(groups, left_out, axis=1))
        found &= known.take(np.searchsorted(known, part), mode="clip") == part
    return found
