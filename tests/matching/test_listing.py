from collections import Counter
from dataclasses import replace
from functools import cache
from itertools import combinations

import numpy as np
import pytest

from tests.support.days import as_dict, crowded_street, random_day
from tests.support.quick import sampled
from uroad_db.matching.cars import groups

SEEDS = [*sampled(range(57), quick=12), 57, 58, 59]  # 57 is the first in which a booked car takes three more riders.


@cache
def solved_day(seed):
    day = random_day(seed)
    return day, day.candidates(), day.allowed_cars()


def everybody(day):
    return day.pairs(*np.indices((len(day.riders), len(day.drivers))).reshape(2, -1))


@pytest.mark.parametrize("seed", SEEDS)
def test_it_lists_the_allowed_cars_and_their_least_detours(seed):
    day, pairs, allowed = solved_day(seed)
    listing = day.listing(pairs)
    assert as_dict(listing.cars) == allowed
    assert not listing.incomplete.any()


def test_the_random_days_have_cars_of_every_kind():
    kinds = Counter()
    for day, _, allowed in map(solved_day, SEEDS):
        for (driver, riders), detour_cm in allowed.items():
            kinds[len(riders), driver in day.booked_with] += 1
            kinds["shorter"] += detour_cm < 0
    assert all(kinds[size, False] for size in (1, 2, 3, 4))
    assert all(kinds[size, True] for size in (1, 2, 3))
    assert kinds["shorter"]


@pytest.mark.parametrize("most_cars", [0, 3, 12])
def test_a_limit_leaves_out_only_what_the_listing_owns_up_to(most_cars):
    left_out = 0
    for day, pairs, allowed in map(solved_day, SEEDS):
        listing = day.listing(pairs, most_cars)
        listed = as_dict(listing.cars)
        assert listed.items() <= allowed.items()
        assert sum(len(riders) > 1 or driver in day.booked_with for driver, riders in listed) <= most_cars
        for driver, riders in allowed.keys() - listed.keys():
            left_out += 1
            assert len(riders) <= listing.unlisted_seats[driver]
            assert listing.unlisted_riders[list(riders)].all()
        for driver, riders in listed:
            assert all((driver, part) in listed for part in combinations(riders, len(riders) - 1) if part)
    assert left_out


def test_a_limit_that_is_just_met_leaves_nothing_out():
    day = crowded_street(riders=5, drivers=2)
    assert not day.listing(everybody(day), most_cars=2 * (10 + 10 + 5)).incomplete.any()
    assert day.listing(everybody(day), most_cars=2 * (10 + 10 + 5) - 1).incomplete.sum() == 1


def test_neither_the_order_of_the_pairs_nor_the_size_of_a_batch_matters(monkeypatch):
    days = list(map(solved_day, SEEDS[:12]))
    expected = [as_dict(day.listing(pairs, 10).cars) for day, pairs, _ in days]
    monkeypatch.setattr(groups, "_TRIES_AT_ONCE", 3)
    monkeypatch.setattr(groups, "_CARS_AT_ONCE", 2)
    shuffle = np.random.default_rng(0).permutation
    assert [as_dict(day.listing(pairs.select(shuffle(len(pairs))), 10).cars) for day, pairs, _ in days] == expected


def test_single_seats_are_the_pairs_themselves():
    day = crowded_street(riders=5, drivers=4, seats=1)
    pairs = everybody(day)
    cars = day.listing(pairs, measure=pytest.fail).cars
    assert cars.driver is pairs.driver
    assert np.shares_memory(cars.riders, pairs.rider)
    assert as_dict(cars) == day.allowed_cars()


def test_riders_who_are_hours_apart_need_no_legs():
    day = crowded_street(riders=2, drivers=1)
    opens = np.array([0, 500_000])
    day.riders = replace(day.riders, earliest_pickup=opens, latest_pickup=opens + 2000)
    day.drivers = replace(day.drivers, last_departure_ticks=opens[1:], longest_drive_ticks=np.array([20_000]))
    assert as_dict(day.listing(day.candidates(), measure=pytest.fail).cars).keys() == {(0, (0,)), (0, (1,))}


def test_a_crowd_costs_a_bounded_number_of_legs(monkeypatch):
    monkeypatch.setattr(groups, "LEAST_EFFORT_CARS", 0)
    monkeypatch.setattr(groups, "_TRIES_AT_ONCE", 100)
    day, asked = crowded_street(riders=300, drivers=20), []

    def measure(start, end):
        asked.append(len(start))
        return day.length[start, end], day.time[start, end]

    listing = day.listing(everybody(day), most_cars=1000, measure=measure)
    assert len(asked) == 1
    assert asked[0] <= 8 * (1000 + 2 * 100)
    assert listing.incomplete.all()
    assert len(np.unique(listing.cars.driver[listing.cars.riders[:, 3] >= 0])) == 20
