"""Brings together what listing a run's allowed cars needs: who sits in booked cars, who may share, and the roads."""

from dataclasses import dataclass, replace
from functools import partial

import numpy as np
from numpy.typing import NDArray

from uroad_db.database.arrays import Integers
from uroad_db.database.statements import statement
from uroad_db.matching.cars.listing import Listing, list_cars
from uroad_db.matching.model import Mask, Pairs
from uroad_db.matching.options import RunOptions
from uroad_db.matching.pool import Lookup, Pool
from uroad_db.routing.navigator import Navigator


@dataclass(frozen=True)
class _Company:
    """Who may sit together: different people who are not kept apart."""

    person: Integers  # Of each rider.
    apart: list[tuple[int, int]]

    def __call__(self, one: NDArray[np.integer], other: NDArray[np.integer]) -> Mask:
        allowed: Mask = (self.person[one] != self.person[other]) | (self.person[one] == 0)
        if self.apart:
            people, number = np.unique(np.r_[self.person, np.ravel(self.apart)], return_inverse=True)
            first, second = number[len(self.person) :].reshape(-1, 2).T
            barred = np.r_[first * len(people) + second, second * len(people) + first]
            allowed &= ~np.isin(number[one] * len(people) + number[other], barred)
        return allowed


def list_allowed_cars(navigator: Navigator, options: RunOptions, pool: Pool, candidates: Pairs) -> Listing:
    database = navigator.database
    booked = _booked_pairs(navigator, options, pool)
    pairs = candidates.followed_by(booked) if len(booked) else candidates
    booked_detour_cm = np.zeros(len(pool.drivers), dtype=np.int64)
    booked_detour_cm[pool.booked_drivers] = [car.detour_cm for car in pool.booked_cars]
    apart = database.connection.execute(statement("matching.people_apart"), {"apart_keys": pool.apart_keys}).fetchall()
    listing = list_cars(
        options.terms.scale,
        pool.everybody,
        pool.drivers,
        pairs,
        aboard=pairs.rider >= len(pool.riders),
        booked_detour_cm=booked_detour_cm,
        may_share=_Company(np.r_[pool.of_riders.person, pool.of_aboard.person], apart),
        measure=partial(navigator.measure_legs, options.terms.time_metric),
        most_cars=options.max_cars,
        feedback=database.feedback,
    )
    # The choice is among the open riders. Those aboard come after them, and are in no listed car.
    return replace(listing, unlisted_riders=listing.unlisted_riders[: len(pool.riders)])


def _booked_pairs(navigator: Navigator, options: RunOptions, pool: Pool) -> Pairs:
    """Their legs are measured again, since the speeds may have changed since they were booked."""
    cars, riders, drivers = pool.booked_cars, pool.everybody, pool.drivers
    rider = Lookup(riders.version)([version for car in cars for version in car.rider_versions])
    driver = pool.find_drivers([car.driver_version for car in cars for _ in car.rider_versions])
    origins = np.r_[drivers.origin[driver], riders.destination[rider]]
    destinations = np.r_[riders.origin[rider], drivers.destination[driver]]
    lengths_cm, times = navigator.measure_legs(options.terms.time_metric, origins, destinations)
    return Pairs(
        *(column.astype(np.int32) for column in (rider, driver, *np.split(lengths_cm, 2), *np.split(times, 2)))
    )
