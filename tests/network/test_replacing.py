"""Loading a map while rides are booked."""

import shutil
from datetime import time

import pytest
from click.testing import CliRunner

from tests.support.service import public_rows
from tests.support.staff import MONDAY, PAST_MONDAY, book_day, car_of_three, commuter
from tests.support.towns import STREET, draw
from uroad_db.cli import main

LONGER_STREET = draw("A---B---C---D---E---F---G---H---I", CD=1500)


@pytest.fixture(scope="module")
def booked_template(cluster, lasting_copy, street_template):
    with lasting_copy(street_template) as (name, db):
        db.build_index()
        db.add_commuters(car_of_three())
        for day in (PAST_MONDAY, MONDAY):
            book_day(db, day)
    assert CliRunner().invoke(main, ["routes", "--dsn", cluster.url(name)]).exit_code == 0
    return name


@pytest.fixture
def booked_days(street):
    """Puts in `dsn` a car of three, booked with its routes on a past Monday and on one to come."""


@pytest.fixture
def template(request, template):
    return request.getfixturevalue("booked_template") if "booked_days" in request.fixturenames else template


def book_afresh(db, uroad):
    """What the notice advises."""
    for undo in ([], ["--undo"]):
        uroad("commuters", "skip", "dan", "ann", "bob", "--date", MONDAY, *undo)
    return book_day(db, MONDAY)


@pytest.mark.parametrize("travel_times", ["flat", "roads"])
def test_the_same_map_changes_nothing_whatever_its_name_and_order(travel_times, booked_days, db, dsn, uroad, tmp_path):
    uroad("config", "set", "travel_times", travel_times)
    folder = STREET.write(tmp_path / "copy")
    header, *rows = (folder / "edges.csv").read_text().splitlines()
    (folder / "edges.csv").write_text("\n".join([header, *reversed(rows)]))
    before = public_rows(dsn)

    loaded = uroad("network", "load", folder)

    assert "already loaded" in loaded.stderr and "earlier network" not in loaded.stderr
    assert public_rows(dsn) == before
    db.add_commuters([commuter("cy", "DH", role="ride")])
    run = book_day(db, MONDAY)
    assert (run.router, run.matched, len(public_rows(dsn)["cars"])) == ("index", 2, len(before["cars"]))


@pytest.mark.parametrize(
    ("old", "new"),
    [(",CD\n", ",Elm Street\n"), ("residential,CD", "primary,CD"), ("1000,0,residential,CD", "1001,0,residential,CD")],
)
def test_a_map_that_differs_in_one_road_is_another(old, new, street, db, tmp_path):
    edges = shutil.copytree(tmp_path / "town", tmp_path / "new") / "edges.csv"
    assert old in edges.read_text()
    edges.write_text(edges.read_text().replace(old, new))

    assert db.load_network(edges.parent)["network_id"] == 2


def test_another_map_keeps_the_stops_names_and_tells_of_the_rides_to_come(booked_days, db, dsn, uroad, tmp_path):
    before = public_rows(dsn)
    assert {stop["road_names"] for stop in before["stops"]} == {"AB & BC", "BC & CD", "GH"}

    notices = uroad("network", "load", LONGER_STREET.write(tmp_path / "new")).stderr
    db.load_network(draw("A---B---C---D---E---F---G---H", CD=1500).write(tmp_path / "third"))

    after = public_rows(dsn)
    assert [after[view] for view in ("stops", "matches")] == [before[view] for view in ("stops", "matches")]
    assert "still to come: 4 rides" in notices and str(PAST_MONDAY) not in notices
    assert f"{MONDAY} 07:34: rider ann-{MONDAY}-to-work with driver dan-{MONDAY}-to-work" in notices
    assert book_afresh(db, uroad).matched == 4
    assert [match["driver_trip_m"] for match in db.matches() if match["status"] == "active"] == [7000] * 4 + [7500] * 4


def test_erasing_reaches_the_names_that_were_kept(booked_days, load, sql, uroad):
    load(LONGER_STREET)

    uroad("erase", "--person", "ann")

    kept = """
        SELECT person_id, count(pickup_road_names) + count(dropoff_road_names) AS names
        FROM uroad_private.passenger JOIN uroad_private.request ON version_key = rider_version GROUP BY 1 ORDER BY 1
    """
    assert sql(kept) == [{"person_id": "ann", "names": 0}, {"person_id": "bob", "names": 8}]


def test_another_time_zone_names_the_days_to_plan_again(booked_days, db, sql, uroad, tmp_path):
    notices = uroad("network", "load", tmp_path / "town", "--timezone", "America/Denver").stderr

    assert "was America/Los_Angeles, and is now America/Denver" in notices
    assert f"planned on the old clock: {MONDAY}." in notices and "still to come: 4 rides" in notices
    assert book_afresh(db, uroad).matched == 4
    at_work = "SELECT arrives_by AT TIME ZONE 'America/Denver' AS local FROM uroad.drivers WHERE driver_id = %s"
    assert sql(at_work, f"dan-{MONDAY}-to-work")[0]["local"].time() == time(8)
