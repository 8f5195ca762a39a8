"""The commands `status`, `purge` and `erase`."""

import json
from datetime import timedelta

import psycopg
import pytest

from tests.support.gates import PATIENCE_S, blocked, wait_until
from tests.support.service import SOON, booked, driver, insertion, public_rows, rider, statuses
from tests.support.towns import STREET

YESTERDAY = SOON - timedelta(days=1)


def test_status_shows_the_pool_and_the_last_runs(db, sql, load, uroad):
    assert "No network yet" in uroad("status").stdout
    load(STREET)
    assert "No runs yet" in uroad("status").stdout
    db.add_drivers([driver("d"), driver("gone", start=YESTERDAY), driver("off")])
    db.add_riders([rider("r")])
    db.cancel_driver("off")
    for _ in range(6):
        db.match()
    sql(*insertion(rider("new")))

    status = json.loads(uroad("status", "--format", "json").stdout)

    assert status["pool"] == [
        {"requests": "drivers", "open": 0, "matched": 1, "cancelled": 1, "expired": 1, "unmeasured": 0},
        {"requests": "riders", "open": 1, "matched": 1, "cancelled": 0, "expired": 0, "unmeasured": 1},
    ]
    assert [run["run_id"] for run in status["runs"]] == [6, 5, 4, 3, 2]
    assert "7 roads, America/Los_Angeles, no index" in uroad("status").stdout


def test_status_and_doctor_say_how_trips_are_timed(street, uroad):
    assert "every road is driven at 60 km/h.\n\n" in uroad("status").stdout
    uroad("traffic", "import", "-", stdin="hour,percent\n8,68\n")
    assert "The stored traffic counts only after" in uroad("status").stdout
    uroad("config", "set", "travel_times", "roads")
    assert "each road's speed, with traffic from 68 to 100 percent" in uroad("status").stdout
    assert "travel_times roads, rate_per_km" in uroad("doctor").stdout


def test_purge_drops_old_candidates_and_keeps_bookings_and_totals(db, dsn, sql, street, uroad):
    db.build_index()
    db.add_drivers([driver("d"), driver("e", "CH")])
    db.add_riders([rider("r"), rider("mean", "BC", 0, 600, 0)])
    db.match(dry_run=True)
    db.match()
    sql("UPDATE uroad_private.run SET started_at = now() - interval '8 days' WHERE run_id = 1")
    before = public_rows(dsn)

    assert uroad("purge").stdout == "Purged 1 run, with 2 candidates.\n"
    assert sql("SELECT DISTINCT run_id FROM uroad.candidates") == [{"run_id": 2}]
    assert uroad("purge", "--older-than-days", 0).stdout == "Purged 1 run, with 2 candidates.\n"

    after = public_rows(dsn)
    assert {view for view in before if before[view] != after[view]} >= {"candidates", "blocks"}
    for view in ("matches", "match_routes", "fairness", "daily_totals", "run_stages"):
        assert after[view] == before[view] != []
    assert (after["candidates"], [run["matched"] for run in after["runs"]]) == ([], [1, 1])
    assert sql("SELECT reason FROM uroad.rider_result('mean')") == [{"reason": "price_below_minimum"}]
    assert "was purged" in uroad("export", "candidates", "--run", 2, status=1).stderr
    assert "must lie between" in uroad("purge", "--older-than-days", -1, status=1).stderr


def test_purging_after_every_run_keeps_one_row_for_a_waiting_rider(db, street, sql, uroad):
    db.add_riders([rider("r")])
    for dry_run in (False, False, False, True):
        db.match(dry_run=dry_run)
        uroad("purge", "--older-than-days", 0)

    assert sql("SELECT run_id FROM uroad.unmatched_riders") == [{"run_id": 3}]


def test_purge_leaves_a_run_under_way_alone(db, dsn, street, gate, beside, uroad):
    db.add_drivers([driver("d")])
    db.add_riders([rider("r")])
    stop = gate(dsn).on("AFTER INSERT ON uroad_private.candidate")
    run = beside("match")
    stop.reached()

    assert "Purged 0 runs" in uroad("purge", "--older-than-days", 0).stdout
    stop.open()
    assert len(list(db.candidates(run.result(PATIENCE_S).run_id))) == 1


def located(sql):
    """The ids of requests with anything left in a column that holds a place, whichever columns those are."""
    places = "SELECT 1 FROM jsonb_each_text(to_jsonb(r)) WHERE key ~ '^(origin|destination)' AND value IS NOT NULL"
    return {row["request_id"] for row in sql(f"SELECT * FROM uroad_private.request AS r WHERE EXISTS ({places})")}


def test_erasing_a_person_removes_every_version_route_and_candidate(db, dsn, sql, street, uroad):
    db.build_index()
    db.add_drivers([driver("d"), driver("ann drives", "HA", 900, 999, person_id="ann")])
    db.add_riders([rider("ann rides", "BD", person_id="ann")])
    db.match(dry_run=True)
    db.add_riders([rider("ann rides", "BC", person_id="ann")])
    db.match()

    said = uroad("erase", "--person", "ann").stdout

    assert said == "Erased the locations of 2 requests, with 1 route and 2 candidates. Cancelled 1 booking.\n"
    assert located(sql) == {"d"}
    rows = public_rows(dsn)
    assert rows["candidates"] == rows["match_routes"] == rows["driver_routes"] == rows["road_load"] == []
    assert [match["status"] for match in rows["matches"]] == ["cancelled"]
    assert statuses(dsn) == {"d": "open", "ann drives": "cancelled", "ann rides": "cancelled"}


def test_an_erased_past_ride_stays_booked_and_never_regains_its_places(db, dsn, sql, street, load, uroad):
    requests = [rider("r", start=YESTERDAY)]
    db.add_drivers([driver("d", start=YESTERDAY)])
    db.add_riders(requests)
    db.match(as_of=YESTERDAY)

    uroad("erase", "--rider", "r")

    assert booked(dsn) == [("r", "d")]
    assert "locations were erased" in uroad("routes").stderr
    assert db.add_riders(requests).unchanged == 1
    db.cancel_driver("d")
    assert statuses(dsn) == {"d": "cancelled", "r": "cancelled"}
    load(STREET)
    assert db.match(as_of=YESTERDAY).riders == 0
    assert located(sql) == {"d"}


@pytest.mark.parametrize("unknown", [("--driver", "x"), ("--person", "x")])
def test_one_unknown_id_erases_nothing(db, sql, street, uroad, unknown):
    db.add_riders([rider("r")])

    assert '"x"' in uroad("erase", "--rider", "r", *unknown, status=1).stderr
    assert "Name what to erase" in uroad("erase", status=2).stderr
    assert located(sql) == {"r"}


def test_erasing_during_a_run_removes_what_that_run_stores(db, dsn, sql, street, gate, beside, spawn):
    db.build_index()
    db.add_drivers([driver("d")])
    db.add_riders([rider("r")])
    stop = gate(dsn).on("AFTER INSERT ON uroad_private.candidate")
    run = beside("match")
    stop.reached()
    erasure = spawn(dsn, "erase", "--rider", "r")
    wait_until(lambda: blocked(sql) == 2)
    stop.open()

    assert run.result(PATIENCE_S).matched == 1
    assert "with 1 route and 1 candidate. Cancelled 1 booking." in erasure.ends().stdout


def test_an_erasure_that_waits_for_a_purge_holds_up_no_cancellation(db, dsn, sql, street, spawn):
    db.add_drivers([driver("d")])
    db.add_riders([rider("r")])
    db.match(dry_run=True)
    sql("SET lock_timeout = '20s'")
    with psycopg.connect(dsn) as purging:
        purging.execute("SELECT uroad_private.purge_run(1)")
        erasure = spawn(dsn, "erase", "--rider", "r")
        wait_until(lambda: blocked(sql))
        sql("SELECT uroad.cancel_driver('d')")

    assert "0 candidates" in erasure.ends().stdout
