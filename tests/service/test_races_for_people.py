"""Runs that race never put a person in two places or overfill a car, and the tables refuse it too."""

import psycopg
import pytest

from tests.support.service import booked, driver, rider


def test_a_person_whom_another_run_books_to_drive_does_not_ride(db, dsn, street, held_run):
    db.add_drivers([driver("d", "AC", 0, 2)])
    db.add_riders([rider("ann rides", "BC", person_id="ann")])
    finish = held_run()
    db.add_drivers([driver("ann drives", "HE", 0, 3, person_id="ann", seats=2)])
    db.add_riders([rider("bob", "GF"), rider("cy", "GF")])
    db.match()

    assert finish().matched == 0
    assert booked(dsn) == [("bob", "ann drives"), ("cy", "ann drives")]


def test_two_runs_that_want_the_last_seat_fill_it_once(db, dsn, street, held_run):
    db.add_drivers([driver("d", "BH", seats=2)])
    db.add_riders([rider("ann", "CD")])
    db.match()
    db.add_riders([rider("far", "AB")])
    finish = held_run()
    db.add_riders([rider("near", "DE")])
    db.match()

    assert finish().matched == 0
    assert booked(dsn) == [("ann", "d"), ("near", "d")]


def test_a_rider_who_leaves_during_a_run_is_not_put_back_in_the_car(db, dsn, street, sql, held_run):
    db.add_drivers([driver("d", seats=3)])
    db.add_riders([rider("ann"), rider("bob")])
    db.match()
    db.add_riders([rider("cy")])
    finish = held_run()
    db.cancel_rider("bob")
    finish()
    db.match()

    assert booked(dsn) == [("ann", "d"), ("cy", "d")]
    assert {stop["rider_id"] for stop in sql("SELECT * FROM uroad.stops")} == {"ann", "cy"}


def test_a_round_trip_that_loses_a_driver_during_a_run_is_not_half_booked(db, dsn, street, held_run):
    db.add_drivers([driver("in", "AH", 0, 9), driver("out", "HA", 300, 309)])
    trip = {"person_id": "ann", "round_trip_id": "work"}
    db.add_riders([rider("there", "BG", 0, 9, **trip), rider("back", "GB", 300, 309, **trip)])
    finish = held_run()
    db.cancel_driver("out")

    assert finish().matched == 0
    assert booked(dsn) == []


def test_people_who_are_set_apart_during_a_run_do_not_share_its_car(db, dsn, street, held_run):
    db.add_drivers([driver("d", seats=2)])
    db.add_riders([rider("ann", person_id="ann")])
    db.match()
    db.add_riders([rider("bob", person_id="bob")])
    finish = held_run()
    db.keep_apart("ann", "bob")
    finish()

    assert booked(dsn) == [("ann", "d")]


def test_a_request_made_during_a_run_is_not_overrun_by_a_shared_car(db, dsn, street, held_run):
    """Fetching bob would keep ann aboard until minute 5, and by then she is booked to drive from minute 4."""
    db.add_drivers([driver("d", "BH", seats=2)])
    db.add_riders([rider("ann", "BE", 0, 0, person_id="ann")])
    db.match()
    db.add_riders([rider("bob", "AF", 1, 1)])
    finish = held_run()
    db.add_drivers([driver("next", "HA", 4, person_id="ann")])
    db.add_riders([rider("cy", "HG", 4, 4)])
    db.match()

    assert finish().matched == 0
    assert booked(dsn) == [("ann", "d"), ("cy", "next")]


def test_a_run_beside_booked_cars_carries_on_when_a_cancellation_frees_somebody(db, dsn, street, held_run):
    db.add_drivers([driver("d", "AH", seats=3), driver("ann drives", "HA", person_id="ann")])
    db.add_riders([rider("bob", "AB", 0, 0), rider("cy", "HG", 0, 0)])
    db.match()
    db.add_riders([rider("ann rides", "BC", person_id="ann"), rider("dee", "CD")])
    finish = held_run()
    db.cancel_driver("ann drives")

    assert finish().matched_at_most == 2
    db.match()
    assert booked(dsn) == [("ann rides", "d"), ("bob", "d"), ("dee", "d")]


def test_the_table_itself_refuses_a_person_in_two_places(db, street, sql):
    db.add_drivers([driver("d", person_id="dee")])
    db.add_riders([rider("r")])
    db.match()
    busy_from = (
        "INSERT INTO uroad_private.engagement (version_key, person_key, span_end_us, busy_us) "
        "SELECT -1, person_key, 0, int8range(upper(busy_us) + %s, NULL) FROM uroad_private.engagement"
    )

    with pytest.raises(psycopg.errors.ExclusionViolation, match="one_place_at_a_time"):
        sql(busy_from, -1)
    sql(busy_from, 0)
