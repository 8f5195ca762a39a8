"""Small days with seats, overlaps, round trips and communities, in which people come, go and fall out between runs.

UROAD_SEEDS tries more of them.
"""

import os
import random
from collections import Counter
from datetime import timedelta
from decimal import Decimal

import pytest

from tests.support.brute_force import name_of
from tests.support.checked_day import CheckedDay
from tests.support.quick import sampled
from tests.support.towns import at
from tests.support.worlds import START_TIMES, World

SEEDS = int(os.environ.get("UROAD_SEEDS", 2))
DAYS = 4


def small_day(world, start, prefix):
    """A few people go out and, so soon that the two trips can touch, back. Others have one trip, or no name."""
    rng, town, names = world.rng, world.town, list(world.town.junctions)
    rng.shuffle(names)
    workplaces, homes = names[:2], names[2:7]
    communities = rng.choice([[None], [None], [None, "north", "north", "north"]])
    back_after, requests = rng.choice([25, 40, 70]), []

    def sometimes(value, share=0.5):
        return value if rng.random() < share else None

    def within(minutes, after):
        return after + timedelta(seconds=rng.randrange(minutes * 60))

    def drive(trip, opens, **more):
        last = within(25, opens)
        more |= {"departs_by": sometimes(last, 0.8), "max_detour_minutes": sometimes(rng.randrange(5, 40))}
        more["seats"] = rng.choice([None, 1, 2, 2, 3, 4, 7])
        requests.append(town.driver(f"{prefix}d{len(requests)}", trip, opens, within(40, at(20, last)), **more))

    def ride(trip, opens, **more):
        latest = within(20, at(5, opens))
        price = round(Decimal(rng.randrange(3, 30)) * Decimal(str(world.settings["rate_per_km"])), 2)
        more["dropoff_by"] = sometimes(within(25, at(5, latest)), 0.3)
        requests.append(town.rider(f"{prefix}r{len(requests)}", trip, opens, latest, price, **more))

    for number in range(8):
        person = sometimes(f"{prefix}p{number}", 0.85)
        own = {"person_id": person, "community": rng.choice(communities)}
        trip, role = (
            [rng.choice(homes), rng.choice(workplaces)],
            rng.choice(["drive", "ride", "ride", "either", "either"]),
        )
        directions = [(trip, start), (trip[::-1], at(back_after, start))][: rng.choice([1, 2, 2])]
        round_trip_id = person and sometimes("today", 0.6 if len(directions) == 2 else 0.1)
        for ends, opens in directions:
            if role != "ride":
                drive(ends, within(10, opens), **own)
            if role != "drive":
                ride(ends, within(15, opens), round_trip_id=round_trip_id, **own)
            if rng.random() < 0.15:
                ride([rng.choice(homes), rng.choice(names)], within(25, opens), **own)
    return requests


def live(day, rng, requests):
    people = sorted({request["person_id"] for request in requests} - {None})
    person = {name_of(request): request["person_id"] for request in requests}
    late = [request for request in requests if rng.random() < (0.35 if "rider_id" in request else 0.15)]
    day.submit([request for request in requests if request not in late])
    day.keep_apart(*rng.sample(people, 2))
    proposed = day.match("pgrouting", dry_run=True)
    assert day.match("index", dry_run=False) == proposed

    for leave in (day.cancel, day.decline):
        if riders := sorted(name for riders, _ in day.booked.values() for name in riders):
            leave(rng.choice(riders))
    day.cancel(name_of(rng.choice(day.requests)))
    for driver, (riders, _) in sorted(day.booked.items())[:1]:
        if len(together := sorted({person[name] for name in (driver, *riders)} - {None})) > 1:
            day.keep_apart(*rng.sample(together, 2))
    day.submit(late)
    proposed = day.match("index", dry_run=True)
    assert day.match("pgrouting", dry_run=False) == proposed


@pytest.mark.parametrize("seed", sampled(range(SEEDS)))
def test_every_run_books_the_optimum_and_every_car_has_its_best_plan(seed, db, sql, uroad, tmp_path):
    rng, seen = random.Random(seed), Counter()
    travel_times = "flat" if seed % 3 == 1 else "roads"
    world = World(rng, rng.choice(list(START_TIMES)), size=12, width_m=3500, travel_times=travel_times)
    world.install(db, uroad, tmp_path)

    for number in sampled(range(DAYS), quick=2):
        start, prefix = world.start + timedelta(days=3 * number), f"{number}-"
        day = CheckedDay(db, sql, world.rules(at(rng.choice([0, 4]), start)), prefix, seen)
        live(day, rng, small_day(world, start, prefix))

    if seed < 2:
        assert all(seen[event] for event in ("car of 2", "grown car", "planned again", "round_trip_incomplete")), seen
