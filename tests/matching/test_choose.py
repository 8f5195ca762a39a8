from dataclasses import replace

import numpy as np
import pytest

from tests.support.choices import (
    constraints_of,
    listing_of,
    random_cars,
    random_constraints,
    worth,
    worth_of_every_answer,
)
from tests.support.days import as_dict, crowded_street, random_day
from tests.support.quick import sampled
from uroad_db.feedback import Feedback
from uroad_db.matching.model import NOBODY
from uroad_db.matching.solve import packing
from uroad_db.matching.solve.assign import assign
from uroad_db.matching.solve.choose import choose, drop_invalid_cars

RIDERS, DRIVERS = 8, 6
SEEDS = sampled(range(60), quick=15)


def random_choice(seed, riders=RIDERS, drivers=DRIVERS):
    rng = np.random.default_rng(seed)
    cars, constraints = random_cars(rng, riders, drivers), random_constraints(rng, riders, drivers)
    # Requests that overlap are one person's, and so are never in one car.
    overlaps = replace(constraints, round_trip=np.full(riders, NOBODY))
    listing = listing_of({car: cm for car, cm in cars.items() if worth({car: cm}, overlaps)}, riders, drivers)
    return listing, constraints, rng.random(len(listing.cars)) < rng.choice([0.9, 1])


def choose_from(listing, constraints, available=None, earlier=None):
    available = np.ones(len(listing.cars), dtype=bool) if available is None else available
    return choose(listing, constraints, len(constraints.stranded), available, earlier=earlier, feedback=Feedback())


def cars_of(listing, choice):
    return as_dict(listing.cars.select(choice.chosen))


def check_claims(listing, constraints, available, choice, all_cars=None):
    """Returns what the choice is worth, and the optimum."""
    answers = worth_of_every_answer(all_cars or as_dict(listing.cars.select(available)), constraints)
    found = worth(cars_of(listing, choice), constraints)
    assert found is not None
    assert available[choice.chosen].all()
    assert choice.matched_at_most >= max(riders for _, riders, _ in answers)
    assert found == max(answers) or not choice.optimal
    return found, max(answers)


def test_small_days_get_a_proven_optimum():
    for listing, constraints, available in map(random_choice, SEEDS):
        choice = choose_from(listing, constraints, available)
        (_, riders, _), _ = check_claims(listing, constraints, available, choice)
        assert choice.optimal
        assert choice.matched_at_most == riders or constraints.stranded.any()


def test_the_method_for_large_blocks_claims_only_what_is_true(monkeypatch):
    monkeypatch.setattr(packing, "SMALL_CARS", 0)
    results = [check_claims(*problem, choose_from(*problem)) for problem in map(random_choice, SEEDS)]
    assert sum(found[:2] == best[:2] for found, best in results) >= 0.95 * len(results)


@pytest.mark.parametrize("iterations", [0, 3, 10])
def test_a_choice_that_runs_out_of_effort_keeps_the_rules(monkeypatch, iterations):
    monkeypatch.setattr(packing, "SMALL_CARS", 0)
    monkeypatch.setattr(packing, "LOCAL_SEARCH_ITERATIONS", iterations)
    for limit in ("RELAXING_ITERATIONS", "DIVING_ITERATIONS", "SHORTLISTED_CARS"):
        monkeypatch.setattr(packing, limit, iterations)
    results = [check_claims(*problem, choose_from(*problem)) for problem in map(random_choice, SEEDS[:15])]
    assert any(found < best for found, best in results)


def test_the_bound_covers_the_cars_that_were_left_out():
    lost = 0
    for seed in sampled(range(20), quick=6):
        day, constraints = random_day(seed), random_constraints(np.random.default_rng(seed), 6, 3)
        pairs = day.candidates()
        listing, all_cars = day.listing(pairs, most_cars=seed % 3), as_dict(day.listing(pairs).cars)
        choice = choose_from(listing, constraints)
        found, best = check_claims(listing, constraints, np.ones(len(listing.cars), dtype=bool), choice, all_cars)
        assert choice.optimal != listing.incomplete.any()
        lost += found[1] < best[1]
    assert lost


def test_a_stranded_ride_comes_before_more_riders_but_not_in_the_bound():
    listing = listing_of({(0, (0,)): 900, (0, (1,)): 1, (0, (2,)): 1, (0, (1, 2)): 2}, 3, 1)
    choice = choose_from(listing, constraints_of(3, stranded=[0]))
    assert (cars_of(listing, choice), choice.optimal, choice.matched_at_most) == ({(0, (0,)): 900}, True, 2)


def test_three_people_who_can_each_take_the_next_make_one_car():
    listing = listing_of({(0, (1,)): 7, (1, (2,)): 5, (2, (0,)): 6}, 3, 3)
    choice = choose_from(listing, constraints_of(3, overlaps=[(0, 3), (1, 4), (2, 5)]))
    assert (cars_of(listing, choice), choice.optimal, choice.matched_at_most) == ({(1, (2,)): 5}, True, 1)


def test_plain_pairs_get_the_assignment_without_highs(monkeypatch):
    monkeypatch.setattr(packing, "pack_blocks", pytest.fail)
    rng = np.random.default_rng(0)
    cars = {(int(rng.integers(50)), (int(rng.integers(60)),)): int(rng.integers(3)) for _ in range(200)}
    listing = listing_of(cars, 62, 50)
    expected = np.flatnonzero(assign(listing.cars.riders[:, 0], listing.cars.driver, listing.cars.detour_cm))
    for constraints in (
        constraints_of(62),
        constraints_of(62, overlaps=[(0, 60)], round_trips=[(60, 61)], stranded=[61]),
    ):
        choice = choose_from(listing, constraints)
        assert np.array_equal(choice.chosen, expected)
        assert (choice.optimal, choice.matched_at_most) == (True, len(expected))


@pytest.mark.parametrize("small_cars", [0, 1000])
def test_the_order_of_cars_and_constraints_does_not_matter(monkeypatch, small_cars):
    monkeypatch.setattr(packing, "SMALL_CARS", small_cars)
    shuffle = np.random.default_rng(0).permutation
    for seed in sampled(range(4)):
        listing, constraints, _ = random_choice(seed, riders=40, drivers=30)
        listing = replace(listing, cars=replace(listing.cars, detour_cm=listing.cars.detour_cm // 10**7))
        shuffled, rows = (
            replace(listing, cars=listing.cars.select(shuffle(len(listing.cars)))),
            shuffle(len(constraints.overlap_group)),
        )
        renumbered = replace(
            constraints,
            overlapping_request=constraints.overlapping_request[rows],
            overlap_group=99 - constraints.overlap_group[rows],
        )
        assert cars_of(listing, choose_from(listing, constraints)) == cars_of(
            shuffled, choose_from(shuffled, renumbered)
        )


@pytest.mark.parametrize("small_cars", [0, 1000])
def test_choosing_again_stays_truthful_whatever_has_changed(monkeypatch, small_cars):
    monkeypatch.setattr(packing, "SMALL_CARS_IN_A_HURRY", small_cars)
    for seed in SEEDS[:30]:
        rng = np.random.default_rng(seed + 1000)
        listing, constraints, available = random_choice(seed)
        earlier = choose_from(listing, constraints, available)
        if seed % 3 == 0:
            constraints = random_constraints(rng, RIDERS, DRIVERS)
        available = (available | (seed % 3 == 1)) & (rng.random(len(available)) < 0.85)
        held, choice = (
            drop_invalid_cars(listing, constraints, RIDERS, available, earlier),
            choose_from(listing, constraints, available, earlier),
        )
        assert set(held.chosen) <= set(earlier.chosen)
        assert check_claims(listing, constraints, available, choice) >= check_claims(
            listing, constraints, available, held
        )
        assert choice.optimal or not small_cars


def test_dropping_invalid_cars_follows_round_trips_and_new_overlaps():
    listing = listing_of({(0, (0,)): 1, (1, (1, 2)): 1, (2, (3,)): 1, (3, (4,)): 1, (4, (4,)): 9}, 5, 5)
    constraints = constraints_of(5, round_trips=[(0, 1), (2, 3)])
    earlier = choose_from(listing, constraints)

    def held(constraints, without):
        return drop_invalid_cars(listing, constraints, 5, np.arange(5) != without, earlier)

    assert held(constraints, without=4) is earlier
    assert held(constraints_of(5, overlaps=[(0, 9)], round_trips=[(3, 2), (1, 0)]), without=None) is earlier
    assert held(constraints, without=0).chosen.tolist() == [3]
    assert held(constraints_of(5, overlaps=[(2, 8)], round_trips=[(0, 1), (2, 3)]), without=None).chosen.tolist() == [
        0,
        1,
        2,
    ]


def test_a_crowd_fills_its_cars_though_most_were_left_out():
    day = crowded_street(riders=120, drivers=40)
    listing = day.listing(day.pairs(*np.indices((120, 40)).reshape(2, -1)), most_cars=4000)
    choice = choose_from(listing, constraints_of(120))
    assert (choice.optimal, choice.matched_at_most) == (False, 120)
    assert worth(cars_of(listing, choice), constraints_of(120))[1] >= 114
