import csv
import io
import json
from concurrent.futures import ThreadPoolExecutor
from decimal import Decimal

import pytest

from tests.support.gates import Gate, blocked, wait_until
from tests.support.service import public_rows
from tests.support.towns import AS_OF, PAST, STREET, at
from uroad_db import Client
from uroad_db.database.session import Database
from uroad_db.importing.conventions import ReadOptions
from uroad_db.travel.traffic import import_traffic


@pytest.fixture
def minutes(uroad, street):
    """Of a trip along the street, whose roads are residential and 1 km long."""
    uroad("config", "set", "travel_times", "roads")

    def quote(trip="AF", at=None):
        ends = [",".join(map(str, street.junctions[name])) for name in trip]
        when = ["--at", at] if at else []
        quoted = uroad("quote", "--from", ends[0], "--to", ends[1], *when, "--format", "json")
        return json.loads(quoted.stdout)["trip_minutes"]

    return quote


def listed(uroad, subject):
    return list(csv.DictReader(io.StringIO(uroad(subject, "list", "--format", "csv").stdout)))


def test_a_road_takes_its_own_speed_before_that_of_its_class(uroad, minutes):
    assert minutes() == 12
    uroad("speeds", "import", "-", stdin="highway,speed_kmh\nResidential,50\n")
    assert minutes() == 6
    uroad("speeds", "import", "-", stdin="road_id,speed_mph\n1,6.25\n")
    assert minutes() == round(4.8 + 60 / (6.25 * 1.609344), 2)
    assert [row["highway"] or row["road_id"] for row in listed(uroad, "speeds") if row["imported"] == "true"] == [
        "residential",
        "1",
    ]
    uroad("speeds", "import", "--replace", "-", stdin="highway,speed_kmh\n")
    assert minutes() == 12


@pytest.mark.parametrize(
    ("subject", "text", "complaint"),
    [
        ("speeds", "highway,speed_kmh\nprimary,30\ntrunk,0", 'line 3: speed "0" is not from 1 to 200 km/h'),
        ("speeds", "highway,speed_kmh\nprimary,30\ntrunk,900", 'line 3: speed "900" is not from 1 to 200'),
        ("speeds", "highway,speed_kmh\nprimary,30\nfreeway,90", 'line 3: highway "freeway" is not a class'),
        ("speeds", "highway,speed_kmh\nprimary,30\nprimary,40", 'line 3: highway "primary" is also on line 2'),
        ("speeds", "road_id,speed_kmh\n1,30\n99,40", 'line 3: road_id "99" is not a road of the network'),
        ("speeds", "highway,speed_kmh\n", "holds no speeds"),
        ("traffic", "hour,percent\n7,50\n8,0", 'line 3: percent "0" is not from 1 to 500'),
        ("traffic", "hour,percent\n7,50\n8,5000", 'line 3: percent "5000" is not from 1 to 500'),
        ("traffic", "hour,percent\n7,50\n7,60", 'line 3: hour "7" is also on line 2'),
        ("traffic", "hour,percent,days\n7,50,Mon-Fri\n7,60,Fri-Sun", 'line 3: hour "7" is also on line 2'),
        ("traffic", "hour,percent\n7,50\n25,60", 'line 3: hour "25"'),
    ],
)
def test_a_bad_row_is_refused_with_its_line_and_nothing_is_stored(uroad, street, subject, text, complaint):
    before = listed(uroad, subject)

    assert complaint in uroad(subject, "import", "-", stdin=text, status=1).stderr
    assert listed(uroad, subject) == before


def test_traffic_follows_the_local_hour_and_the_day_and_its_list_imports_again(uroad, minutes):
    uroad("traffic", "import", "-", stdin="hour,percent,days\n7,50,\n7,80,Sat-Sun\n")

    # From 07:48, half speed covers 6 of the 12 clear minutes by 08:00.
    times = ["2027-03-01 07:00", "2027-03-01 07:48", "2027-03-06 07:00", "2027-07-05 07:00", None]
    assert [minutes(at=time) for time in times] == [24, 18, 15, 24, 12]
    exported = uroad("traffic", "list", "--format", "csv").stdout
    uroad("traffic", "import", "-", stdin="hour,percent\n0,100\n")
    assert minutes(at=times[0]) == 12
    uroad("traffic", "import", "-", stdin=exported)
    assert uroad("traffic", "list", "--format", "csv").stdout == exported


def test_new_speeds_and_traffic_change_no_past_run_and_keep_the_index(db, dsn, sql, street, uroad, minutes):
    db.build_index()
    db.add_drivers([street.driver("d", "AH"), street.driver("later", "AH", 120)])
    db.add_riders([street.rider("r", "BC", 0, 30)])
    db.match(as_of=AS_OF)
    history = ("matches", "cars", "stops", "candidates", "match_routes", "road_load", "networks")
    before, explained = public_rows(dsn), sql("SELECT * FROM uroad.explain_pair(1, 'r', 'd')")

    uroad("speeds", "import", "-", stdin="highway,speed_kmh\nresidential,60\n")
    uroad("traffic", "import", "-", stdin="hour,percent\n7,10\n9,50\n")

    after = public_rows(dsn)
    assert [after[view] for view in history] == [before[view] for view in history]
    assert sql("SELECT * FROM uroad.explain_pair(1, 'r', 'd')") == explained
    db.add_riders([street.rider("next", "BC", 120, 150)])
    assert db.match(as_of=AS_OF).router == "index"
    assert [match["pickup_at"] for match in db.matches()] == [at(2.4), at(122)]


def test_traffic_that_arrives_during_the_first_load_is_on_that_networks_clocks(dsn, sql, tmp_path):
    stop = Gate(dsn).on("AFTER INSERT ON uroad_private.node")
    with ThreadPoolExecutor() as threads, Database(dsn) as loading, Database(dsn) as importing:
        loaded = threads.submit(Client(loading).load_network, STREET.write(tmp_path))
        stop.reached()
        imported = threads.submit(import_traffic, importing, [{"hour": 7, "percent": 50}], ReadOptions())
        wait_until(lambda: blocked(sql) == 2 or imported.done())
        stop.open()
        loaded.result(), imported.result()

    assert sql("SELECT era_offsets_s[1] / 3600 AS hours FROM uroad_private.traffic") == [{"hours": -8}]


def test_a_flat_database_is_told_how_to_get_road_speeds(uroad, street, tmp_path):
    hint = "`uroad config set travel_times roads`"
    assert hint in uroad("network", "load", tmp_path / "town").stderr
    uroad("config", "set", "travel_times", "roads")
    assert hint not in uroad("network", "load", tmp_path / "town").stderr


def test_quotes_answer_in_order_around_bad_rows_in_a_read_only_transaction(sql, street):
    (a_lon, lat), (c_lon, _) = street.junctions["A"], street.junctions["C"]
    sql("SET default_transaction_read_only = on")

    rows = sql(
        "SELECT * FROM uroad.quotes(%s::float8[], %s::float8[], %s::float8[], %s::float8[])",
        *([a_lon, None, a_lon, 0.0, c_lon], [lat, lat, float("nan"), 0.0, lat], [c_lon] * 5, [lat] * 5),
    )

    assert [(row["position"], row["trip_m"], row["min_price"]) for row in rows] == [
        *[(1, 2000, Decimal(2)), (2, None, None), (3, None, None), (4, None, None), (5, 0, 0)]
    ]
    assert [row["problem"] and row["problem"].split()[0] for row in rows] == [
        *(None, "origin_lon", "origin_lat", "origin", None)
    ]
    assert sql("SELECT * FROM uroad.quotes('{}', '{}', '{}', '{}')") == []


def test_an_old_car_keeps_its_routes_after_its_speeds_are_gone_and_stops_no_others(db, sql, street, uroad):
    uroad("config", "set", "travel_times", "roads")
    db.add_drivers([street.driver("d", "AH", start=PAST, seats=2)])
    db.add_riders([street.rider("stays", "BC", start=PAST), street.rider("no show", "DE", start=PAST)])
    db.match(as_of=PAST)
    uroad("routes")
    uroad("purge", "--older-than-days", 0)
    uroad("speeds", "import", "-", stdin="highway,speed_kmh\nresidential,30\n")
    db.cancel_rider("no show")

    assert uroad("routes").stderr == ""
    # Version 0.2 dropped the other riders' routes at such a cancellation, and databases still show that.
    [stays] = sql("SELECT match_id FROM uroad.matches WHERE rider_id = 'stays'")
    sql("DELETE FROM uroad_private.route WHERE match_id = %s", stays["match_id"])
    assert "No route can be stored for 1 booking" in uroad("routes").stderr
