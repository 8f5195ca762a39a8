import csv
import json
from datetime import timedelta

import psycopg
import pytest

from tests.support.service import public_rows
from tests.support.towns import AS_OF, STREET, at, draw
from uroad_db import UroadError

DAY = AS_OF.date()


@pytest.fixture(scope="module")
def morning_run(lasting_copy, street_template):
    """A template and its one run. One driver with one seat passes B at 07:01 and C at 07:02. Only `taken` gets it."""
    with lasting_copy(street_template) as (name, db):
        db.add_drivers([STREET.driver("d", "AH"), STREET.driver("back", "HA"), STREET.driver("third", "HA", 30)])
        db.add_riders(
            [
                STREET.rider("taken", "BC", 0, 5),
                STREET.rider("no seat", "DC", 0, 5, 0.99),
                STREET.rider("second", "CB", 60, 70),
            ]
        )
        return name, db.match(as_of=AS_OF)


@pytest.fixture
def morning(morning_run):
    """The morning's run, which `dsn` then holds."""
    return morning_run[1]


@pytest.fixture
def template(request, template):
    return request.getfixturevalue("morning_run")[0] if "morning" in request.fixturenames else template


@pytest.fixture(scope="module")
def shared_db(lasting_copy, morning_run):
    """One client on the morning, for tests that only add replays."""
    with lasting_copy(morning_run[0]) as (_, db):
        yield db


@pytest.mark.parametrize(
    ("change", "matched"),
    [
        ({}, 1),
        ({"rate_per_km": "0.99"}, 2),
        ({"price_percent": 101}, 1),  # 0.9999 is rounded down.
        ({"price_percent": "101.02"}, 2),
        ({"window_minutes": 24}, 1),
        ({"window_minutes": 25}, 2),
        ({"speed_kmh": 10}, 1),
        ({"travel_times": "roads", "window_minutes": 18}, 2),
    ],
)
def test_each_change_is_replayed_on_all_that_the_run_saw(shared_db, morning, change, matched):
    for replay in (shared_db.what_if(morning.run_id, **change), shared_db.what_if(date=DAY, **change)):
        assert (replay.riders, replay.drivers, replay.dry_run, replay.matched) == (3, 3, True, matched)
        assert (replay.baseline.matched, replay.baseline.total_price) == (morning.matched, morning.total_price)


def test_seats_fill_a_car(db, street):
    db.add_drivers([street.driver("d", "AH")])
    db.add_riders([street.rider(name, "BC") for name in "abc"])

    assert [db.what_if(date=str(DAY), seats=seats).matched for seats in (1, 2, 9)] == [1, 2, 3]


def test_it_books_nobody_and_uses_the_terms_of_the_past(db, dsn, morning, uroad):
    uroad("config", "set", "rate_per_km", "0.01")
    unaffected = ("matches", "rider_outcomes", "driver_outcomes", "daily_totals", "planned_savings", "shortage")
    before = public_rows(dsn)

    printed = uroad("what-if", "--date", DAY, "--rate-per-km", "0.80").stdout
    as_json = json.loads(uroad("what-if", morning.run_id, "--rate-per-km", "0.80", "--format", "json").stdout)

    assert [line.split() for line in printed.splitlines() if line.startswith("matched ")] == [
        ["matched", "1", "2", "1"]
    ]
    assert (as_json["matched"], as_json["cars"], as_json["optimal"], as_json["baseline"]["matched"]) == (2, 2, True, 1)
    after = public_rows(dsn)
    assert [after[view] for view in unaffected] == [before[view] for view in unaffected]


def test_as_csv_it_prints_a_row_for_each_replay(morning, uroad):
    printed = uroad("what-if", morning.run_id, "--rate-per-km", "0.80", "--format", "csv").stdout

    replays = csv.DictReader(printed.splitlines())
    assert [(row["terms"], float(row["rate_per_km"]), row["matched"]) for row in replays] == [
        ("unchanged", 1, "1"),
        ("what_if", 0.8, "2"),
    ]


def test_a_run_is_replayed_as_things_stood_and_a_date_as_they_ended(db, street):
    db.add_drivers([street.driver("ann drives", "AH", 0, 30, person_id="ann"), street.driver("d", "AH")])
    db.add_riders([street.rider("ann rides", "BC", 0, 5, person_id="ann")])
    db.match(as_of=AS_OF)
    db.add_riders([street.rider("r", "BC", 0, 5)])
    second = db.match(as_of=AS_OF)  # Ann's car stays at home, since she rides.
    db.cancel_rider("ann rides")
    db.add_riders([street.rider("r", "BC", 0, 0)])

    assert (second.matched, second.candidates) == (0, 1)
    replay = db.what_if(second.run_id)
    assert (replay.matched, replay.candidates) == (0, 1)
    assert (db.what_if(date=DAY).riders, db.what_if(date=DAY, window_minutes=1).matched) == (1, 1)


def test_a_booked_round_trip_is_replayed_whole(db, street):
    db.add_drivers([street.driver("there", "AH"), street.driver("back", "HA", 500)])
    rides = [street.rider("out", "BC", 0, 5, 5), street.rider("home", "CB", 500, 510, 1)]
    db.add_riders([ride | {"person_id": "ann", "round_trip_id": "day"} for ride in rides])
    run = db.match(as_of=AS_OF)

    for replay in (db.what_if(run.run_id, rate_per_km=2), db.what_if(date=DAY, rate_per_km=2)):
        assert (replay.baseline.matched, replay.candidates, replay.matched) == (2, 1, 0)


def test_comparing_runs_that_saw_different_requests_says_so(db, dsn, morning):
    leftovers, replay = db.match(as_of=AS_OF, dry_run=True), db.what_if(morning.run_id, rate_per_km="0.8")
    with psycopg.connect(dsn) as connection:
        warnings = []
        connection.add_notice_handler(lambda notice: warnings.append(notice.message_primary))
        query = "SELECT in_run_a, in_run_b FROM uroad.compare_runs(%s, %s) WHERE measure = 'requests_only_in_this_run'"

        assert connection.execute(query, [morning.run_id, replay.run_id]).fetchall() == [(0, 0)]
        assert warnings == []
        assert connection.execute(query, [morning.run_id, leftovers.run_id]).fetchall() == [(2, 0)]
        assert "saw different requests" in warnings[0]


@pytest.mark.parametrize(
    ("arguments", "complaint"),
    [
        ({"run_id": 9}, "There is no run 9"),
        ({"run_id": 10**12}, "There is no run 1000000000000"),
        ({"run_id": 1, "seats": 2.5}, '--seats a whole one: .*"2.5"'),
        ({}, "either a run or a date"),
        ({"date": at(0) + timedelta(days=1)}, "2027-03-02 has no requests"),
        ({"date": "soon"}, "is not a date"),
        ({"run_id": 1, "price_percent": float("nan")}, "--price-percent must lie between"),
        ({"run_id": 1, "window_minutes": -1}, "--window-minutes must lie between"),
        ({"run_id": 1, "rate_per_km": "cheap"}, "rate_per_km must be a number"),
    ],
)
def test_what_cannot_be_replayed_is_refused_before_any_run(db, sql, morning, arguments, complaint):
    with pytest.raises(UroadError, match=complaint):
        db.what_if(**arguments)

    assert len(sql("TABLE uroad.runs")) == 1


def test_erased_requests_are_left_out_with_a_notice(morning, uroad):
    uroad("erase", "--rider", "second")

    done = uroad("what-if", morning.run_id, "--format", "json")

    assert "leave out 1 request whose locations were erased" in done.stderr
    assert json.loads(done.stdout)["riders"] == 2


def test_a_date_books_the_rides_of_a_night_shift_that_fall_on_it(db, street):
    db.add_drivers([street.driver("there", "AH", 900, 920), street.driver("back", "HA", 1400, 1420)])
    rides = [street.rider("out", "BC", 900, 910), street.rider("home", "CB", 1400, 1410)]
    db.add_riders([ride | {"person_id": "ann", "round_trip_id": "night"} for ride in rides])

    assert db.match(as_of=AS_OF).matched == 2
    assert [db.what_if(date=day).matched for day in (DAY, DAY + timedelta(days=1))] == [1, 1]


def test_a_replay_is_not_replayed_as_if_it_had_been_a_run_of_its_moment(db, morning):
    replay = db.what_if(morning.run_id, rate_per_km="0.99")

    with pytest.raises(UroadError, match=f"Run {replay.run_id} is itself a what-if"):
        db.what_if(replay.run_id, seats=2)


def test_a_date_is_timed_on_the_current_network(db, load, street, uroad):
    uroad("config", "set", "travel_times", "roads")
    db.add_drivers([street.driver("d", "AH"), street.driver("back", "HA")])
    db.add_riders([street.rider("booked", "BC")])
    db.match(as_of=AS_OF)
    load(draw("A---B---C---D---E---F---G---H---I"))
    db.add_riders([street.rider("late", "CB")])

    assert db.what_if(date=DAY).matched == 1
