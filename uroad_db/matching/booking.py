"""Turns a run's choice into bookings: stores the chosen cars, and books their riders.

The run has searched and chosen without the booking lock, so some requests may have become unavailable meanwhile.
`store_cars` therefore takes the lock and checks the choice first.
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
from uroad_db.matching.eligibility import read_eligibility
from uroad_db.matching.model import NOBODY, Cars, Pairs, Positions
from uroad_db.matching.pool import Pool, PositionLookup
from uroad_db.matching.run_record import ActiveRun
from uroad_db.matching.solve.decision import Decision
from uroad_db.routing.navigator import Navigator

# A car's waypoints are numbered as in sql/schema/60_cars.sql. These two are the driver's.
_ORIGIN, _DESTINATION = 0, 1


@dataclass
class CarRows:
    """Makes the rows that SQL's `store_cars` takes: each car's driver and riders, and the legs between its waypoints.

    sql/schema/60_cars.sql plans a car's stops from those legs. Rows are cached, so that a run which chooses again has
    only its new cars to measure while it holds the booking lock.
    """

    navigator: Navigator
    time_metric: int
    pool: Pool
    candidates: Pairs
    cars: Cars
    _cache: dict[int, Record] = field(default_factory=dict)

    def get(self, chosen: Positions) -> list[Record]:
        """Returns the rows of these positions in `cars`."""
        new = [position for position in chosen.tolist() if position not in self._cache]
        car_rows = self._without_legs(self.cars.select(np.array(new, dtype=np.intp)))
        self._copy_legs_of_candidates([row for row in car_rows if len(row["rider_versions"]) == 1])
        self._measure_legs([row for row in car_rows if len(row["rider_versions"]) > 1])
        self._cache.update(zip(new, car_rows, strict=True))
        return [self._cache[position] for position in chosen.tolist()]

    def _without_legs(self, cars: Cars) -> list[Record]:
        pool = self.pool
        booked = {car.driver_version: car for car in pool.booked_cars}
        car_rows = []
        for driver_version, riders, detour_cm in zip(
            pool.drivers.version[cars.driver].tolist(), cars.riders, cars.detour_cm.tolist(), strict=True
        ):
            row = {"driver_version": driver_version, "detour_cm": detour_cm}
            row["rider_versions"] = pool.riders.version[riders[riders != NOBODY]].tolist()
            if car := booked.get(driver_version):
                row["grows"] = car.car_id
                row["rider_versions"] = car.rider_versions + row["rider_versions"]
                row["detour_cm"] += car.detour_cm
            car_rows.append(row)
        return car_rows

    def _copy_legs_of_candidates(self, car_rows: list[Record]) -> None:
        """Adds the legs to cars of one rider. The search has measured those already."""
        pool, pairs = self.pool, self.candidates
        riders = pool.find_riders([row["rider_versions"][0] for row in car_rows])
        driver_of_rider = np.full(len(pool.riders), NOBODY)
        driver_of_rider[riders] = pool.find_drivers([row["driver_version"] for row in car_rows])
        pairs = pairs.select(driver_of_rider[pairs.rider] == pairs.driver)
        pairs = pairs.select(PositionLookup(pairs.rider.astype(np.int64))(riders))
        for name, legs in (
            ("legs_cm", (pairs.pickup_cm, pool.riders.trip_cm[riders], pairs.return_cm)),
            ("legs_time", (pairs.pickup_time, pool.riders.trip_time[riders], pairs.return_time)),
        ):
            for row, costs in zip(car_rows, np.column_stack(legs).tolist(), strict=True):
                row[name] = _as_matrix(4, ((_ORIGIN, 2), (2, 3), (3, _DESTINATION)), costs)

    def _measure_legs(self, car_rows: list[Record]) -> None:
        """Adds the legs to shared cars, measuring them all in one call."""
        riders, drivers = self.pool.everybody, self.pool.drivers
        find_riders = PositionLookup(riders.version)
        ends = [np.zeros((0, 2), dtype=np.int64)]
        for row in car_rows:
            driver, seated = self.pool.find_drivers([row["driver_version"]]), find_riders(row["rider_versions"])
            nodes = np.r_[
                drivers.origin[driver],
                drivers.destination[driver],
                np.column_stack([riders.origin[seated], riders.destination[seated]]).ravel(),
            ]
            ends.append(nodes[np.array(_legs_to_measure(len(nodes)))])
        measured = self.navigator.measure_legs(self.time_metric, *np.vstack(ends).T)
        for name, costs in zip(("legs_cm", "legs_time"), measured, strict=True):
            remaining = iter(costs.tolist())
            for row in car_rows:
                waypoints = 2 + 2 * len(row["rider_versions"])
                legs = _legs_to_measure(waypoints)
                row[name] = _as_matrix(waypoints, legs, [next(remaining) for _ in legs])


@cache
def _legs_to_measure(waypoints: int) -> tuple[tuple[int, int], ...]:
    """Returns the legs that some order of stops could drive, and those from a pickup to the driver's destination.

    No car drives the latter, but the planner uses them as lower bounds, to give up on an order early.
    """
    legs = []
    for start, end in product(range(waypoints), repeat=2):
        skips_every_pickup = start == _ORIGIN and end % 2
        returns_to_own_pickup = start % 2 and end == start - 1
        if start not in (end, _DESTINATION) and end != _ORIGIN and not (skips_every_pickup or returns_to_own_pickup):
            legs.append((start, end))
    return tuple(legs)


def _as_matrix(waypoints: int, legs: tuple[tuple[int, int], ...], costs: list[int]) -> list[int | None]:
    """Returns the costs as a square matrix between waypoints, flattened row by row, with None for other legs."""
    matrix: list[int | None] = [None] * waypoints**2
    for (start, end), cost in zip(legs, costs, strict=True):
        matrix[start * waypoints + end] = cost
    return matrix


def store_cars(run: ActiveRun, decision: Decision, car_rows: CarRows) -> tuple[Decision, datetime]:
    """Checks the chosen cars, chooses again if some can no longer be booked, and stores the result.

    Returns the decision that was stored, and when it was last checked. A real run takes the booking lock here, and
    holds it until its transaction ends.
    """
    database, pool = run.database, run.pool
    car_rows.get(decision.chosen)  # Fills the cache, so that the lock is not held while legs are measured.
    if not run.dry_run:
        database.execute("SELECT lock_bookings()")
    unplanned = np.zeros(len(pool.versions), dtype=np.bool_)  # The drivers whose cars SQL found no plan for.
    for attempt in count():
        checked_at = database.value("SELECT clock_timestamp()")
        not_before = None if run.options.replay or run.dry_run else checked_at
        eligibility = decision.eligibility
        if not run.dry_run:
            eligibility = read_eligibility(database, run.options, pool, car_rows.candidates)
            eligibility = eligibility.with_changes(database, pool, not_before)
        eligibility = replace(eligibility, unavailable=eligibility.unavailable | unplanned)

        still_valid = decision.drop_invalid_cars(eligibility)
        # The run chooses again only once. That takes time, in which more drivers may leave, so repeating it might
        # never catch up. After that, cars that cannot be booked are just dropped.
        if len(still_valid.chosen) < len(decision.chosen) and attempt == 0:
            decision = decision.choose_again(eligibility, database.feedback)
            car_rows.get(decision.chosen)
            continue
        decision = still_valid
        failed = _try_to_store(run, json.dumps(car_rows.get(decision.chosen)), not_before)
        if not failed:
            break
        unplanned |= np.isin(pool.versions, failed)
    return decision, checked_at


def _try_to_store(run: ActiveRun, cars_json: str, not_before: datetime | None) -> list[int]:
    """Stores every car or none. Returns the driver versions of the cars that no longer keep their limits."""
    with run.database.connection.transaction():
        query = "SELECT store_cars(run, %s, %s) FROM run WHERE run_id = %s"
        failed: list[int] = run.database.value(query, [cars_json, not_before, run.run_id])
        if failed:
            raise psycopg.Rollback
    return failed


def book(run: ActiveRun, checked_at: datetime) -> None:
    """Books the riders of the stored cars, and notes that a run has seen the pool's requests.

    The caller holds the booking lock, and has stored each rider's driver with `record_statistics`.
    """
    run.database.execute("SELECT book(run, %s) FROM run WHERE run_id = %s", [checked_at, run.run_id])
    run.database.execute("SELECT note_seen(%s)", [multirange_literal(run.pool.versions)])
