"""Small random choices among cars, and their optimum by trying every answer."""

from itertools import combinations

import numpy as np

from uroad_db.matching.cars.listing import Listing
from uroad_db.matching.model import MOST_SEATS, NOBODY, Cars, Constraints


def listing_of(cars, riders, drivers):
    """`cars` gives the detour of each (driver, riders)."""
    seats = [[*aboard, *[NOBODY] * (MOST_SEATS - len(aboard))] for _, aboard in cars]
    columns = Cars(
        np.array([driver for driver, _ in cars], dtype=np.int32),
        np.array(seats, dtype=np.int32).reshape(-1, MOST_SEATS),
        np.array(list(cars.values()), dtype=np.int64),
    )
    return Listing(columns, np.zeros(drivers, dtype=np.int64), np.zeros(riders, dtype=bool))


def constraints_of(riders, overlaps=(), round_trips=(), stranded=()):
    trip = np.full(riders, NOBODY)
    for number, rides in enumerate(round_trips):
        trip[list(rides)] = number
    rows = [(request, group) for group, requests in enumerate(overlaps) for request in requests]
    return Constraints(*np.array(rows, dtype=np.int64).reshape(-1, 2).T, trip, np.isin(np.arange(riders), stranded))


def random_cars(rng, riders, drivers, candidates=3):
    """A car is there only if those with one rider less are. Detours are far apart or within centimetres."""
    cars, most_seats = {}, rng.choice([1, 2, 4])
    for driver in range(drivers):
        near = sorted(rng.choice(riders, rng.integers(0, candidates + 2), replace=False).tolist())
        for size in range(1, rng.integers(1, most_seats + 1) + 1):
            for car in combinations(near, size):
                parts = combinations(car, size - 1)
                if size == 1 or (all((driver, part) in cars for part in parts) and rng.random() < 0.8):
                    cars[driver, car] = int(rng.integers(0, 3) * 2_000_000 + rng.integers(-3, 4))
    return cars


def random_constraints(rng, riders, drivers):
    overlaps = [rng.choice(riders + drivers, rng.integers(2, 4), replace=False) for _ in range(rng.integers(drivers))]
    rides = np.split(rng.permutation(riders), np.cumsum(rng.choice([2, 2, 3], rng.integers(riders // 2))))[:-1]
    return constraints_of(riders, overlaps, rides, rng.choice(riders, rng.choice([0, 0, 1, 3])))


def worth(cars, constraints):
    """The stranded rides, riders and saved detour of some cars, or None if they break a rule."""
    riders = [rider for _, aboard in cars for rider in aboard]
    booked = riders + [len(constraints.stranded) + driver for driver, _ in cars]
    groups = [
        group
        for request, group in zip(constraints.overlapping_request, constraints.overlap_group, strict=True)
        if request in booked
    ]
    begun = {constraints.round_trip[rider] for rider in riders} - {NOBODY}
    missed = {trip for rider, trip in enumerate(constraints.round_trip) if rider not in riders}
    if len(set(booked)) < len(booked) or len(set(groups)) < len(groups) or begun & missed:
        return None
    return int(constraints.stranded[riders].sum()), len(riders), -sum(cars.values())


def worth_of_every_answer(cars, constraints):
    answers = [{}]
    for (driver, riders), detour_cm in cars.items():
        answers += [
            answer | {(driver, riders): detour_cm}
            for answer in answers
            if all(driver != other and set(riders).isdisjoint(aboard) for other, aboard in answer)
        ]
    return [found for answer in answers if (found := worth(answer, constraints))]
