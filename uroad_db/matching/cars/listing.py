"""Lists the allowed cars: each candidate as a car of one rider, and the larger cars that candidates combine into."""

from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from uroad_db.database.arrays import Integers
from uroad_db.database.statements import statement
from uroad_db.feedback import Feedback, counted
from uroad_db.matching import rules
from uroad_db.matching.cars.groups import AllowedGroups, MayShare, RankedPairs, SharedCars, rank_pairs
from uroad_db.matching.cars.stop_orders import Measure
from uroad_db.matching.model import NOBODY, Cars, Drivers, Mask, Pairs, Riders
from uroad_db.matching.pool import Pool, PositionLookup, RunOptions
from uroad_db.routing.navigator import Navigator
from uroad_db.travel.terms import Scale


@dataclass(frozen=True)
class Listing:
    """The allowed cars, and what was left out if there were more than `max_cars`.

    Cars of one rider come first, in the order of their pairs.
    """

    cars: Cars
    unlisted_seats: Integers  # For each driver, the most new riders in a car that may have been left out; or 0.
    unlisted_riders: Mask  # For each rider, whether such a car may hold them.

    @property
    def incomplete(self) -> Mask:
        """For each driver, whether some of their cars may have been left out."""
        return self.unlisted_seats > 0


def list_allowed_cars(navigator: Navigator, options: RunOptions, pool: Pool, candidates: Pairs) -> Listing:
    """Returns the listing for a run, after gathering what `list_cars` needs from the pool and the database."""
    database = navigator.database
    booked = _booked_pairs(navigator, options, pool)
    pairs = candidates.followed_by(booked) if len(booked) else candidates
    booked_detour_cm = np.zeros(len(pool.drivers), dtype=np.int64)
    booked_detour_cm[pool.booked_drivers] = [car.detour_cm for car in pool.booked_cars]
    kept_apart = database.connection.execute(statement("matching.people_kept_apart"), {"apart_keys": pool.apart_keys})
    listing = list_cars(
        options.terms.scale,
        pool.everybody,
        pool.drivers,
        pairs,
        aboard=pairs.rider >= len(pool.riders),
        booked_detour_cm=booked_detour_cm,
        may_share=partial(rules.may_share, pool.person_of_everybody, kept_apart.fetchall()),
        measure=partial(navigator.measure_legs, options.terms.time_metric),
        most_cars=options.max_cars,
        feedback=database.feedback,
    )
    # Only open riders can be chosen, so the entries for those aboard, which come last, are cut off.
    return replace(listing, unlisted_riders=listing.unlisted_riders[: len(pool.riders)])


def _booked_pairs(navigator: Navigator, options: RunOptions, pool: Pool) -> Pairs:
    """Returns the pairs in booked cars. Their legs are measured again, as the speeds may have changed since."""
    cars, riders, drivers = pool.booked_cars, pool.everybody, pool.drivers
    rider = PositionLookup(riders.version)([version for car in cars for version in car.rider_versions])
    driver = pool.find_drivers([car.driver_version for car in cars for _ in car.rider_versions])
    origins = np.r_[drivers.origin[driver], riders.destination[rider]]
    destinations = np.r_[riders.origin[rider], drivers.destination[driver]]
    lengths_cm, times = navigator.measure_legs(options.terms.time_metric, origins, destinations)
    columns = rider, driver, *np.split(lengths_cm, 2), *np.split(times, 2)
    return Pairs(*(column.astype(np.int32) for column in columns))


def list_cars(
    scale: Scale,
    riders: Riders,
    drivers: Drivers,
    pairs: Pairs,
    *,
    aboard: Mask,
    booked_detour_cm: Integers,
    may_share: MayShare,
    measure: Measure,
    most_cars: int,
    feedback: Feedback,
) -> Listing:
    """Returns the allowed cars that these pairs make, without touching the database.

    `pairs` has the candidates, and the pairs in booked cars, which `aboard` marks. A booked car is listed only with new
    riders added. `most_cars` limits the number of cars with two or more riders. `measure` is called at most once.
    """
    singles = Cars(pairs.driver, pairs.rider[:, np.newaxis], rules.pair_detour_cm(riders, drivers, pairs))
    unlisted_riders = np.zeros(len(riders), dtype=np.bool_)
    if drivers.seats.max(initial=1) == 1 and not aboard.any():
        return Listing(singles, np.zeros(len(drivers), dtype=np.int64), unlisted_riders)

    limits = rules.TimeLimits(scale, riders, drivers)
    booked = pairs.select(aboard)
    taken_seats = np.bincount(booked.driver, minlength=len(drivers))
    free_seats = drivers.seats - taken_seats
    may_grow = (drivers.seats > 1) & (free_seats > 0)
    # A car is allowed only if each of its riders could still be taken alone.
    may_grow[booked.driver[~limits.kept_by_pairs(booked)]] = False
    growing = may_grow[pairs.driver]
    ranked = rank_pairs(limits, pairs.select(growing), aboard[growing])
    shared = SharedCars(limits, ranked, free_seats, most_cars, feedback)
    shared.find(may_share, measure)

    parts = [singles.select(taken_seats[pairs.driver] == 0)]
    parts += [_as_cars(ranked, groups, drivers, taken_seats, booked_detour_cm) for groups in shared.by_size]
    # A shared car has at least two pairs, so a driver lost no car if only their best pair (rank 0) went unused.
    unused = ranked.select(np.s_[shared.pairs_used :])
    incomplete = np.bincount(unused.driver[unused.rank > 0], minlength=len(drivers)) > 0
    new = ranked.select(incomplete[ranked.driver] & ~ranked.aboard)
    unlisted_riders[new.rider] = True
    unlisted_seats = np.minimum(np.bincount(new.driver, minlength=len(drivers)), free_seats.clip(min=0))
    if incomplete.any():
        feedback.notify(
            f"There are too many ways to share cars for max_cars, which is {most_cars:,}. For "
            f"{counted(int(incomplete.sum()), 'driver')} only the most promising cars are listed, so the choice "
            "cannot be proven the best. `uroad config set max_cars N` trades time and memory for more."
        )
    return Listing(_stack(parts), unlisted_seats, unlisted_riders)


def _as_cars(
    ranked: RankedPairs, allowed: AllowedGroups, drivers: Drivers, taken_seats: Integers, booked_detour_cm: Integers
) -> Cars:
    """Turns groups into cars. It keeps those with all of the driver's booked riders, and at least one new one."""
    driver, aboard = ranked.driver[allowed.group[:, 0]], ranked.aboard[allowed.group]
    sorts_last = np.iinfo(np.int32).max
    riders = np.sort(np.where(aboard, sorts_last, ranked.rider[allowed.group]), axis=1)
    riders[riders == sorts_last] = NOBODY
    cars = Cars(driver, riders, rules.detour_cm(drivers, driver, allowed.length_cm) - booked_detour_cm[driver])
    return cars.select((aboard.sum(axis=1) == taken_seats[driver]) & ~aboard.all(axis=1))


def _stack(parts: list[Cars]) -> Cars:
    """Joins tables of ever larger cars into one, padding the smaller cars with empty seats."""
    parts = [parts[0], *filter(len, parts[1:])]
    width = parts[-1].riders.shape[1]
    padded = [
        replace(part, riders=np.pad(part.riders, [(0, 0), (0, width - part.riders.shape[1])], constant_values=NOBODY))
        for part in parts
    ]
    return Cars.followed_by(*padded)
