"""A history with cancellations, declines, dry runs, several runs a day and a day with none."""

from datetime import date, datetime, time, timedelta
from decimal import Decimal

import pytest

from tests.support.manual import questions
from tests.support.towns import STREET, ZONE, at

MONDAY = datetime(2020, 3, 2, 7, tzinfo=ZONE)
TUESDAY, FAR_AHEAD = MONDAY + timedelta(days=1), datetime(2099, 3, 2, 7, tzinfo=ZONE)


def make_history(db):
    def drivers(*rows, start=MONDAY):
        db.add_drivers([STREET.driver(*row[:4], start=start, **dict(row[4:])) for row in rows])

    def riders(*rows, start=MONDAY):
        db.add_riders([STREET.rider(*row[:5], start=start, **dict(row[5:])) for row in rows])

    ann = ("person_id", "ann")
    drivers(("van", "AH", 45, 99, ("seats", 3)), ("ann drives", "AH", 40, 60, ann), ("declined", "HA", 0, 30))
    riders(("ann rides", "BD", 45, 50, 9, ann), ("bob", "CE", 46, 50, 9), ("quits", "DE", 46, 50, 9))
    riders(("dear", "GF", 0, 5, 0.80), ("declines", "GC", 0, 5, 9), ("early", "BC", -60, -50, 9))
    db.match(as_of=at(-5, MONDAY), dry_run=True)
    db.match(as_of=at(-5, MONDAY))
    db.cancel_rider("quits")
    db.decline(next(match["match_id"] for match in db.matches() if match["rider_id"] == "declines"))
    for _ in range(2):
        db.match(as_of=at(-5, MONDAY))
    riders(("no run", "BC", 0, 5, 9), start=TUESDAY)
    drivers(
        ("alone", "AH", 0, 30, ann, ("community", "north")),
        ("or so", "AG", 10, 40, ann, ("community", "north")),
        start=TUESDAY,
    )
    riders(("ahead", "BC", 0, 5, 9), start=FAR_AHEAD)


@pytest.fixture(scope="module")
def template(lasting_copy, street_template):
    """Every database in this file starts with the history."""
    with lasting_copy(street_template) as (name, db):
        make_history(db)
    return name


def test_each_request_is_there_once_with_its_outcome(sql):
    riders = sql("SELECT rider_id, outcome, reason, price, cancelled_at IS NOT NULL FROM uroad.rider_outcomes")
    drivers = sql("SELECT driver_id, outcome, fares FROM uroad.driver_outcomes")

    assert sorted(tuple(row.values()) for row in riders) == [
        ("ahead", "waiting", None, None, False),
        ("ann rides", "booked", None, Decimal("1.20"), False),  # The third rider cancelled after the van had left.
        ("bob", "booked", None, Decimal("1.20"), False),
        ("dear", "unserved", "price_below_minimum", None, False),
        ("declines", "unserved", "no_driver_fits", None, False),
        ("early", "missed", None, None, False),
        ("no run", "missed", None, None, False),
        ("quits", "cancelled", None, None, True),
    ]
    assert sorted(tuple(row.values()) for row in drivers) == [
        ("alone", "missed", None),
        ("ann drives", "not_needed", None),
        ("declined", "unserved", None),
        ("or so", "missed", None),
        ("van", "booked", Decimal("2.40")),
    ]


def test_a_purge_changes_no_outcome_and_an_ended_booking_is_a_reason(db, sql, uroad):
    db.cancel_driver("van")
    before = sql("SELECT * FROM uroad.rider_outcomes ORDER BY 1"), sql("SELECT * FROM uroad.daily_totals ORDER BY 1")

    uroad("purge", "--older-than-days", 0)

    assert (
        sql("SELECT * FROM uroad.rider_outcomes ORDER BY 1"),
        sql("SELECT * FROM uroad.daily_totals ORDER BY 1"),
    ) == before
    assert {row["rider_id"] for row in before[0] if row["reason"] == "booking_ended"} == {"ann rides", "bob"}


def test_each_question_about_days_has_a_query_that_answers_it(db, sql):
    db.what_if(date=MONDAY.date(), rate_per_km="0.80")
    ends = "origin_lon float8, origin_lat float8, destination_lon float8, destination_lat float8"
    sql(f"CREATE TABLE public.trips (id text, {ends})")
    sql(
        "INSERT INTO trips VALUES ('good', %s, %s, %s, %s), ('bad', NULL, 0, 0, 0)",
        *STREET.junctions["A"],
        *STREET.junctions["D"],
    )
    sql("GRANT SELECT ON trips TO uroad_analyst; SET ROLE uroad_analyst; SET default_transaction_read_only = on")

    answers = {
        question: [tuple(row.values()) for row in sql(query)] for question, query in questions("About days").items()
    }

    monday, tuesday, far_ahead = MONDAY.date(), TUESDAY.date(), date(2099, 3, 2)
    assert answers == {
        "What share did we serve?": [
            (monday, 6, 1, 1, 2, Decimal("0.4")),
            (tuesday, 1, 0, 1, 0, 0),
            (far_ahead, 1, 0, 0, 0, 0),
        ],
        "Why did riders go unserved?": [("missed", 1), ("no_driver_fits", 1), ("price_below_minimum", 1)],
        "When is the morning peak?": [(time(7, 45), 2)],
        "What would a rate of 0.80 have done yesterday?": [("matched", 2, 3), ("total_price", 3, Decimal("3.20"))],
        "What would these trips cost?": [("good", 3000, 3, None), ("bad", None, None, "origin_lon is missing")],
        "Where and when are drivers short?": [(7, -118.29, 34.01, 2, 2)],
        "What do our carpools save?": [
            (monday, None, 7, 2, 2, 4, Decimal("0.996")),
            (tuesday, "north", 1, 1, 1, 0, 0),
            (tuesday, None, 1, 0, None, 0, 0),
            (far_ahead, None, 1, 0, None, 0, 0),
        ],
    }
