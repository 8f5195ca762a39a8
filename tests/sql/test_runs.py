"""The funnel, the blocks, the reasons for no match, and comparing runs."""

from decimal import Decimal

import psycopg
import pytest

from tests.support.towns import AS_OF, draw
from uroad_db.matching import run as matching_run

HAIRPIN = draw("""
A-----------B
            |
D-----------C
""")


@pytest.fixture
def reasons(db):
    def run():
        db.match(as_of=AS_OF)
        unmatched = list(db.unmatched())
        assert all(row["explanation"] for row in unmatched)
        return {row["rider_id"]: row["reason"] for row in unmatched}

    return run


def test_the_funnel_counts_each_riders_drivers_and_adds_up_to_the_stages(story, rows):
    counts = "drivers, after_time, after_euclid, after_pickup, candidates"

    assert rows(
        f"SELECT rider_id, {counts}, driver_id, reason FROM uroad.rider_funnel WHERE run_id = 2 ORDER BY 1"
    ) == [
        ("ann", 4, 3, 2, 2, 2, "d2", None),
        ("bob", 4, 3, 1, 1, 1, "d1", None),
        ("cy", 4, 3, 1, 1, 1, "d3", None),
        ("dee", 4, 3, 1, 1, 1, None, "candidates_taken"),
        ("eve", 4, 4, 0, 0, 0, None, "price_below_minimum"),
        ("flo", 4, 4, 0, 0, 0, None, "no_driver_at_that_time"),
    ]
    assert rows("SELECT stage, pairs_in, pairs_out FROM uroad.run_stages WHERE run_id = 2 ORDER BY position") == [
        ("time", 24, 20),
        ("euclid", 20, 5),
        ("pickup", 5, 5),
        ("return", 5, 5),
        ("assign", 5, 3),
    ]


def test_blocks_give_the_sizes_of_the_connected_parts(story, rows):
    assert rows(
        "SELECT array_agg(rider_id ORDER BY rider_id), b.riders, b.drivers, b.candidates, b.matched "
        "FROM uroad.blocks AS b JOIN uroad.candidates USING (run_id, block) WHERE run_id = 2 "
        "GROUP BY 2, 3, 4, 5 ORDER BY 1"
    ) == [(["ann", "ann", "bob", "dee"], 3, 2, 4, 2), (["cy"], 1, 1, 1, 1)]


def test_a_dry_run_shows_its_choices_and_no_booking(story, rows):
    assert rows("SELECT rider_id, driver_id FROM uroad.candidates WHERE dry_run AND chosen ORDER BY 1") == [
        ("ann", "d2"),
        ("bob", "d1"),
        ("cy", "d3"),
        ("eve", "d4"),
    ]
    assert rows("SELECT DISTINCT run_id FROM uroad.matches") == [(2,)]


def test_each_reason_of_the_search(db, load, reasons):
    town = load(HAIRPIN)
    db.add_drivers([town.driver("d", "AB", 10, 60, person_id="pat")])
    db.add_riders(
        [
            town.rider("served", "AB", 10, 10),
            town.rider("outbid", "BA", 13, 13),
            town.rider("cheap", "AB", 10, 10, 2.99),
            town.rider("early", "AB", 0, 9),
            town.rider("late", "AB", 61, 70),
            town.rider("far", "BC", 10, 11),
            town.rider("round the bend", "DC", 10, 11),
            town.rider("driver too early", "AB", 11, 20),
            town.rider("same person", "AB", 10, 10, person_id="pat"),
        ]
    )

    assert reasons() == {
        "outbid": "candidates_taken",
        "cheap": "price_below_minimum",
        "early": "no_driver_at_that_time",
        "late": "no_driver_at_that_time",
        "far": "no_driver_close_enough",
        "round the bend": "no_driver_fits",
        "driver too early": "no_driver_fits",
        "same person": "person_already_booked",
    }


def test_a_person_whose_only_driver_is_themselves_is_not_blamed_on_time_or_distance(db, street, reasons):
    db.add_drivers([street.driver("d", "AH", person_id="pat")])
    db.add_riders([street.rider("r", "BC", person_id="pat")])

    assert reasons() == {"r": "no_driver_fits"}


def test_reasons_in_a_run_with_no_drivers(db, street, reasons):
    db.add_riders([street.rider("on the limit", "AC", price=2), street.rider("cheap", "AC", price=1.99)])

    assert reasons() == {"on the limit": "no_driver_at_that_time", "cheap": "price_below_minimum"}


def test_a_declined_pair_is_not_blamed_on_time_or_distance(db, street, reasons):
    db.add_drivers([street.driver("d", "AH")])
    db.add_riders([street.rider("r", "BC")])
    db.match(as_of=AS_OF)
    db.decline(1)

    assert reasons() == {"r": "no_driver_fits"}


def test_reasons_for_requests_that_are_cancelled_during_the_run(db, street, sql, reasons, monkeypatch):
    db.add_drivers([street.driver("leaves", "AB", 0, 1), street.driver("stays", "GH", 0, 1)])
    db.add_riders([street.rider("stranded", "AB"), street.rider("gone", "GH")])
    search = matching_run.search

    def search_and_cancel(*arguments):
        found = search(*arguments)
        sql("SELECT uroad.cancel_driver('leaves'), uroad.cancel_rider('gone')")
        return found

    monkeypatch.setattr(matching_run, "search", search_and_cancel)

    assert reasons() == {"stranded": "candidates_withdrawn", "gone": "withdrawn_during_run"}


def test_compare_runs_answers_what_if(story, rows):
    compared = {name: values for name, *values in rows("SELECT * FROM uroad.compare_runs(2, 1)")}

    assert compared == {
        name: [Decimal(value) for value in values.split()]
        for name, values in {
            "speed_kmh": "60 60 0",
            "rate_per_km": "1 0.8 -0.2",
            "riders": "6 6 0",
            "drivers": "4 4 0",
            "candidates": "5 6 1",
            "matched": "3 4 1",
            "cars": "3 4 1",
            "total_detour_m": "2000 2000 0",
            "total_price": "16 13.6 -2.4",
            "mean_detour_m": "666.67 500 -166.67",
            "mean_price": "5.33 3.4 -1.93",
            "requests_only_in_this_run": "0 0 0",
            "matched_only_in_this_run": "0 1 1",
            "matched_to_another_driver": "0 0 0",
        }.items()
    }


def test_compare_runs_follows_riders_and_copes_with_an_empty_run(db, street, rows):
    db.match(as_of=AS_OF, dry_run=True)
    db.add_drivers([street.driver("roundabout", "CD")])
    db.add_riders([street.rider("r", "AB")])
    db.match(as_of=AS_OF, dry_run=True)
    db.add_drivers([street.driver("direct", "AB")])
    db.match(as_of=AS_OF, dry_run=True)
    measure = "SELECT in_run_a, in_run_b FROM uroad.compare_runs(%s, %s) WHERE measure = %s"

    assert rows(measure, 2, 3, "matched_to_another_driver") == [(1, 1)]
    assert rows(measure, 1, 3, "matched_only_in_this_run") == [(0, 1)]
    assert rows(measure, 1, 3, "mean_price") == [(None, 1)]


def test_compare_runs_refuses_missing_and_purged_runs(story, sql, uroad):
    with pytest.raises(psycopg.Error, match="There is no run 9"):
        sql("SELECT * FROM uroad.compare_runs(1, 9)")
    uroad("purge", "--older-than-days", 0)
    with pytest.raises(psycopg.Error, match="was purged"):
        sql("SELECT * FROM uroad.compare_runs(1, 2)")
