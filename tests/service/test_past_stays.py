"""What is past stays as it was, and what was cancelled stays cancelled. Dan drives ann and bob to work and back."""

import json
from datetime import UTC, datetime, timedelta
from decimal import Decimal

import pytest

from tests.support.service import public_rows, query, statuses
from tests.support.staff import MONDAY, PAST_MONDAY, book_day, car_of_three, commuter
from tests.support.towns import PAST, STREET, at
from uroad_db import UroadError

pytestmark = pytest.mark.usefixtures("street")


def matches(sql):
    return {row["match_id"]: row for row in sql("TABLE uroad.matches")}


def active(sql, rider_id):
    [match] = sql("SELECT * FROM uroad.matches WHERE rider_id = %s AND status = 'active'", rider_id)
    return match


def outcomes(dsn):
    both = """
        SELECT rider_id, outcome, reason, service_date FROM uroad.rider_outcomes
        UNION ALL SELECT driver_id, outcome, 'driver', service_date FROM uroad.driver_outcomes ORDER BY 1, 3
    """
    counts = "SELECT riders, drivers, requested, cancelled, missed, unserved, not_needed, match_rate, served_share"
    return query(dsn, both) + query(dsn, f"{counts} FROM uroad.daily_totals ORDER BY service_date")


def test_a_rider_booked_into_one_car_twice_has_two_separate_bookings(db, sql, uroad, changes):
    db.add_commuters(car_of_three())
    book_day(db, MONDAY)
    first = active(sql, f"ann-{MONDAY}-to-work")
    uroad("commuters", "skip", "ann", "--date", MONDAY)
    uroad("commuters", "skip", "ann", "--date", MONDAY, "--undo")
    ended = matches(sql)[first["match_id"]]
    run = book_day(db, MONDAY)
    second = active(sql, f"ann-{MONDAY}-to-work")
    assert (second["car_id"], run.matched, run.total_price) == (first["car_id"], 2, 2 * second["price"])
    uroad("routes")
    changes()

    db.cancel_rider(f"bob-{MONDAY}-to-work")

    assert matches(sql)[first["match_id"]] == ended
    assert (ended["price"], active(sql, f"ann-{MONDAY}-to-work")["price"]) == (Decimal("3.27"), 6)
    assert [message["match_id"] for message in changes()] == [second["match_id"]]
    assert sql("SELECT count(*) FROM uroad.stops WHERE car_id = %s", first["car_id"]) == [{"count": 2}]


@pytest.mark.parametrize("leaver", ["ann", "bob"])
@pytest.mark.parametrize("how", ["cancel", "decline"])
def test_once_a_car_has_set_off_only_the_one_who_did_not_come_changes(how, leaver, db, dsn, sql, uroad, changes):
    db.add_commuters(car_of_three())
    book_day(db, PAST_MONDAY)
    uroad("routes")
    leaving, before = active(sql, f"{leaver}-{PAST_MONDAY}-to-work"), public_rows(dsn)

    db.cancel_rider(leaving["rider_id"]) if how == "cancel" else db.decline(leaving["match_id"])

    after = public_rows(dsn)
    for view in ("matches", "match_routes"):
        was, now = ([row for row in rows[view] if row["match_id"] != leaving["match_id"]] for rows in (before, after))
        assert now == was != []
    assert after["road_load"] == before["road_load"] != []
    assert [car | {"riders": 2} for car in after["cars"]] == before["cars"]
    assert Decimal(str(before["daily_totals"][0]["fares"])) - leaving["price"] == Decimal(
        str(after["daily_totals"][0]["fares"])
    )
    assert changes() == []


def test_a_car_under_way_keeps_its_fares_when_a_rider_is_kept_apart_from_its_driver(db, sql):
    start = datetime.now(UTC) - timedelta(seconds=30)
    db.add_drivers([STREET.driver("d", "AH", start=start, seats=2, person_id="d")])
    db.add_riders([STREET.rider(name, "FH", 0, 20, start=start, person_id=name) for name in ("ann", "bob")])
    db.match(as_of=start)
    before = active(sql, "ann")

    assert len(db.keep_apart("d", "bob")) == 1

    assert active(sql, "ann") == before


def test_skipping_a_past_day_says_what_stays_booked_and_planning_it_again_leaves_it(db, dsn, uroad):
    db.add_commuters([commuter("dan", role="drive"), commuter("bob", "CH")])
    book_day(db, PAST_MONDAY)
    before = outcomes(dsn)

    said = uroad("commuters", "skip", "bob", "--date", PAST_MONDAY).stdout
    as_json = uroad("commuters", "skip", "bob", "--date", PAST_MONDAY, "--format", "json").stdout
    db.plan_commuters(PAST_MONDAY)

    assert "Cancelled 0 requests" in said and "begun or expired: 4 requests" in said and "riders cancel ID" in said
    assert said.count(f"bob-{PAST_MONDAY}-") == 2
    assert json.loads(as_json) == {"requests": 0, "bookings_ended": 0, "requests_standing": 4}
    assert outcomes(dsn) == before


def test_a_ride_that_was_cancelled_while_its_day_was_skipped_stays_cancelled(db, dsn, uroad):
    db.add_commuters(car_of_three())
    book_day(db, MONDAY)
    uroad("commuters", "skip", "ann", "--date", MONDAY)
    db.cancel_rider(f"ann-{MONDAY}-home")

    uroad("commuters", "skip", "ann", "--date", MONDAY, "--undo")
    book_day(db, MONDAY)

    assert [statuses(dsn)[f"ann-{MONDAY}-{direction}"] for direction in ("to-work", "home")] == ["matched", "cancelled"]


@pytest.mark.parametrize("travel_times", ["flat", "roads"])
def test_erasing_people_leaves_the_outcomes_of_their_past_days(travel_times, db, dsn, uroad):
    uroad("config", "set", "travel_times", travel_times)
    db.add_commuters([commuter("dan"), commuter("ann", "BH"), commuter("cy", "HA", role="ride")])
    book_day(db, PAST_MONDAY)
    db.plan_commuters(PAST_MONDAY + timedelta(days=1))
    db.plan_commuters(MONDAY)
    before = [row for row in outcomes(dsn) if row.get("service_date") != MONDAY][:-1]
    assert {row.get("outcome") for row in before} >= {"booked", "unserved", "not_needed", "missed"}

    for person in ("cy", "ann", "dan"):
        uroad("erase", "--person", person)

    assert [row for row in outcomes(dsn) if row.get("service_date") != MONDAY][:-1] == before
    assert {row["outcome"] for row in outcomes(dsn) if row.get("service_date") == MONDAY} == {"cancelled"}


@pytest.mark.parametrize("erased", [["--person", "pat"], ["--rider", "early"], ["--driver", "d"]])
def test_a_request_stays_not_needed_though_the_rounded_times_no_longer_overlap(erased, db, dsn, uroad):
    db.add_drivers([STREET.driver("d", "BH", start=PAST, seats=2)])
    db.add_riders([STREET.rider("early", "BG", 0, 2, start=PAST, person_id="pat")])
    db.add_riders([STREET.rider("other", "CA", 0, 2, 50, start=PAST)])
    assert db.match(as_of=PAST).matched == 2
    db.add_riders([STREET.rider("late", "AB", 8, 8, start=PAST, person_id="pat")])
    before = outcomes(dsn)
    assert ("late", "not_needed") in [(row.get("rider_id"), row.get("outcome")) for row in before]

    uroad("erase", *erased)

    assert outcomes(dsn) == before


def test_an_erased_request_that_has_expired_takes_no_further_part(db, dsn, sql, uroad, tmp_path):
    request = STREET.rider("r", "BC", 0, 5, 0, start=PAST)
    db.add_riders([request])
    uroad("erase", "--rider", "r")

    assert db.add_riders([request]).unchanged == 1
    with pytest.raises(UroadError, match="was erased, so it cannot change"):
        db.add_riders([request | {"latest_pickup": at(9, PAST)}])
    db.load_network(tmp_path / "town", timezone="UTC")
    assert "matched, cancelled or erased" in uroad("match", "--as-of", PAST.isoformat()).stderr
    assert sql("SELECT status, origin_lon, warning FROM uroad.riders") == [
        {"status": "expired", "origin_lon": None, "warning": None}
    ]

    db.cancel_rider("r")
    assert statuses(dsn) == {"r": "cancelled"}
