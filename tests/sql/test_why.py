"""The functions that compute a rider's pairs again must agree with the run, and with the rules."""

import random
from collections import Counter
from datetime import timedelta
from decimal import Decimal

import psycopg
import pytest

from tests.support.brute_force import BruteForce
from tests.support.quick import sampled
from tests.support.towns import AS_OF, at, draw, random_requests, random_town
from uroad_db.experiments.scratch import set_rush_hours

STAGES = ["time", "euclid", "pickup", "return", "assign", None]
MINUTE = timedelta(minutes=1)
LAST_STEP = {"max_price": Decimal("0.01"), "earliest_pickup": -MINUTE, "latest_pickup": MINUTE, "arrives_by": MINUTE}


@pytest.fixture(scope="module", params=sampled([(0, 60, 1), (1, 47.3, 1.375), (2, 90, 0)]), ids=str)
def seeded_run(request, lasting_copy, schema_template, tmp_path_factory):
    """A template with dry run 1 over random requests, and the value of `seeded`."""
    seed, speed_kmh, rate_per_km = request.param
    rng = random.Random(seed)
    town = random_town(rng)
    drivers, riders = random_requests(rng, town, drivers=50, riders=10)
    terms = {"speed_kmh": speed_kmh, "rate_per_km": rate_per_km}
    with lasting_copy(schema_template) as (name, db):
        db.load_network(town.write(tmp_path_factory.mktemp("seeded")))
        db.add_drivers(drivers)
        db.add_riders(riders)
        db.match(as_of=AS_OF, dry_run=True, **terms)
    by_id = {d["driver_id"]: d for d in drivers}, {r["rider_id"]: r for r in riders}
    return name, (BruteForce(town, **terms), *by_id, terms)


@pytest.fixture
def seeded(seeded_run):
    """Puts the seeded run in `dsn`. Gives the oracle, the drivers and the riders by id, and the run's terms."""
    return seeded_run[1]


@pytest.fixture
def template(request, template):
    return request.getfixturevalue("seeded_run")[0] if "seeded" in request.fixturenames else template


def changed(request, changes):
    return request | {name: value for name, value in changes.items() if name in request}


def has_trip(rider):
    return (rider["origin_lon"], rider["origin_lat"]) != (rider["destination_lon"], rider["destination_lat"])


def may_pair(rider, driver):
    return has_trip(rider) and not (rider["person_id"] and rider["person_id"] == driver["person_id"])


def suggested(miss):
    return {name: miss[f"new_{name}"] for name in LAST_STEP if miss[f"new_{name}"] is not None}


def test_rider_drivers_agrees_with_the_funnel_and_with_brute_force(seeded, sql):
    oracle, drivers, riders, _ = seeded
    seen = Counter()
    for funnel in sql("SELECT * FROM uroad.rider_funnel"):
        rider = riders[funnel["rider_id"]]
        listed = sql("SELECT * FROM uroad.rider_drivers(1, %s)", funnel["rider_id"])
        dropped = Counter(row["dropped_by"] for row in listed)
        seen += dropped

        assert [sum(dropped[stage] for stage in STAGES[first:]) for first in range(5)] == [
            funnel[name] for name in ("drivers", "after_time", "after_euclid", "after_pickup", "candidates")
        ]
        for row in listed:
            ride = oracle.ride(rider, drivers[row["driver_id"]])
            assert (row["dropped_by"] in ("assign", None)) == (ride is not None)
            assert (row["dropped_by"] is None) == (row["driver_id"] == funnel["driver_id"])
            for name in ("pickup_m", "return_m", "detour_m", "price") if ride else ():
                assert row[name] == getattr(ride, name)
    assert set(seen) == set(STAGES)


def test_every_suggestion_is_enough_and_none_is_more_than_enough(seeded, sql):
    oracle, drivers, riders, _ = seeded
    for rider_id, rider in riders.items():
        misses = sql("SELECT * FROM uroad.nearest_misses(1, %s, 1000)", rider_id)

        assert {miss["driver_id"] for miss in misses} == {
            driver_id
            for driver_id, driver in drivers.items()
            if not oracle.ride(rider, driver) and may_pair(rider, driver)
        }
        for miss in misses:
            changes, driver = suggested(miss), drivers[miss["driver_id"]]
            assert oracle.ride(changed(rider, changes), changed(driver, changes)).price == miss["price"]
            for name, value in changes.items():
                less = changes | {name: value - LAST_STEP[name]}
                assert oracle.ride(changed(rider, less), changed(driver, less)) is None


def test_making_each_suggested_change_gives_that_candidate_in_a_new_run(seeded, db, sql):
    _, drivers, riders, terms = seeded
    misses = sql("SELECT rider_id, miss.* FROM uroad.riders, uroad.nearest_misses(1, rider_id) AS miss")
    db.add_riders(
        changed(riders[miss["rider_id"]], suggested(miss)) | {"rider_id": f"try {number}"}
        for number, miss in enumerate(misses)
    )
    db.add_drivers(
        changed(drivers[miss["driver_id"]], suggested(miss)) | {"driver_id": f"try {number}"}
        for number, miss in enumerate(misses)
    )

    db.match(as_of=AS_OF, dry_run=True, **terms)

    prices = {row["rider_id"]: row["price"] for row in db.candidates() if row["rider_id"] == row["driver_id"]}
    assert prices == {f"try {number}": miss["price"] for number, miss in enumerate(misses)}
    assert len(misses) == 5 * sum(map(has_trip, riders.values()))


def test_explain_pair_agrees_with_brute_force(seeded, sql):
    oracle, drivers, riders, _ = seeded
    verdicts = set()
    for rider_id in list(riders)[:2]:
        for driver_id, driver in drivers.items():
            rules = sql("SELECT * FROM uroad.explain_pair(1, %s, %s)", rider_id, driver_id)
            verdicts |= {(rule["rule"], rule["holds"]) for rule in rules}

            assert all(rule["holds"] for rule in rules) == (oracle.ride(riders[rider_id], driver) is not None)
            assert all(rule["holds"] == (rule["margin"] >= 0) for rule in rules if rule["margin_unit"])
    assert len(verdicts) >= 8


def test_explain_pair_gives_each_margin_and_counts_a_limit_as_kept(db, street, rows):
    db.add_drivers([street.driver("exact", "AE", 0, 4), street.driver("off", "DE", 1, 5.5)])
    db.add_riders([street.rider("r", "BC", 1, 1, 1)])
    db.match(as_of=AS_OF)
    rules = "SELECT rule, holds, margin FROM uroad.explain_pair(NULL, 'r', %s)"

    assert [(holds, margin) for _, holds, margin in rows(rules, "exact")] == [(True, 0)] * 4 + [(True, None)]
    assert rows(rules, "off") == [
        ("earliest_pickup", True, 120),
        ("latest_pickup", False, -120),
        ("arrives_by", False, -30),
        ("max_price", False, -4),
        ("may_pair", True, None),
    ]


def test_a_driver_who_leaves_a_microsecond_late_from_the_riders_door_is_late(db, street, rows):
    db.add_drivers([street.driver("d", "AB", at(5, microseconds=1))])
    db.add_riders([street.rider("r", "AB", 0, 5)])
    db.match(as_of=AS_OF)

    assert rows("SELECT rule FROM uroad.explain_pair(1, 'r', 'd') WHERE NOT holds") == [("latest_pickup",)]
    assert rows("SELECT suggestion FROM uroad.nearest_misses(1, 'r')") == [("accept a pickup 1 minute later",)]


def test_the_best_of_each_single_change_is_shown_and_the_drivers_changes_come_last(db, street, rows):
    db.add_drivers(
        [
            *(street.driver(f"late {minutes}", "CE", 30 + minutes) for minutes in (1, 2, 3)),
            street.driver("early", "CE", 11),
            street.driver("dear", "CA", 25),
            street.driver("hurried", "CE", 25, 26.5),
            street.driver("late and dear", "CB", 32),
        ]
    )
    db.add_riders([street.rider("r", "CE", 20, 30, 2)])
    db.match(as_of=AS_OF)
    misses = "SELECT driver_id, suggestion FROM uroad.nearest_misses(1, 'r', %s)"

    assert rows(misses, 9) == [
        ("late 1", "accept a pickup 1 minute later"),
        ("late 2", "accept a pickup 2 minutes later"),
        ("late 3", "accept a pickup 3 minutes later"),
        ("dear", "raise the price to 6.00"),
        ("late and dear", "raise the price to 6.00 and accept a pickup 2 minutes later"),
        ("early", "accept a pickup 9 minutes earlier"),
        ("hurried", "ask the driver to arrive 1 minute later"),
    ]
    assert [driver_id for driver_id, _ in rows(misses, 3)] == ["late 1", "dear", "early"]
    assert [driver_id for driver_id, _ in rows(misses, 1)] == ["late 1"]


def test_a_suggestion_asks_the_driver_once_for_all_that_is_needed(db, street, rows):
    db.add_drivers(
        [
            street.driver("direct", "BC", 0, 60) | {"max_detour_minutes": 1},
            street.driver("direct and hurried", "BC", 0, 2) | {"max_detour_minutes": 1},
        ]
    )
    db.add_riders([street.rider("r", "BD", 0, 30, 100)])
    db.match(as_of=AS_OF)

    assert dict(rows("SELECT driver_id, suggestion FROM uroad.nearest_misses(1, 'r')")) == {
        "direct": "ask the driver to allow a detour of 2 minutes",
        "direct and hurried": "ask the driver to arrive 1 minute later and allow a detour of 2 minutes",
    }


def test_a_decline_excludes_the_pair_only_in_later_runs(db, street, rows):
    db.add_drivers([street.driver("d", "AH")])
    db.add_riders([street.rider("r", "BC")])
    db.match(as_of=AS_OF)
    db.decline(1)
    db.match(as_of=AS_OF)

    assert rows("SELECT dropped_by, barred FROM uroad.rider_drivers(1, 'r')") == [(None, None)]
    assert rows("SELECT dropped_by, barred FROM uroad.rider_drivers(2, 'r')") == [("euclid", "declined")]
    assert rows("SELECT rule, actual FROM uroad.explain_pair(2, 'r', 'd') WHERE NOT holds") == [
        ("may_pair", "declined")
    ]
    assert rows("SELECT * FROM uroad.nearest_misses(2, 'r')") == []


def test_what_cannot_be_explained_is_refused_with_the_reason(story, db, sql, uroad, load):
    def refusal(call):
        with pytest.raises(psycopg.Error) as raised:
            sql(f"SELECT * FROM uroad.{call}")
        return raised.value.diag.message_primary

    db.add_riders([story.rider("new", "AB")])
    db.add_drivers([story.driver("new", "AB")])
    uroad("erase", "--rider", "flo", "--driver", "d4")

    assert "There is no run 9" in refusal("rider_drivers(9, 'ann')")
    assert 'There is no rider "d1"' in refusal("nearest_misses(2, 'd1')")
    assert 'Rider "new" took no part in run 2' in refusal("nearest_misses(2, 'new')")
    assert 'Driver "new" took no part in run 2' in refusal("explain_pair(2, 'ann', 'new')")
    assert 'There is no driver "bob"' in refusal("explain_pair(2, 'ann', 'bob')")
    assert "There is no driver" in refusal("explain_pair(2, 'ann', NULL)")
    assert "erased" in refusal("rider_drivers(2, 'flo')")
    assert "erased" in refusal("explain_pair(2, 'ann', 'd4')")
    load(draw("A---B---C"))
    assert "network has been replaced" in refusal("rider_drivers(2, 'ann')")
    uroad("purge", "--older-than-days", 0)
    assert "was purged" in refusal("rider_drivers(2, 'ann')")


def test_the_nearest_miss_is_found_behind_many_drivers_who_are_nearer_in_a_straight_line(db, load, rows):
    town = load(draw("A---B---C---D---E\n|\nF---G", AF=9000))
    db.add_drivers(town.driver(f"over the river {n}", "FG", 0, 1) for n in range(1050))
    db.add_drivers([town.driver("down the road", "ED", 0, 1)])
    db.add_riders([town.rider("r", "AB")])
    db.match(as_of=AS_OF)

    assert rows("SELECT driver_id, suggestion FROM uroad.nearest_misses(1, 'r', 1)") == [
        ("down the road", "ask the driver to arrive 6 minutes later")
    ]
    assert rows("SELECT * FROM uroad.nearest_misses(1, 'r', 0)") == []
    assert len(rows("SELECT * FROM uroad.nearest_misses(1, 'r', NULL)")) == 1051


def test_a_change_of_price_alone_is_found_behind_many_that_only_look_like_one(db, load, rows):
    town = load(draw("A---B---C---D---E"))
    db.add_drivers(town.driver(f"early {n}", "BB", 0) for n in range(1050))
    db.add_drivers([town.driver("late", "BC", 31), town.driver("later", "BC", 32), town.driver("dear", "EE", 22)])
    db.add_riders([town.rider("r", "BC", 20, 30, 1)])
    db.match(as_of=AS_OF)

    assert rows("SELECT driver_id FROM uroad.nearest_misses(1, 'r', 2)") == [("late",), ("dear",)]


@pytest.mark.parametrize("in_traffic", [False, True])
def test_no_miss_is_smaller_than_its_bound_in_straight_lines(db, load, rows, in_traffic):
    rng = random.Random(3)
    town = load(random_town(rng))
    if in_traffic:
        set_rush_hours(db._database)
    drivers, riders = random_requests(rng, town, drivers=150, riders=6)
    for driver in drivers:
        driver["arrives_by"] += rng.choice([0, 60]) * MINUTE
    db.add_drivers(driver | {"max_detour_minutes": rng.choice([None, None, 15])} for driver in drivers)
    db.add_riders(rider | {"max_price": rider["max_price"] // 2} for rider in riders)
    db.match(as_of=AS_OF, dry_run=True, rate_per_km=1)

    bounded = rows("""
        SELECT changes_needed, miss.missed_by_cm >= bound.missed_by_cm AND CASE changes_needed
            WHEN 'driver' THEN needs_driver
            WHEN 'price and window' THEN sole_change IS NULL
            WHEN 'price' THEN coalesce(sole_change, 'price') = 'price'
            ELSE true
        END
        FROM uroad.riders, uroad_private.miss_lower_bounds(1, rider_id) AS bound
        JOIN uroad_private.judge_misses(1, rider_id, NULL) AS miss USING (driver_version)
    """)

    assert set(bounded) == {(changes, True) for changes in ("none", "price", "price and window", "driver")}
