"""Python and the server must read a time zone alike, now and after either's zone database is updated."""

import json
import shutil
import zoneinfo
from datetime import time
from importlib.resources import files

import pytest

from tests.support.service import troubles
from tests.support.staff import commuter
from tests.support.towns import STREET
from uroad_db import UroadError

SUMMER_MONDAY = "2099-07-06"
ERAS = "SELECT era_starts_us, era_offsets_s, era_shifts FROM uroad_private.traffic"
RUSH_HOUR = "hour,percent\n8,50\n"


def arrival(db, sql, zone):
    db.add_commuters([commuter("dan", role="drive")])
    db.plan_commuters(SUMMER_MONDAY)
    [row] = sql("SELECT arrives_by FROM uroad.drivers WHERE driver_id LIKE %s", "%to-work")
    return row["arrives_by"].astimezone(zoneinfo.ZoneInfo(zone)).time()


@pytest.mark.parametrize(
    ("name", "zone"),
    [("CET", "Europe/Brussels"), ("met", "Europe/Brussels"), ("EET", "Europe/Athens"), ("WET", "Europe/Lisbon")],
)
def test_an_abbreviation_is_taken_as_its_zone_with_summer_time(name, zone, db, sql, tmp_path):
    assert db.load_network(STREET.write(tmp_path), timezone=name)["timezone"] == zone
    assert arrival(db, sql, name.upper()) == time(8)


@pytest.mark.parametrize("name", ["localtime", "LocalTime", "posixrules", "Factory"])
def test_a_name_that_stands_for_no_place_is_refused(name, db, tmp_path):
    with pytest.raises(UroadError, match="not the time zone of a place"):
        db.load_network(STREET.write(tmp_path), timezone=name)


def test_init_puts_a_stored_abbreviation_and_its_traffic_right(db, dsn, sql, uroad, tmp_path):
    db.load_network(STREET.write(tmp_path), timezone="Europe/Brussels")
    uroad("traffic", "import", "-", stdin=RUSH_HOUR)
    right = sql(ERAS)
    sql("UPDATE uroad_private.network SET timezone = 'CET'")
    sql("SELECT uroad_private.store_traffic(percents, 'Etc/GMT-1') FROM uroad_private.traffic")
    assert arrival(db, sql, "CET") == time(9)

    assert "CET is now Europe/Brussels" in uroad("init").stderr

    assert (arrival(db, sql, "CET"), sql(ERAS)) == (time(8), right)
    assert uroad("init").stderr == ""


def test_doctor_notices_traffic_on_old_clock_rules_and_init_renews_it(street, db, dsn, sql, uroad):
    db.build_index()
    uroad("traffic", "import", "-", stdin=RUSH_HOUR)
    right = sql(ERAS)
    assert troubles(dsn) == {}
    sql("SELECT uroad_private.store_traffic(percents, 'Etc/GMT+8') FROM uroad_private.traffic")

    assert "`uroad init` renews it" in troubles(dsn)["clocks"]
    assert "present rules for the clocks" in uroad("init").stderr
    assert (troubles(dsn), sql(ERAS)) == ({}, right)


@pytest.mark.slow
def test_doctor_and_a_load_name_what_to_update_when_python_has_other_rules(street, dsn, spawn, tmp_path):
    zones = tmp_path / "zones"
    (zones / "America").mkdir(parents=True)
    shutil.copy(files("tzdata.zoneinfo") / "America" / "Bogota", zones / "America" / "Los_Angeles")

    loaded = spawn(dsn, "network", "load", tmp_path / "town", PYTHONTZPATH=str(zones)).ends()
    examined = spawn(dsn, "doctor", "--format", "json", PYTHONTZPATH=str(zones)).ends(1)

    [finding] = (finding for finding in json.loads(examined.stdout) if finding["check"] == "clocks")
    for said in (loaded.stderr, finding["detail"]):
        assert "disagree about the clocks in America/Los_Angeles" in said
        assert f"Python reads {zones}" in said and "On the server, update the package tzdata" in said


@pytest.mark.slow
def test_a_zone_that_the_server_lacks_is_named_and_does_not_stop_an_upgrade(
    street, db, dsn, sql, uroad, spawn, tmp_path
):
    zones = tmp_path / "zones"
    (zones / "Old").mkdir(parents=True)
    shutil.copy(files("tzdata.zoneinfo") / "America" / "Los_Angeles", zones / "Old" / "Pacific")
    lacks = "The server does not know the time zone Old/Pacific"
    options = {"PYTHONTZPATH": str(zones)}

    assert (
        lacks in spawn(dsn, "network", "load", tmp_path / "town", "--timezone", "Old/Pacific", **options).ends(1).stderr
    )

    uroad("traffic", "import", "-", stdin=RUSH_HOUR)
    sql("UPDATE uroad_private.network SET timezone = 'Old/Pacific'")
    assert "See `uroad doctor`" in uroad("init").stderr
    said = spawn(dsn, "doctor", "--format", "json", **options).ends(1).stdout
    assert lacks in said and "tzdata-legacy" in said
    assert db.load_network(tmp_path / "town")["timezone"] == "America/Los_Angeles"
