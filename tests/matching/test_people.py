"""Nobody is in two places, or left without a way home. On the street, a minute is a kilometre."""

from datetime import timedelta
from pathlib import Path

import pytest

from tests.support.service import SOON, booked, driver, rider, statuses
from tests.support.towns import at

CASES = Path(__file__).parent / "cases"


def reasons(db):
    return {row["rider_id"]: row["reason"] for row in db.unmatched()}


def round_trip_ride(rider_id, trip, earliest):
    return rider(rider_id, trip, earliest, earliest + 10, person_id="ann", round_trip_id="work")


@pytest.fixture
def match_case(uroad, dsn):
    """Returns the bookings, and what importing the riders printed."""

    def match(name):
        uroad("network", "load", CASES / "street.osm")
        uroad("drivers", "import", CASES / name / "drivers.csv")
        imported = uroad("riders", "import", CASES / name / "riders.csv")
        uroad("match", "--as-of", "2027-03-01T06:00")
        return booked(dsn), imported.output

    return match


def test_somebody_who_offers_to_drive_or_ride_does_one(match_case):
    bookings, _ = match_case("drive-and-ride")

    assert bookings in ([("r1", "d0")], [("r2", "d0")], [("r2", "d1")])  # None of them needs a detour.


def test_somebody_who_asks_twice_takes_one_car(match_case, db):
    bookings, _ = match_case("same-person-twice")

    [(left_over, reason)] = reasons(db).items()
    assert {rider_id for rider_id, _ in bookings} == {"r1", "r1-again", "r2"} - {left_over}
    assert (left_over.partition("-")[0], reason) == ("r1", "person_already_booked")


def test_somebody_who_could_not_ride_home_keeps_their_car(match_case, db):
    bookings, printed = match_case("return-trip")

    assert bookings == [("r2-pm", "d1-pm")]
    assert reasons(db) == {"r1-am": "round_trip_incomplete", "r1-pm": "person_already_booked"}
    assert "round_trip_id" in printed


def test_a_rider_with_no_trip_leaves_the_car_to_one_with_a_trip(match_case, db):
    bookings, printed = match_case("going-nowhere")

    assert (bookings, reasons(db)) == ([("real", "d1")], {"same": "no_trip"})
    assert "rider same: has no trip" in printed


def test_an_earlier_booking_rules_out_a_request_up_to_the_end_of_its_span(db, dsn, street):
    db.add_drivers([driver("first", "AH", 0, 30, person_id="ann")])
    db.add_riders([rider("bob", "BC", 0, 5)])
    db.match()
    db.add_drivers([driver("second", "AH", 30, seats=2)])
    db.add_riders([rider("touching", "AC", at(30, SOON, microseconds=-1), 30, person_id="ann")])
    db.match()
    assert reasons(db) == {"touching": "person_already_booked"}

    db.add_riders([rider("touching", "AC", 30, 30, person_id="ann")])
    db.match()
    assert booked(dsn) == [("bob", "first"), ("touching", "second")]


@pytest.mark.parametrize(("past_us", "matched"), [(0, 2), (1, 1)])
def test_sharing_never_keeps_a_rider_aboard_into_their_next_request(past_us, matched, db, street):
    """Alone, ann is out at minute 3. Fetching bob from A first makes that minute 5."""
    next_starts = at(5, SOON, microseconds=-past_us)
    db.add_drivers([driver("d", "BH", seats=2), driver("next", "HA", next_starts, person_id="ann")])
    db.add_riders([rider("ann", "BE", 0, 0, person_id="ann"), rider("bob", "AF", 1, 1)])

    assert db.match().matched == matched


def test_a_rider_whom_a_shared_car_keeps_past_their_span_is_not_booked_until_they_are_out(db, dsn, street):
    db.add_drivers([driver("d", "BH", seats=2)])
    db.add_riders([rider("ann", "BE", 0, 0, person_id="ann"), rider("bob", "AF", 1, 1)])
    db.match()
    db.add_drivers([driver("next", "HA", 4, person_id="ann")])
    db.add_riders([rider("cy", "HG", 4, 4)])
    db.match()
    assert reasons(db) == {"cy": "candidates_not_free"}

    db.cancel_rider("bob")
    db.match()
    assert booked(dsn) == [("ann", "d"), ("cy", "next")]


def test_a_round_trip_waits_for_its_second_ride_and_for_the_horizon(db, dsn, street, uroad):
    db.add_drivers([driver("in", "AH"), driver("out", "HA", 600, 700)])
    db.add_riders([round_trip_ride("there", "BG", 0)])
    db.match()
    assert reasons(db) == {"there": "round_trip_waiting"}

    db.add_riders([round_trip_ride("back", "GB", 600)])
    uroad("config", "set", "horizon_hours", 5)
    db.match()
    assert reasons(db) == {"there": "round_trip_waiting"}

    uroad("config", "set", "horizon_hours", 24)
    db.match()
    assert booked(dsn) == [("back", "out"), ("there", "in")]


def test_a_cancelled_ride_does_not_hold_up_the_other(db, dsn, street):
    db.add_drivers([driver("in", "AH")])
    db.add_riders([round_trip_ride("there", "BG", 0), round_trip_ride("back", "GB", 600)])
    db.match()
    assert reasons(db)["there"] == "round_trip_incomplete"

    db.cancel_rider("back")
    db.match()
    assert booked(dsn) == [("there", "in")]


def test_a_stranded_ride_goes_before_two_other_riders_and_its_person_does_not_drive(db, dsn, street):
    db.add_drivers([driver("in", "AH"), driver("out", "HA", 300, 400)])
    db.add_riders([round_trip_ride("there", "BG", 0), round_trip_ride("back", "GB", 300)])
    db.match()
    db.cancel_driver("out")
    db.add_drivers([driver("own car", "GB", 300, 400, person_id="ann")])
    db.add_riders([rider("bob", "FC", 300, 310), rider("cy", "FC", 300, 310)])
    db.match()
    assert booked(dsn) == [("there", "in")]
    assert reasons(db)["bob"] == "candidates_not_free"

    db.keep_apart("ann", "bob")
    db.keep_apart("ann", "cy")
    db.add_riders([rider(name, "FC", 300, 310, person_id=name) for name in ("bob", "cy")])
    db.add_drivers([driver("rescue", "HA", 300, 400, seats=3)])
    db.match()
    assert booked(dsn) == [("back", "rescue"), ("there", "in")]


def test_only_requests_of_one_community_pair(db, dsn, street):
    db.add_drivers([driver("north", seats=4, community="north"), driver("open", seats=4)])
    db.add_riders([rider("n", community="north"), rider("s", community="south"), rider("none")])
    db.match()

    assert booked(dsn) == [("n", "north"), ("none", "open")]


def test_people_who_are_kept_apart_share_no_car_in_any_seat_until_that_is_undone(db, dsn, street, uroad):
    db.add_drivers([driver("d", seats=4, person_id="dee")])
    db.add_riders([rider(name, trip, person_id=name) for name, trip in (("ann", "AB"), ("bob", "GH"), ("cy", "BC"))])
    db.match()
    match_id = {match["rider_id"]: match["match_id"] for match in db.matches()}

    assert f"Declined 1 match: {match_id['cy']}." in uroad("keep-apart", "dee", "cy").stdout
    assert db.keep_apart("bob", "ann") == [max(match_id["ann"], match_id["bob"])]
    assert db.keep_apart("ann", "bob") == []
    [(stayed, _)] = booked(dsn)
    other = "ann" if stayed == "bob" else "bob"
    db.add_riders([rider(f"{name} again", "CD", person_id=name) for name in (other, "cy")])
    assert db.match().matched == 0

    uroad("keep-apart", "ann", "bob", "--undo")
    db.keep_apart("cy", "dee", undo=True)
    assert db.match().matched == 2
    assert statuses(dsn)["cy"] == "open"  # That pair was declined, which is for good.


def test_keeping_apart_leaves_a_ride_that_has_begun(db, dsn, street):
    start = SOON - timedelta(hours=4)
    db.add_drivers([driver("d", person_id="dee", start=start)])
    db.add_riders([rider("r", person_id="ann", start=start)])
    db.match(as_of=start)

    assert db.keep_apart("ann", "dee") == []
    assert booked(dsn) == [("r", "d")]
