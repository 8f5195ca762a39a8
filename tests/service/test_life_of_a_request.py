"""Cancelling, declining and expiring, and what history and applications learn of them."""

import json
from datetime import timedelta

import psycopg
import pytest

from tests.support.gates import PATIENCE_S
from tests.support.service import SOON, booked, driver, insertion, rider, statuses
from tests.support.towns import draw
from uroad_db import UroadError


@pytest.fixture
def pair(db, street):
    """Match 1, of rider r and driver d."""
    db.add_drivers([driver("d")])
    db.add_riders([rider("r")])
    assert db.match().matched == 1


@pytest.mark.parametrize(("kind", "leaver", "partner"), [("driver", "d", "r"), ("rider", "r", "d")])
def test_cancelling_returns_the_partner_to_the_pool(pair, db, dsn, sql, uroad, kind, leaver, partner):
    assert "Match 1 has ended" in uroad(f"{kind}s", "cancel", leaver).stdout
    assert statuses(dsn) == {leaver: "cancelled", partner: "open"}
    assert sql(f"SELECT uroad.cancel_{kind}(%s) AS ended", leaver) == [{"ended": None}]

    sql(*insertion(driver("new") if kind == "driver" else rider("new")))
    db.match()

    assert statuses(dsn) == {leaver: "cancelled", partner: "matched", "new": "matched"}


def test_a_declined_pair_stays_apart_even_with_new_limits(pair, db, dsn, uroad):
    uroad("decline", 1, "--by", "rider")
    assert statuses(dsn) == {"d": "open", "r": "open"}
    assert db.match().candidates == 0

    db.add_riders([rider("r", "BD")])
    db.add_drivers([driver("d", "AG"), driver("far", "HA")])
    db.match()

    assert booked(dsn) == [("r", "far")]


def test_history_keeps_each_booking_as_it_was_made_with_its_end(pair, db, sql):
    sql("SELECT uroad.decline(1, 'driver')")
    sql("SELECT uroad.decline(1, 'rider')")  # A retry changes nothing.
    db.add_riders([rider("r", "BE")])
    for name in ("e", "f"):
        db.add_drivers([driver(name)])
        db.match()
        if name == "e":
            sql("SELECT uroad.cancel_driver('e')")

    history = sql(
        "SELECT driver_id, price, status, ended_by, ended_at > booked_at FROM uroad.matches ORDER BY match_id"
    )

    assert [tuple(row.values()) for row in history] == [
        ("d", 1, "declined", "driver", True),
        ("e", 3, "cancelled", "driver", True),
        ("f", 3, "active", None, None),
    ]


def test_what_cannot_be_ended_or_changed_is_refused_with_the_reason(pair, db, uroad):
    assert 'There is no driver "r"' in uroad("drivers", "cancel", "r", status=1).stderr
    assert "There is no match 2" in uroad("decline", 2, status=1).stderr
    with pytest.raises(UroadError, match="decline the match first"):
        db.add_riders([rider("r", "BD")])
    db.cancel_rider("r")
    assert "already cancelled" in uroad("decline", 1, status=1).stderr
    with pytest.raises(UroadError, match="give the new request a new id"):
        db.add_riders([rider("r", "BD")])


def test_an_expired_request_takes_no_part_until_it_is_replayed(db, dsn, street):
    yesterday = SOON - timedelta(days=1)
    db.add_drivers([driver("d", start=yesterday)])
    db.add_riders([rider("r", start=yesterday), rider("still", "BC", 700, 2000, start=yesterday)])
    assert statuses(dsn) == {"d": "expired", "r": "expired", "still": "open"}

    live = db.match()
    db.match(as_of=yesterday)

    assert (live.drivers, live.riders) == (0, 1)
    assert booked(dsn) == [("r", "d")]


def test_a_partner_freed_after_a_new_network_is_matched_on_that_network(pair, db, load, sql):
    load(draw("A---B---C---D---E---F---G---H", BC=1500))
    db.cancel_driver("d")
    db.add_drivers([driver("e")])
    db.match()

    assert [row["rider_trip_m"] for row in sql("SELECT * FROM uroad.matches ORDER BY match_id")] == [1000, 1500]


def test_listeners_hear_of_each_committed_booking_and_each_end(db, dsn, street):
    db.add_drivers([driver("d")])
    db.add_riders([rider("r")])
    with psycopg.connect(dsn, autocommit=True) as listener, psycopg.connect(dsn) as wavering:
        listener.execute("LISTEN uroad_bookings")
        db.match(dry_run=True)
        db.match()
        wavering.execute("SELECT uroad.cancel_driver('d')")
        wavering.rollback()
        db.decline(1)
        db.decline(1)
        db.add_drivers([driver("e")])
        db.match()
        db.cancel_rider("r")

        heard = [json.loads(note.payload) for note in listener.notifies(timeout=PATIENCE_S, stop_after=4)]

    assert heard == [
        {"match_id": match_id, "status": status, "rider_id": "r", "driver_id": driver_id}
        for match_id, status, driver_id in [
            (1, "active", "d"),
            (1, "declined", "d"),
            (2, "active", "e"),
            (2, "cancelled", "e"),
        ]
    ]
