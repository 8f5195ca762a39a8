"""Writes chosen cars out for sql/schema/60_cars.sql to plan, each with the legs between its places.

Stores the chosen cars, and mends the choice if the world has moved on since the pool was frozen.

Books the riders of the cars that a run has stored.
"""

import json
from dataclasses import dataclass, field, replace
from datetime import datetime
from functools import cache
from itertools import count, product

import numpy as np
import psycopg

from uroad_db.database.arrays import multirange_literal
from uroad_db.database.session import Record
from uroad_db.database.statements import statement
from uroad_db.matching.eligibility import read_standing
from uroad_db.matching.model import NOBODY, Cars, Pairs, Positions
from uroad_db.matching.pool import Lookup, Pool
from uroad_db.matching.run_record import OpenRun
from uroad_db.matching.solve.decision import Decision
from uroad_db.routing.booked_routes import route_cars
from uroad_db.routing.navigator import Navigator

_ORIGIN, _DESTINATION = 0, 1  # The driver's places. The rider in seat s, from 1, has 2s and 2s + 1.


@dataclass
class Drafts:
    """Remembers its cars, so that a mended choice measures only the new ones while it holds the booking lock."""

    navigator: Navigator
    time_metric: int
    pool: Pool
    candidates: Pairs
    cars: Cars
    _written: dict[int, Record] = field(default_factory=dict)

    def of(self, chosen: Positions) -> list[Record]:
        new = [position for position in chosen.tolist() if position not in self._written]
        drafts = self._without_legs(self.cars.select(np.array(new, dtype=np.intp)))
        self._add_candidates_legs([draft for draft in drafts if len(draft["rider_versions"]) == 1])
        self._measure_legs([draft for draft in drafts if len(draft["rider_versions"]) > 1])
        self._written.update(zip(new, drafts, strict=True))
        return [self._written[position] for position in chosen.tolist()]

    def _without_legs(self, cars: Cars) -> list[Record]:
        pool = self.pool
        booked = {car.driver_version: car for car in pool.booked_cars}
        drafts = []
        for driver_version, riders, detour_cm in zip(
            pool.drivers.version[cars.driver].tolist(), cars.riders, cars.detour_cm.tolist(), strict=True
        ):
            draft = {"driver_version": driver_version, "detour_cm": detour_cm}
            draft["rider_versions"] = pool.riders.version[riders[riders != NOBODY]].tolist()
            if car := booked.get(driver_version):
                draft["grows"] = car.car_id
                draft["rider_versions"] = car.rider_versions + draft["rider_versions"]
                draft["detour_cm"] += car.detour_cm
            drafts.append(draft)
        return drafts

    def _add_candidates_legs(self, drafts: list[Record]) -> None:
        """A car of one drives the legs that the search found."""
        pool, pairs = self.pool, self.candidates
        riders = pool.find_riders([draft["rider_versions"][0] for draft in drafts])
        driver_of_rider = np.full(len(pool.riders), NOBODY)
        driver_of_rider[riders] = pool.find_drivers([draft["driver_version"] for draft in drafts])
        pairs = pairs.select(driver_of_rider[pairs.rider] == pairs.driver)
        pairs = pairs.select(Lookup(pairs.rider.astype(np.int64))(riders))
        for name, legs in (
            ("legs_cm", (pairs.pickup_cm, pool.riders.trip_cm[riders], pairs.return_cm)),
            ("legs_time", (pairs.pickup_time, pool.riders.trip_time[riders], pairs.return_time)),
        ):
            for draft, costs in zip(drafts, np.column_stack(legs).tolist(), strict=True):
                draft[name] = _as_matrix(4, ((_ORIGIN, 2), (2, 3), (3, _DESTINATION)), costs)

    def _measure_legs(self, drafts: list[Record]) -> None:
        riders, drivers, find_riders = self.pool.everybody, self.pool.drivers, Lookup(self.pool.everybody.version)
        ends = [np.zeros((0, 2), dtype=np.int64)]
        for draft in drafts:
            driver, seated = self.pool.find_drivers([draft["driver_version"]]), find_riders(draft["rider_versions"])
            nodes = np.r_[
                drivers.origin[driver],
                drivers.destination[driver],
                np.column_stack([riders.origin[seated], riders.destination[seated]]).ravel(),
            ]
            ends.append(nodes[np.array(_possible_legs(len(nodes)))])
        measured = self.navigator.measure_legs(self.time_metric, *np.vstack(ends).T)
        for name, costs in zip(("legs_cm", "legs_time"), measured, strict=True):
            remaining = iter(costs.tolist())
            for draft in drafts:
                places = 2 + 2 * len(draft["rider_versions"])
                legs = _possible_legs(places)
                draft[name] = _as_matrix(places, legs, [next(remaining) for _ in legs])


@cache
def _possible_legs(places: int) -> tuple[tuple[int, int], ...]:
    """The legs that some order of stops drives, and those to the driver's destination.

    With the latter, the planner bounds what is left of an order, and gives it up early.
    """
    return tuple(
        (start, end)
        for start, end in product(range(places), repeat=2)
        if start not in (end, _DESTINATION) and end != _ORIGIN
        if not (start == _ORIGIN and end % 2) and not (start % 2 and end == start - 1)
    )


def _as_matrix(places: int, legs: tuple[tuple[int, int], ...], costs: list[int]) -> list[int | None]:
    matrix: list[int | None] = [None] * places**2
    for (start, end), cost in zip(legs, costs, strict=True):
        matrix[start * places + end] = cost
    return matrix


def store_cars(run: OpenRun, decision: Decision, drafts: Drafts) -> tuple[Decision, datetime]:
    """Returns the decision as stored, and when it was last found sound. A real run takes the booking lock here."""
    database, pool = run.database, run.pool
    drafts.of(decision.chosen)
    if not run.dry_run:
        database.execute("SELECT lock_bookings()")
    unplanned = np.zeros(len(pool.versions), dtype=np.bool_)
    for attempt in count():
        checked_at = database.value("SELECT clock_timestamp()")
        not_before = None if run.options.replay or run.dry_run else checked_at
        standing = decision.standing
        if not run.dry_run:
            standing = read_standing(database, run.options, pool, drafts.candidates)
            standing = standing.with_withdrawals(database, pool, not_before)
        standing = replace(standing, withdrawn=standing.withdrawn | unplanned)

        held = decision.what_holds(standing)
        # The choice is mended only once. Mending takes time, in which more drivers may leave, so repeating it might
        # never catch up. After that, cars that no longer hold are just dropped.
        if len(held.chosen) < len(decision.chosen) and attempt == 0:
            decision = decision.mended(standing, database.feedback)
            drafts.of(decision.chosen)
            continue
        decision = held
        failed = _try_to_store(run, json.dumps(drafts.of(decision.chosen)), not_before)
        if not failed:
            break
        unplanned |= np.isin(pool.versions, failed)
    return decision, checked_at


def _try_to_store(run: OpenRun, drafts: str, not_before: datetime | None) -> list[int]:
    """Stores every car, or else none, and returns the versions of the drivers whose cars no longer keep the limits."""
    with run.database.connection.transaction():
        query = "SELECT store_cars(run, %s, %s) FROM run WHERE run_id = %s"
        failed: list[int] = run.database.value(query, [drafts, not_before, run.run_id])
        if failed:
            raise psycopg.Rollback
    return failed


def book(run: OpenRun, checked_at: datetime) -> None:
    """The caller holds the booking lock, and has recorded each rider's driver."""
    if not run.dry_run:
        run.database.execute("SELECT book(run, %s) FROM run WHERE run_id = %s", [checked_at, run.run_id])
        run.database.execute("SELECT note_seen(%s)", [multirange_literal(run.pool.versions)])


def route_if_quick(navigator: Navigator, run: OpenRun) -> None:
    """Stores the run's routes if the router is quick. If not, `uroad routes` or the first map to need them does."""
    if navigator.routes_quickly and not run.dry_run:
        route_cars(navigator, car_ids=run.database.value(statement("matching.cars_to_route"), {"run_id": run.run_id}))
