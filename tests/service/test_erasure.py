"""What is left after `erase` must be the same wherever, within a block or so, the erased place was."""

from concurrent.futures import ThreadPoolExecutor
from datetime import UTC, datetime, timedelta

import psycopg
import pytest

import uroad_db
from tests.support.gates import blocked, wait_until
from tests.support.service import public_rows
from tests.support.towns import FUTURE, PAST, draw
from uroad_db.database.session import Database
from uroad_db.database.settings import set_setting
from uroad_db.database.tables import metadata
from uroad_db.people.staff_list import skip_day
from uroad_db.requests.erase import erase

# X and Y are neighbours, on side streets that leave the main one at B. Their figures round the same way.
TOWN = draw(
    """
    X
    |
A---B---C---D---E
    |
    Y
""",
    XB=1210,
    BY=1240,
)
CLOCK_READINGS = {"submitted_at", "replaced_at", "cancelled_at", "erased_at", "booked_at", "ended_at", "started_at"}
CLOCK_READINGS |= {"finished_at", "loaded_at", "seconds"}


@pytest.fixture(scope="module")
def template(lasting_copy, schema_template, tmp_path_factory):
    """Every database in this file starts with TOWN loaded."""
    with lasting_copy(schema_template) as (name, client):
        client.load_network(TOWN.write(tmp_path_factory.mktemp("neighbours")))
    return name


def private_rows(dsn):
    """Every row of every private table as text, without the columns that depend on when the test ran."""
    select = "SELECT to_jsonb(t) - %s::text[] FROM {} AS t"
    with psycopg.connect(dsn) as connection:
        return {
            name: sorted(str(row) for (row,) in connection.execute(select.format(name), [[*CLOCK_READINGS]]))
            for name in metadata.tables
        }


def differences(one, other):
    differing = {name: set(one[name]) ^ set(other[name]) for name in one if one[name] != other[name]}
    return {name.removeprefix("uroad_private."): rows for name, rows in differing.items()}


def commuter(home):
    points = TOWN.junctions[home] + TOWN.junctions["E"]
    places = dict(zip(("home_lon", "home_lat", "work_lon", "work_lat"), points, strict=True))
    return {"person_id": "ann", "work_starts": "8:00", "work_ends": "17:00", **places}


def history(database, home, who, start):
    client = uroad_db.Client(database)
    trips = {"driver": "AE", "rider": "BD"} | {who: home + "E"}
    client.add_drivers([TOWN.driver("driver", trips["driver"], start=start, seats=3, person_id="driver")])
    client.add_riders(
        [TOWN.rider(name, trips.get(name, "CD"), start=start, person_id=name) for name in ("rider", "other")]
    )
    client.match(as_of=start, dry_run=True)
    assert client.match(as_of=start).matched == 2


@pytest.mark.parametrize(
    ("who", "start", "travel_times"),
    [("rider", PAST, "flat"), ("driver", PAST, "roads"), ("rider", FUTURE, "roads"), ("driver", FUTURE, "flat")],
)
def test_no_table_tells_two_neighbours_apart(new_database, template, who, start, travel_times):
    before, after = [], []
    for home in "XY":
        dsn = new_database(template)
        with Database(dsn) as database:
            uroad_db.Client(database).build_index()
            set_setting(database, "travel_times", travel_times)
            history(database, home, who, start)
            before.append(private_rows(dsn))
            erase(database, drivers=[], riders=[], people=[who])
        after.append(private_rows(dsn))

    assert differences(*before).keys() >= {"request", "candidate", "booking", "car", "passenger", "route"}
    assert differences(*after) == {}


def test_a_purged_run_keeps_no_exact_detour_with_an_erased_driver_whom_it_did_not_choose(db, sql, uroad):
    drivers = [("erased", "CX", 0), ("other", "AB", 0), ("later", "CX", 300)]
    db.add_drivers([TOWN.driver(name, trip, leaves, leaves + 60, start=PAST) for name, trip, leaves in drivers])
    riders = [("CB", 0), ("CY", 0), ("AX", 0), ("CB", 300), ("CY", 300)]
    db.add_riders([TOWN.rider(f"{trip} {minute}", trip, minute, minute, start=PAST) for trip, minute in riders])
    db.match(as_of=PAST)
    uroad("purge", "--older-than-days", 0)
    least = "SELECT least_detour_cm / 100 AS metres FROM uroad_private.run_rider ORDER BY rider_version"
    assert [row["metres"] for row in sql(least)] == [0, 2480, 2420, 0, 2480]

    uroad("erase", "--driver", "erased")

    assert [row["metres"] for row in sql(least)] == [0, 2000, 2420, 0, 2480]


def test_an_erased_booking_does_not_keep_the_graph_of_old_speeds(db, dsn, sql, uroad):
    uroad("config", "set", "travel_times", "roads")
    with Database(dsn) as database:
        history(database, "X", "rider", PAST)
    uroad("erase", "--rider", "rider")
    uroad("purge", "--older-than-days", 0)

    uroad("speeds", "import", "-", stdin="highway,speed_kmh\nresidential,30\n")

    assert sql("SELECT has_graph FROM uroad_private.metric WHERE NOT is_current") == [{"has_graph": False}]


def test_erasing_a_commuter_takes_turns_with_other_changes_to_the_list(db, dsn, sql):
    db.add_commuters([commuter("X")])
    with ThreadPoolExecutor(1) as beside, Database(dsn) as erasing, Database(dsn) as removing:
        with removing.connection.transaction():
            removing.execute("SELECT lock_imports(), lock_bookings()")
            erased = beside.submit(erase, erasing, drivers=[], riders=[], people=["ann"])
            wait_until(lambda: blocked(sql))
            skip_day(removing, ["ann"], FUTURE.date())

        assert erased.result()["commuters"] == 1


@pytest.mark.parametrize("rate_since", ["1", "0"])
def test_a_planned_commute_leaves_no_trace_in_its_windows_or_its_price(new_database, template, rate_since):
    after = []
    for home in "XY":
        dsn = new_database(template)
        with Database(dsn) as database:
            client = uroad_db.Client(database)
            client.add_commuters([commuter(home)])
            client.plan_commuters(PAST.date())
            set_setting(database, "rate_per_km", rate_since)
            erase(database, drivers=[], riders=[], people=["ann"])
        after.append(private_rows(dsn))

    assert len(after[0]["uroad_private.request"]) == 4
    assert after[0] == after[1]


def test_a_car_that_goes_on_keeps_exact_times_for_the_others(db, dsn, uroad):
    with Database(dsn) as database:
        history(database, "X", "rider", FUTURE)

    uroad("erase", "--rider", "rider")

    [stays] = [match for match in db.matches() if match["status"] == "active"]
    assert (stays["rider_id"], stays["pickup_at"].minute, str(stays["price"])) == ("other", 2, "1.00")
    uroad("routes")
    assert len(public_rows(dsn)["match_routes"]) == 3


def test_a_car_under_way_keeps_no_trace_of_an_erased_rider_who_did_not_come(db, dsn, sql, uroad):
    with Database(dsn) as database:
        history(database, "X", "rider", datetime.now(UTC) - timedelta(seconds=1))
    uroad("routes")
    db.cancel_rider("rider")

    uroad("erase", "--rider", "rider")

    assert sql("SELECT detour_m, status FROM uroad.cars WHERE NOT dry_run") == [{"detour_m": 2000, "status": "active"}]
    assert sql("SELECT path FROM uroad_private.passenger") == [{"path": None}] * 4
    assert sql("TABLE uroad.match_routes") == []


def test_the_planner_keeps_no_sample_of_a_place(dsn, sql, uroad):
    with Database(dsn) as database:
        history(database, "X", "rider", PAST)
    uroad("routes")
    sql("ANALYZE")

    sampled = "SELECT tablename, attname FROM pg_stats WHERE schemaname = 'uroad_private' AND tablename = ANY (%s)"
    columns = {row["attname"] for row in sql(sampled, ["request", "route", "passenger", "car", "candidate"])}

    assert "request_id" in columns
    assert not {
        name for name in columns if any(word in name for word in ("origin", "destination", "spot", "roads", "_cm"))
    }
    with psycopg.connect(dsn) as connection:
        extent = "SELECT ST_EstimatedExtent('uroad_private', 'request', %s)"
        for column in ("origin", "destination", "origin_plane", "destination_plane"):
            assert connection.execute(extent, [column]).fetchone() == (None,)
    assert [row["attname"] for row in sql(sampled, ["driver_reach"])] == ["tstzrange"]


def test_an_import_that_is_still_measuring_does_not_write_back_an_erased_trip(db, dsn, sql, gate, uroad):
    measuring = gate(dsn).in_pgrouting()
    with ThreadPoolExecutor(1) as beside:
        imported = beside.submit(db.add_riders, [TOWN.rider("r", "XE")])
        measuring.reached()
        uroad("erase", "--rider", "r")
        measuring.open()
        imported.result()

    assert sql("SELECT trip_m FROM uroad.riders") == [{"trip_m": None}]


def test_a_purged_dry_run_keeps_no_exact_totals_of_an_erased_ride(db, sql, uroad):
    for name, start in (("erased", PAST), ("other", FUTURE)):
        db.add_drivers([TOWN.driver(name, "AE", start=start)])
        db.add_riders([TOWN.rider(name, "XE", start=start)])
        db.match(as_of=start, dry_run=True)
    uroad("purge", "--older-than-days", 0)

    uroad("erase", "--rider", "erased")

    totals = sql("SELECT total_detour_m, total_price::text FROM uroad.runs ORDER BY run_id")
    assert [tuple(row.values()) for row in totals] == [(2000, "7.00"), (2420, "6.63")]
