"""Road speeds, traffic, stops and every limit on time, from the requests to what the views and `why` show."""

import math
import random
import re
from collections import Counter
from datetime import timedelta
from decimal import Decimal

import pytest

from tests.support.brute_force import stored_rides
from tests.support.brute_force_run import BruteForceRun
from tests.support.checked_day import stored_cars
from tests.support.exact_time import MINUTE, shown
from tests.support.quick import sampled
from tests.support.towns import at
from tests.support.worlds import START_TIMES, World

ROUTERS = ("pgrouting", "index")
MICROSECOND = timedelta(microseconds=1)
TIMES = ("pickup_at", "dropoff_at", "driver_arrives_at")


def timed_requests(world, drivers, riders):
    """Each optional limit is given to about half, and is tight enough to decide some pairs."""
    rng, town, names = world.rng, world.town, list(world.town.junctions)

    def within(minutes, after=world.start):
        return after + timedelta(seconds=rng.randrange(minutes * 60))

    def sometimes(value):
        return value if rng.random() < 0.5 else None

    def driver(name):
        departs = within(60)
        last = within(20, departs)
        detour = sometimes(Decimal(rng.randrange(600)) / 10)
        trip = rng.choices(names, k=2)
        return town.driver(name, trip, departs, within(90, last), departs_by=sometimes(last), max_detour_minutes=detour)

    def rider(name):
        earliest = within(70)
        latest = within(20, earliest)
        price = round(rng.uniform(2, 25) * world.settings["rate_per_km"], 2)
        return town.rider(name, rng.sample(names, 2), earliest, latest, price, dropoff_by=sometimes(within(30, latest)))

    return [driver(f"d{n}") for n in range(drivers)], [rider(f"r{n}") for n in range(riders)]


def expected_times(run, pair):
    plan = run.plan(pair[1], [pair[0]])
    return [*(stop_at for *_, stop_at in plan.stops), plan.arrives_at]


def check_candidates(db, run_id, expected):
    rows = list(db.candidates(run_id))
    assert stored_rides(rows) == expected.candidates
    for row in rows:
        times = [row[name].astimezone(expected.rules.as_of.tzinfo) for name in TIMES]
        assert times == expected_times(expected, (row["rider_id"], row["driver_id"]))


@pytest.mark.parametrize("moment", sampled(START_TIMES))
def test_both_routers_find_every_candidate_with_its_times(moment, db, uroad, tmp_path):
    world = World(random.Random(moment), moment).install(db, uroad, tmp_path)
    drivers, riders = timed_requests(world, drivers=70, riders=9)
    db.add_drivers(drivers)
    db.add_riders(riders)
    as_of = at(10, world.start)  # Some drivers have gone, and others may no longer leave at their earliest.

    for travel_times in ("roads", "flat"):
        expected = BruteForceRun(world.rules(as_of, travel_times=travel_times), drivers + riders)
        _, matched, detour_m = expected.optimum()
        assert len(expected.candidates) >= 10
        for router in ROUTERS:
            run = db.match(as_of=as_of, dry_run=True, router=router, travel_times=travel_times)

            check_candidates(db, run.run_id, expected)
            assert (run.riders, run.drivers) == (len(expected.riders), len(expected.drivers))
            assert (run.matched, run.total_detour_m, run.optimal) == (matched, detour_m, True)


def pairs_at_their_limits(world, rules):
    """For a random pair of trips, and each limit: the last value that keeps it, and the first that does not."""
    rng, town, names = world.rng, world.town, list(world.town.junctions)
    departs = world.start + timedelta(seconds=rng.randrange(40 * 60))
    driver = town.driver("d", rng.choices(names, k=2), departs, 900, start=departs)
    rider = town.rider("r", rng.sample(names, 2), -60, 600, start=departs)
    (start, end), (board, alight) = rules.ends(driver), rules.ends(rider)
    to_pickup = rules.time[start][board]
    to_dropoff = to_pickup + rules.stop + rules.time[board][alight]
    to_arrival = to_dropoff + rules.stop + rules.time[alight][end]
    pickup, dropoff, arrival = (
        rules.traffic.moment(rules.progress(departs) + time) for time in (to_pickup, to_dropoff, to_arrival)
    )
    first, last = shown(math.floor(pickup)), shown(math.ceil(pickup))
    earlier, later = ({"departs_at": at(-9, departs), "departs_by": departs}, {"departs_by": at(9, departs)})

    for past in (0 * MICROSECOND, MICROSECOND):
        for of_driver, of_rider in [
            ({}, {"earliest_pickup": first + past}),
            ({}, {"latest_pickup": last - past}),
            ({}, {"latest_pickup": last, "dropoff_by": shown(math.ceil(dropoff)) - past}),
            ({"arrives_by": shown(math.ceil(arrival)) - past}, {}),
            (earlier | {"departs_by": departs - past}, {"earliest_pickup": first}),
            (later | {"departs_at": departs + past}, {"latest_pickup": last}),
            # The window holds back a driver who could leave sooner, and so decides whether they arrive in time.
            (earlier | {"arrives_by": shown(math.ceil(arrival)) - past}, {"earliest_pickup": first}),
            (
                earlier,
                {"earliest_pickup": first, "latest_pickup": last, "dropoff_by": shown(math.ceil(dropoff)) - past},
            ),
        ]:
            yield driver | of_driver, rider | of_rider
    driver["arrives_by"] = shown(math.ceil(arrival))
    extra = to_arrival - rules.own_time(driver)
    for pace in {
        rules.traffic.slowest_pace(*rules.span(driver)),
        rules.traffic.slowest_pace(pickup, arrival + 60 * MINUTE),
    }:
        millionths = math.ceil(extra / pace / 60)
        for past in (0, 1) if millionths else ():
            yield driver | {"max_detour_minutes": Decimal(millionths - past) / 10**6}, rider


@pytest.mark.parametrize(
    ("moment", "settings"),
    [
        # At these percents every time is a whole microsecond, so a pair can lie exactly on a limit.
        ("the clocks go forward", {"percents": [25, 40, 50, 80, 125], "stop_seconds": 30}),
        ("the clocks go back", {"stop_seconds": 47.5}),
        ("the midnight that ends a week", {"travel_times": "flat", "speed_kmh": 36, "stop_seconds": 20}),
    ],
    ids=["on whole microseconds", "between microseconds", "flat"],
)
def test_a_pair_on_a_limit_is_a_candidate_and_one_a_microsecond_past_it_is_not(moment, settings, db, uroad, tmp_path):
    world = World(random.Random(moment), moment, **settings).install(db, uroad, tmp_path)
    rules = world.rules(at(-10, world.start))
    pairs = [
        (driver | {"driver_id": f"d{n}", "community": f"c{n}"}, rider | {"rider_id": f"r{n}", "community": f"c{n}"})
        for n, (driver, rider) in enumerate(pair for _ in range(8) for pair in pairs_at_their_limits(world, rules))
    ]
    drivers, riders = map(list, zip(*pairs, strict=True))
    db.add_drivers(drivers)
    db.add_riders(riders)
    expected = BruteForceRun(rules, drivers + riders)

    assert 0.4 < len(expected.candidates) / len(pairs) < 0.6
    for router in ROUTERS:
        check_candidates(db, db.match(as_of=rules.as_of, dry_run=True, router=router).run_id, expected)


def cars_at_their_limits(world, rules):
    """A driver and three riders with loose limits, one of which is then set to its time in their best plan."""
    rng, town, names = world.rng, world.town, list(world.town.junctions)
    departs = world.start + timedelta(seconds=rng.randrange(40 * 60))
    driver = town.driver("d", rng.choices(names, k=2), departs, 900, start=departs, seats=3)
    riders = {name: town.rider(name, rng.sample(names, 2), 0, 600, start=departs) for name in "abc"}
    plan = rules.plan(driver, list(riders.values()))
    # A time is shown to the nearest microsecond, so the limit falls between two of these three.
    for shift in (-MICROSECOND, 0 * MICROSECOND, MICROSECOND):
        yield [driver | {"arrives_by": plan.arrives_at + shift}, *riders.values()]
        for kind, name, stop_at in plan.stops[1:]:
            if kind == "dropoff":
                limits = {"dropoff_by": stop_at + shift, "latest_pickup": stop_at - MICROSECOND}
            else:
                limits = {"latest_pickup" if name < "c" else "earliest_pickup": stop_at + shift}
            yield [driver, *(riders | {name: riders[name] | limits}).values()]


def test_a_shared_car_keeps_each_limit_to_the_microsecond(db, sql, uroad, tmp_path):
    world = World(random.Random(2), percents=range(20, 501), stop_seconds=30, max_extra_minutes=600)
    rules = world.install(db, uroad, tmp_path).rules()
    groups = [
        [
            request | {"community": f"c{n}"} | {key: f"{request[key]}{n}" for key in request if key.endswith("_id")}
            for request in group
        ]
        for n, group in enumerate(group for _ in range(3) for group in cars_at_their_limits(world, rules))
    ]
    db.add_drivers(driver for driver, *_ in groups)
    db.add_riders(rider for _, *riders in groups for rider in riders)

    db.match(as_of=rules.as_of, dry_run=True)

    cars = stored_cars(sql, "true")
    for group in groups:
        expected, driver_id = BruteForceRun(rules, group), group[0]["driver_id"]
        riders, plan = cars[driver_id]
        assert (0, len(riders), plan.detour_m) == expected.optimum()
        assert plan == expected.plan(driver_id, riders)
    assert len({plan.detour_m for _, plan in cars.values()}) > 6


def test_extra_minutes_count_at_the_slowest_hour_of_the_span_lengthened_by_them(db, street, uroad):
    """Fetching bob from A keeps ann aboard 2 minutes longer. From 08:00, cars go at half their speed."""
    uroad("speeds", "import", "-", stdin="highway,speed_kmh\nresidential,60")
    uroad("traffic", "import", "-", stdin="hour,percent\n8,50")
    db.add_drivers([street.driver("d", "BH", seats=2)])

    def matched(max_extra_minutes, dropoff_by):
        uroad("config", "set", "max_extra_minutes", max_extra_minutes)
        db.add_riders([street.rider("ann", "BE", 0, 0, dropoff_by=dropoff_by), street.rider("bob", "AF", 1, 1)])
        return db.match(as_of=at(0), dry_run=True, travel_times="roads").matched

    assert [matched("2", at(58)), matched("1.999999", at(58))] == [2, 1]
    assert [matched("2", at(58) + MICROSECOND), matched("4", at(58)), matched("3.999999", at(58))] == [1, 2, 1]


def suggested(miss, rider, driver):
    """The two requests, changed as the suggestion says."""
    rider = rider | {
        name: miss[f"new_{name}"] or rider[name] for name in ("max_price", "earliest_pickup", "latest_pickup")
    }
    driver = driver | {"arrives_by": miss["new_arrives_by"] or driver["arrives_by"]}
    if found := re.search(r"a drop-off (\d+) minutes? later", miss["suggestion"]):
        rider["dropoff_by"] += timedelta(minutes=int(found[1]))
    if found := re.search(r"a detour of (\d+) minute", miss["suggestion"]):
        driver["max_detour_minutes"] = int(found[1])
    return rider, driver


def test_why_agrees_with_the_run_and_each_of_its_suggestions_is_enough(db, sql, uroad, tmp_path):
    world = World(random.Random(1), "the clocks go back", stop_seconds=30).install(db, uroad, tmp_path)
    drivers, riders = timed_requests(world, drivers=50, riders=8)
    db.add_drivers(drivers)
    db.add_riders(riders)
    expected = BruteForceRun(world.rules(at(10, world.start)), drivers + riders)
    rules, requests = expected.rules, expected.requests
    db.match(as_of=rules.as_of, dry_run=True)
    sql("SET TimeZone = UTC")

    stages = ["time", "euclid", "pickup", "return", "assign", None]
    for funnel in sql("SELECT * FROM uroad.rider_funnel"):
        listed = sql("SELECT * FROM uroad.rider_drivers(1, %s)", funnel["rider_id"])
        dropped = Counter(row["dropped_by"] for row in listed)
        assert [sum(dropped[stage] for stage in stages[first:]) for first in range(5)] == [
            funnel[name] for name in ("drivers", "after_time", "after_euclid", "after_pickup", "candidates")
        ]
        for row in listed:
            pair = funnel["rider_id"], row["driver_id"]
            assert (row["dropped_by"] in ("assign", None)) == (pair in expected.candidates)
            if pair in expected.candidates:
                assert [row["pickup_at"], row["driver_arrives_at"]] == expected_times(expected, pair)[::2]

    misses = sql("SELECT rider_id, miss.* FROM uroad.rider_funnel, uroad.nearest_misses(1, rider_id, 1000) AS miss")
    assert len(misses) == len(expected.riders) * len(expected.drivers) - len(expected.candidates)
    changed = [suggested(miss, requests[miss["rider_id"]], requests[miss["driver_id"]]) for miss in misses]
    for miss, (rider, driver) in zip(misses, changed, strict=True):
        assert rules.ride(rider, driver), miss
    # Intake takes them too.
    db.add_riders(rider | {"rider_id": f"try {n}"} for n, (rider, _) in enumerate(changed))
    db.add_drivers(driver | {"driver_id": f"try {n}"} for n, (_, driver) in enumerate(changed))

    kinds = {
        re.sub(r"[\d.]+|minutes?", "", miss["suggestion"]): (miss["rider_id"], miss["driver_id"]) for miss in misses
    }
    verdicts = set()
    for pair in [*list(expected.candidates)[:5], *kinds.values()]:
        explained = sql("SELECT * FROM uroad.explain_pair(1, %s, %s)", *pair)
        verdicts |= {(rule["rule"], rule["holds"]) for rule in explained}
        assert all(rule["holds"] for rule in explained) == (pair in expected.candidates)
        assert all(rule["holds"] == (rule["margin"] >= 0) for rule in explained if rule["margin_unit"])
    assert len(verdicts) == 13  # Each of the six limits kept and broken, and may_pair.
