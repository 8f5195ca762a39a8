"""The pairs from which larger cars are made, with each driver's most promising ones first."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from uroad_db.database.arrays import Integers
from uroad_db.matching.cars.limits import Ride, keeps_limits, widest_departures
from uroad_db.matching.model import Drivers, Mask, Pairs, Riders
from uroad_db.travel.terms import Scale


@dataclass(frozen=True)
class Day:
    """The requests that cars are made of."""

    scale: Scale
    riders: Riders
    drivers: Drivers


@dataclass(frozen=True)
class Offers(Pairs):
    """Pairs whose car might take a second rider: first every driver's best, then their second best, and so on.

    A listing that runs out of room uses only the offers before some position. As that keeps every car that is
    left when a rider gets out, the rule for allowed cars can still be checked.
    """

    aboard: Mask
    rank: Integers  # Among the driver's offers.
    first_departure_ticks: Integers  # Any larger car with this pair departs between these two.
    last_departure_ticks: Integers


def keep_limits_alone(day: Day, pairs: Pairs) -> Mask:
    ride, drive_ticks = _ride_alone(day, pairs)
    return keeps_limits(day.scale, day.riders, day.drivers, pairs.driver, [ride], drive_ticks)


def rank_offers(day: Day, pairs: Pairs, aboard: Mask) -> Offers:
    """A pair is promising when the rider has few drivers with a shorter detour.

    Ranking by the detour itself would have every driver of a street pick the same few riders.
    """
    first, last = widest_departures(day.scale, day.riders, day.drivers, pairs.driver, *_ride_alone(day, pairs))
    roomy = np.flatnonzero(first <= last)
    rider, driver = pairs.rider[roomy], pairs.driver[roomy]
    lot = _draw_lots(rider.astype(np.int64) * len(day.drivers) + driver)
    by_lot = np.argsort(lot)
    roomy, rider, driver = roomy[by_lot], rider[by_lot], driver[by_lot]

    better_drivers = _rank_within(rider, pairs.detour_cm(day.riders, day.drivers)[roomy])
    rank = _rank_within(driver, np.where(aboard[roomy], -1, better_drivers))
    order = np.argsort(rank * len(day.drivers) + driver)
    rows = roomy[order]
    return Offers(
        **vars(pairs.select(rows)),
        aboard=aboard[rows],
        rank=rank[order],
        first_departure_ticks=first[rows],
        last_departure_ticks=last[rows],
    )


def _ride_alone(day: Day, pairs: Pairs) -> tuple[Ride, Integers]:
    """Return the ride in each pair's own car, and the ticks of its whole drive."""
    ticks_per_time, stop_ticks = np.int64(day.scale.ticks_per_time), day.scale.stop_ticks
    pickup_ticks = pairs.pickup_time * ticks_per_time
    dropoff_ticks = pickup_ticks + stop_ticks + day.riders.trip_time[pairs.rider] * ticks_per_time
    drive_ticks = dropoff_ticks + stop_ticks + pairs.return_time * ticks_per_time
    return Ride(pairs.rider, pickup_ticks, dropoff_ticks), drive_ticks


def _rank_within(group: NDArray[np.int32], key: Integers) -> Integers:
    """Count, for each row, the rows of its group with a lower key, or with the same key and an earlier place."""
    key = key - key.min(initial=0)
    order = np.argsort(group * (key.max(initial=0) + 1) + key, kind="stable")
    sizes = np.bincount(group)
    rank = np.empty(len(group), dtype=np.int64)
    rank[order] = np.arange(len(group)) - np.repeat(np.cumsum(sizes) - sizes, sizes)
    return rank


def _draw_lots(number: Integers) -> NDArray[np.uint64]:
    """Scramble distinct numbers into distinct lots, so that ties fall evenly and the same way in every run."""
    lot = number.astype(np.uint64)
    for _ in range(2):
        lot *= np.uint64(0x9E3779B97F4A7C15)
        lot ^= lot >> np.uint64(32)
    return lot
