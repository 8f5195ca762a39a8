"""Storing requests from files, from Python and from SQL."""

import csv
import json
import math
from datetime import datetime
from pathlib import Path

import psycopg
import pytest

from tests.support.towns import AS_OF, STREET, ZONE, at, write_requests
from uroad_db import ImportResult, UroadError

GOOD = STREET.rider("007", "AC", 0, 30, "12.50")
FAULTS = {
    "off the map": ({"origin_lon": -117.0}, "origin.* from the road network"),
    "swapped": ({"origin_lon": 34.0, "origin_lat": -118.3}, "swapped"),
    "window backwards": ({"latest_pickup": at(-1)}, "latest_pickup.* is before earliest_pickup"),
    "negative price": ({"max_price": -1}, "max_price.* is negative"),
    "not a number": ({"destination_lat": math.nan}, "destination_lat"),
    "endless price": ({"max_price": math.inf}, "max_price"),
    "year 207": ({"earliest_pickup": datetime(207, 3, 1, tzinfo=ZONE)}, "earliest_pickup"),
    "no id": ({"rider_id": None}, "rider_id"),
    "long id": ({"rider_id": "x" * 201}, "rider_id"),
}


def insert(sql, view, request):
    columns, marks = ", ".join(request), ", ".join(["%s"] * len(request))
    return sql(f"INSERT INTO uroad.{view} ({columns}) VALUES ({marks}) RETURNING *", *request.values())[0]


@pytest.fixture(autouse=True)
def _in_a_folder_of_its_own(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def test_every_way_in_refuses_the_same_faults_and_stores_nothing(street, db, sql, uroad):
    for change, cause in FAULTS.values():
        bad = GOOD | {"rider_id": "bad"} | change
        with pytest.raises(UroadError, match=f"record 2: .*{cause}"):
            db.add_riders([GOOD, bad])
        with pytest.raises(UroadError, match=f"line 3: .*{cause}"):
            db.add_riders(write_requests(Path("riders.csv"), [GOOD, bad]))
        with pytest.raises(psycopg.errors.CheckViolation, match=cause):
            insert(sql, "riders", bad)
    assert "--skip-bad" in uroad("riders", "import", "riders.csv", status=1).stderr
    assert not sql("SELECT FROM uroad.riders")


def test_a_stored_rider_has_its_trip_and_lowest_price(street, uroad, sql):
    uroad("riders", "import", "-", stdin=write_requests(Path("riders.csv"), [GOOD]).read_bytes())
    [stored] = sql("SELECT * FROM uroad.riders")
    assert stored.items() >= (GOOD | {"trip_m": 2000, "min_price": 2, "origin_offset_m": 0, "warning": None}).items()


def test_importing_again_changes_only_what_differs_and_never_a_matched_request(street, db, sql):
    riders = [GOOD, street.rider("left over", "HA", price=7)]
    assert db.add_riders(riders) == ImportResult(added=2, updated=0, unchanged=0, skipped=0)
    db.add_drivers([street.driver("d", "AC")])
    db.match(as_of=AS_OF)
    before = sql("SELECT * FROM uroad.riders ORDER BY 1")

    assert db.add_riders(riders).unchanged == 2
    with pytest.raises(UroadError, match='"007" is matched'):
        db.add_riders([rider | {"max_price": 50} for rider in riders])
    assert sql("SELECT * FROM uroad.riders ORDER BY 1") == before

    assert db.add_riders([GOOD, street.rider("left over", "HB", price=50)]) == ImportResult(0, 1, 1, 0)
    after = sql("SELECT * FROM uroad.riders ORDER BY 1")[1]
    assert (after["rider_key"], after["max_price"], after["trip_m"]) == (before[1]["rider_key"], 50, 6000)


def test_it_names_the_first_bad_rows_and_counts_the_rest(street, uroad):
    write_requests(Path("riders.csv"), [GOOD] * 26)
    message = uroad("riders", "import", "riders.csv", status=1).stderr
    assert "25 bad rows" in message
    assert 'line 3: rider_id "007" is also on line 2' in message
    assert "and 15 more" in message


def test_skipped_rows_can_be_mended_and_imported(street, uroad, sql):
    rows = [GOOD, GOOD | {"rider_id": "=1+1", "max_price": -4}, GOOD | {"rider_id": "b", "max_price": "lots"}]
    write_requests(Path("riders.csv"), rows)
    outcome = json.loads(uroad("riders", "import", "riders.csv", "--skip-bad", "--format", "json").stdout)
    assert outcome == {"added": 1, "updated": 0, "unchanged": 0, "skipped": 2}

    rejects = Path("riders.rejected.csv")
    assert [row["rider_id"] for row in csv.DictReader(rejects.read_text("utf-8-sig").splitlines())] == ["'=1+1", "b"]
    rejects.write_text(rejects.read_text().replace(",-4", ",4").replace(",lots", ",9"))
    mended = rejects.read_text()
    uroad("riders", "import", "riders.csv", "--skip-bad")
    assert rejects.read_text() == mended

    uroad("riders", "import", rejects)
    assert {row["rider_id"]: row["max_price"] for row in sql("TABLE uroad.riders")} == {"007": 12.5, "=1+1": 4, "b": 9}


def test_check_stores_and_writes_nothing(street, uroad, sql):
    write_requests(Path("riders.csv"), [GOOD, GOOD | {"rider_id": "bad", "origin_lon": 0}])
    assert "line 3" in uroad("riders", "import", "riders.csv", "--check", status=1).stderr
    assert "1 added, 1 skipped" in uroad("riders", "import", "riders.csv", "--check", "--skip-bad").stdout
    assert not sql("SELECT FROM uroad.riders")
    assert not list(Path().glob("*rejected*"))


def test_hopeless_requests_are_stored_with_a_warning(street, uroad, sql):
    write_requests(Path("riders.csv"), [street.rider("cheap", "AC", price=1.99), street.rider("exact", "AC", price=2)])
    write_requests(Path("drivers.csv"), [street.driver("hasty", "AC", 0, 1.9), street.driver("exact", "AC", 0, 2)])
    notices = uroad("riders", "import", "riders.csv").stderr + uroad("drivers", "import", "drivers.csv").stderr
    assert "rider cheap: max_price 1.99 is below the lowest possible price, 2.00" in notices
    assert "driver hasty: cannot arrive in time" in notices
    assert "exact" not in notices
    assert len(sql("SELECT FROM uroad.riders UNION ALL SELECT FROM uroad.drivers")) == 4


def test_insert_places_at_once_and_leaves_distances_to_the_next_run(street, db, sql):
    assert insert(sql, "riders", GOOD).items() >= {"trip_m": None, "origin_offset_m": 0}.items()
    sql(
        "INSERT INTO uroad.drivers "
        "(driver_id, origin_lon, origin_lat, destination_lon, destination_lat, departs_at, arrives_by) "
        "SELECT n, origin_lon, origin_lat, destination_lon, destination_lat, earliest_pickup, latest_pickup "
        "FROM uroad.riders, generate_series(1, 3) AS n"
    )
    assert db.match(as_of=AS_OF).candidates == 3
    assert sql("SELECT DISTINCT trip_m FROM uroad.drivers") == [{"trip_m": 2000}]
    with pytest.raises(psycopg.errors.FeatureNotSupported, match="cancel_driver"):
        sql("DELETE FROM uroad.drivers")


def test_trips_left_unmeasured_are_measured_by_the_next_import(street, db, sql):
    db.add_riders([GOOD], measure=False)
    assert sql("SELECT trip_m FROM uroad.riders") == [{"trip_m": None}]
    db.add_riders([GOOD])
    assert sql("SELECT trip_m FROM uroad.riders") == [{"trip_m": 2000}]


def test_ids_stay_text(street, db, sql, uroad):
    ids = ["'; DROP SCHEMA uroad; --", "%s %(x)s", 'a"b\\N', "{1,2}", "NULL", "Zoë 🚗", "a\x1b[2Jb"]
    db.add_riders([GOOD | {"rider_id": rider_id} for rider_id in ids])
    assert [row["rider_id"] for row in sql("SELECT rider_id FROM uroad.riders ORDER BY rider_key")] == ids
    for rider_id in ids:
        assert "\x1b" not in uroad("riders", "cancel", rider_id).stdout


def test_without_a_network_or_a_file_it_says_so(uroad, load):
    write_requests(Path("riders.csv"), [GOOD])
    assert "uroad network load" in uroad("riders", "import", "riders.csv", status=1).stderr
    load(STREET)
    assert "absent.csv" in uroad("riders", "import", "absent.csv", status=1).stderr
    assert "--column driver_id=" in uroad("drivers", "import", "riders.csv", status=1).stderr
