"""Each rule at its exact limit, on networks small enough to check by eye."""

from datetime import UTC, datetime
from decimal import Decimal

import pytest

from tests.support.towns import AS_OF, at, draw
from uroad_db import UroadError

TICK = {"microseconds": 1}


@pytest.fixture(params=["pgrouting", "index"])
def pairs(request, db):
    """Runs the matcher, and returns its candidates by (rider, driver)."""

    def run(drivers, riders, **options):
        if request.param == "index":
            db.build_index()
        db.add_drivers(drivers)
        db.add_riders(riders)
        assert db.match(as_of=AS_OF, dry_run=True, **options).router == request.param
        return {(row["rider_id"], row["driver_id"]): row for row in db.candidates()}

    return run


def test_the_pickup_window_includes_both_ends(street, pairs):
    riders = [
        street.rider("exact", "CE", at(2), at(2)),
        street.rider("driver too early", "CE", at(2, **TICK), 60),
        street.rider("driver too late", "CE", 0, at(2, microseconds=-1)),
    ]
    assert set(pairs([street.driver("d", "AG")], riders)) == {("exact", "d")}


def test_the_driver_may_arrive_on_the_dot(street, pairs):
    drivers = [street.driver("exact", "AG", 0, 6), street.driver("late", "AG", 0, at(6, microseconds=-1))]
    assert set(pairs(drivers, [street.rider("r", "CE")])) == {("r", "exact")}


@pytest.mark.parametrize(("length_m", "price"), [(1004.99, "1.00"), (1005, "1.01"), (1014.99, "1.01")])
def test_the_price_rounds_half_up_before_it_is_compared(length_m, price, load, pairs):
    town = load(draw("A---B", AB=length_m))
    riders = [
        town.rider("exact", "AB", price=price),
        town.rider("short", "AB", price=Decimal(price) - Decimal("0.001")),
    ]
    found = pairs([town.driver("d", "AB")], riders)
    assert {pair: row["price"] for pair, row in found.items()} == {("exact", "d"): Decimal(price)}


def test_a_limit_holds_at_a_speed_that_floats_cannot_hold(load, pairs):
    town = load(draw("A---B---C", AB=1110))  # At 33.3 km/h that is exactly two minutes.
    riders = [town.rider("exact", "BC", 2, 2), town.rider("after", "BC", at(2, **TICK), 9)]
    assert set(pairs([town.driver("d", "AC")], riders, speed_kmh=33.3)) == {("exact", "d")}


def test_a_lifetime_at_top_speed_overflows_nothing(street, pairs):
    first, last = datetime(1971, 1, 1, tzinfo=UTC), datetime(2100, 1, 1, tzinfo=UTC)
    found = pairs([street.driver("d", "AG", 0, last)], [street.rider("r", "CE", first, last, 10**11)], speed_kmh=1000)
    assert set(found) == {("r", "d")}


def test_a_winding_road_can_bring_a_near_driver_inside_the_window(load, pairs):
    town = load(
        draw("""
A   D---E
|   |
|   |
|   |
B---C
""")
    )
    found = pairs([town.driver("d", "AE")], [town.rider("r", "DE", 4, 6)])  # 1 km as the crow flies, 5 by road.
    assert found["r", "d"]["pickup_at"] == at(5)


def test_each_leg_follows_its_own_direction_of_travel(load, pairs):
    town = load(
        draw("""
A->-B
^   v
|   |
|   |
D-<-C
""")
    )
    row = pairs([town.driver("d", "BC")], [town.rider("r", "AD")])["r", "d"]
    legs = [row[name] for name in ("pickup_m", "rider_trip_m", "return_m", "driver_trip_m", "detour_m")]
    assert legs == [5000, 4000, 5000, 2000, 12000]
    assert (row["price"], row["dropoff_at"], row["driver_arrives_at"]) == (16, at(9), at(14))


def test_nobody_is_paired_with_themselves(street, pairs):
    drivers = [
        street.driver(name, "AG", person_id=person)
        for name, person in [("own", "ann"), ("other", "bob"), ("anon", None)]
    ]
    riders = [street.rider("ann", "CE", person_id="ann"), street.rider("anon", "CE")]
    assert {(r["rider_id"], d["driver_id"]) for r in riders for d in drivers} - set(pairs(drivers, riders)) == {
        ("ann", "own")
    }


def test_a_driver_with_no_trip_takes_a_rider_and_a_rider_with_none_takes_no_car(street, db, pairs):
    riders = [street.rider("going", "CD", 0, 0, 3), street.rider("staying", "CC", 0, 0)]

    found = pairs([street.driver("d", "CC", 0, 2)], riders)

    assert {pair: (row["detour_m"], row["price"], row["chosen"]) for pair, row in found.items()} == {
        ("going", "d"): (2000, 3, True)
    }
    assert [(row["rider_id"], row["reason"]) for row in db.unmatched()] == [("staying", "no_trip")]


def test_the_worked_example(load, db):
    """At 07:20 a rider wants 12 km, pickup 07:30 to 07:40, for at most 20.00."""
    town = load(draw("A-B" + "-" * 63 + "C" + "-" * 15 + "D" + "-" * 47 + "E", AB=0.01))
    rider = town.rider("r", "DE", 30, 40, 20)
    db.add_riders([rider])
    db.add_drivers(
        [
            town.driver("20 km away", "BE", 20),
            town.driver("a centimetre further", "AE", 20),
            town.driver("4 km away", "CE", 30),
        ]
    )
    assert db.quote(*town.junctions["D"], *town.junctions["E"])["min_price"] == 12

    db.match(as_of=at(20), dry_run=True)
    assert {row["driver_id"]: row["pickup_at"] for row in db.candidates()} == {
        "20 km away": at(40),
        "4 km away": at(34),
    }


@pytest.mark.parametrize(("spur_m", "fits"), [(4000, True), (4002.5, False)])
def test_the_worked_example_allows_a_detour_of_8_km(spur_m, fits, load, pairs):
    town = load(draw("A" + "-" * 15 + "B" + "-" * 31 + "C", AB=spur_m, BC=12000 - spur_m))
    assert bool(pairs([town.driver("d", "BC", 30)], [town.rider("r", "AC", 30, 40, 20)])) == fits


def test_serving_more_riders_outweighs_any_detour(street, db):
    db.add_drivers([street.driver("flexible", "AC"), street.driver("hurried", "BH", 0, 8)])
    db.add_riders([street.rider("easy", "AC"), street.rider("awkward", "HA")])
    run = db.match(as_of=AS_OF)
    assert {(row["rider_id"], row["driver_id"]) for row in db.matches()} == {
        ("easy", "hurried"),
        ("awkward", "flexible"),
    }
    assert (run.matched, run.total_detour_m) == (2, 16_000)


@pytest.mark.parametrize(
    "option", [{"speed_kmh": 0}, {"speed_kmh": "nan"}, {"rate_per_km": -1}, {"rate_per_km": "cheap"}]
)
def test_senseless_terms_are_refused(option, street, db):
    with pytest.raises(UroadError, match=next(iter(option))):
        db.match(**option)
