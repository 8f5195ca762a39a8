"""Reads which requests of a pool may be booked, and the constraints between them.

A run reads this once before it chooses, and again under the booking lock, since people may act in between.
"""

from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass, field, replace
from datetime import datetime
from operator import itemgetter
from typing import Self

import numpy as np

from uroad_db.database.arrays import array_literal, multirange_literal
from uroad_db.database.session import Database, Record
from uroad_db.database.statements import statement
from uroad_db.matching.model import NOBODY, Cars, Constraints, Mask, Pairs
from uroad_db.matching.pool import Pool, PositionLookup, RunOptions


@dataclass(frozen=True)
class Eligibility:
    """Who may be booked at one time. As in `Constraints`, each mask has the riders first, then the drivers."""

    constraints: Constraints
    busy: Mask  # The person has another booking at that time or, for a driver, is stranded without their car.
    waiting: Mask  # The other rides of the rider's round trip are not all in the pool yet.
    unavailable: Mask  # Cancelled, changed, booked or gone since the pool was frozen.
    declined_pairs: list[tuple[int, int]] = field(default_factory=list)  # Riders and drivers declined since then.

    @property
    def rider_count(self) -> int:
        return len(self.constraints.stranded)

    def allows(self, cars: Cars) -> Mask:
        """Returns whether each car may be booked, as far as its own requests go."""
        riders = self.rider_count
        ruled_out = self.busy | self.waiting | self.unavailable
        allowed: Mask = ~ruled_out[riders:][cars.driver] & ~cars.holding(ruled_out[:riders])
        for rider, driver in self.declined_pairs:
            allowed &= (cars.driver != driver) | (cars.riders != rider).all(axis=1)
        return allowed

    def with_changes(self, database: Database, pool: Pool, not_before: datetime | None) -> Self:
        """Returns a copy with what has changed since the pool was frozen: unavailable requests and declined pairs.

        A driver who must leave before `not_before` counts as unavailable. The caller holds the booking lock.
        """
        cars = pool.booked_cars
        frozen = {
            "versions": multirange_literal(pool.versions),
            "riders": multirange_literal(pool.riders.version),
            "booked_drivers": [car.driver_version for car in cars],
            "car_ids": [car.car_id for car in cars],
            "revisions": [car.revision for car in cars],
            "declined_matches": array_literal(np.array(pool.declined_matches)),
            "apart_keys": pool.apart_keys,
            "not_before": not_before,
        }
        unavailable = database.connection.execute(statement("matching.unavailable_versions"), frozen)
        gone = [version for (version,) in unavailable]
        declined = database.connection.execute(statement("matching.pairs_declined_since"), frozen)
        pairs = [(int(pool.find_riders([rider])[0]), int(pool.find_drivers([driver])[0])) for rider, driver in declined]
        return replace(self, unavailable=np.isin(pool.versions, gone), declined_pairs=pairs)


def read_eligibility(database: Database, options: RunOptions, pool: Pool, candidates: Pairs) -> Eligibility:
    """Returns who may be booked, given each person's other plans. `with_changes` adds who has become unavailable."""
    riders, requests = len(pool.riders), len(pool.versions)
    # Only requests with a person_id have constraints. Drivers with no candidate, or already booked, can be skipped.
    in_play = np.bincount(candidates.driver, minlength=len(pool.drivers)) > 0
    in_play[pool.booked_drivers] = False
    linked = np.r_[pool.rider_details.person != 0, in_play & (pool.driver_details.person != 0)]
    rows = _read_constraints(database, options, pool, linked)

    busy, waiting, stranded = np.zeros((3, requests), dtype=np.bool_)
    round_trip, trip_numbers = np.full(riders, NOBODY), dict[tuple[int, str], int]()
    for request, row in rows:
        busy[request] = row["busy"]
        waiting[request] = row["round_trip_state"] == "waiting"
        stranded[request] = row["round_trip_state"] == "stranded"
        if row["round_trip_state"] == "ready":
            round_trip[request] = trip_numbers.setdefault((row["person"], row["round_trip_id"]), len(trip_numbers))

    members = [(request, group) for group, overlapping in enumerate(_overlap_groups(rows)) for request in overlapping]
    request_column, group_column = np.array(members, dtype=np.int64).reshape(-1, 2).T
    constraints = Constraints(request_column, group_column, round_trip, stranded[:riders])
    return Eligibility(constraints, busy, waiting, unavailable=np.zeros(requests, dtype=np.bool_))


def _read_constraints(database: Database, options: RunOptions, pool: Pool, linked: Mask) -> list[tuple[int, Record]]:
    """Returns the rows of the `constraints` statement for these requests, each with its position, in that order."""
    if not linked.any():
        return []
    wanted = {
        "versions": multirange_literal(pool.versions[linked]),
        "riders": multirange_literal(pool.riders.version),
        "terms": options.terms.literal,
        "back_then": options.back_then,
    }
    rows = database.records(statement("matching.constraints"), wanted)
    positions = PositionLookup(pool.versions)([row["version"] for row in rows]).tolist()
    return sorted(zip(positions, rows, strict=True), key=itemgetter(0))


def _overlap_groups(rows: list[tuple[int, Record]]) -> Iterator[list[int]]:
    """Yields each maximal set of one person's requests that are all under way at the same time.

    For spans of 7:00-8:00, 7:30-9:00 and 8:30-10:00, those are the first two and the last two.
    """
    events_by_person = defaultdict[int, list[tuple[int, bool, int]]](list)
    for request, row in rows:
        if row["from_us"] is not None:  # An empty span has no ends, and overlaps nothing.
            events_by_person[row["person"]] += [(row["from_us"], True, request), (row["to_us"], False, request)]
    for events in events_by_person.values():
        under_way, has_grown = set[int](), False
        for _, begins, request in sorted(events):  # Ends sort before starts, so spans that only touch do not overlap.
            if begins:
                under_way.add(request)
            else:
                if has_grown and len(under_way) > 1:
                    yield sorted(under_way)
                under_way.remove(request)
            has_grown = begins
