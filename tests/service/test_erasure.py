"""What is left after `erase` must be the same wherever, within a block or so, the erased place was."""

from datetime import datetime

import psycopg
import pytest

import uroad_db
from tests.support.service import public_rows, query
from tests.support.towns import ZONE, draw
from uroad_db.database.session import Database
from uroad_db.database.settings import set_setting
from uroad_db.database.tables import metadata
from uroad_db.requests.erase import erase

PAST, FUTURE = datetime(2020, 3, 2, 7, tzinfo=ZONE), datetime(2099, 3, 2, 7, tzinfo=ZONE)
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


def private_rows(dsn):
    tables = {
        name: query(dsn, f"SELECT to_jsonb(t) - %s::text[] AS r FROM {name} AS t", [*CLOCK_READINGS])
        for name in metadata.tables
    }
    return {name: sorted(str(row["r"]) for row in rows) for name, rows in tables.items()}


def differences(one, other):
    differing = {name: set(one[name]) ^ set(other[name]) for name in one if one[name] != other[name]}
    return {name.removeprefix("uroad_private."): rows for name, rows in differing.items()}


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
def test_no_table_tells_two_neighbours_apart(new_database, schema_template, tmp_path, who, start, travel_times):
    before, after = [], []
    for home in "XY":
        dsn = new_database(schema_template)
        with Database(dsn) as database:
            uroad_db.Client(database).load_network(TOWN.write(tmp_path / "town"))
            uroad_db.Client(database).build_index()
            set_setting(database, "travel_times", travel_times)
            history(database, home, who, start)
            before.append(private_rows(dsn))
            erase(database, drivers=[], riders=[], people=[who])
        after.append(private_rows(dsn))

    assert differences(*before).keys() >= {"request", "candidate", "booking", "car", "passenger", "route"}
    assert differences(*after) == {}


def test_a_planned_commute_leaves_no_trace_in_its_windows_or_its_price(new_database, schema_template, tmp_path):
    after = []
    for home in "XY":
        dsn = new_database(schema_template)
        with Database(dsn) as database:
            client = uroad_db.Client(database)
            client.load_network(TOWN.write(tmp_path / "town"))
            places = zip(
                ("home_lon", "home_lat", "work_lon", "work_lat"),
                TOWN.junctions[home] + TOWN.junctions["E"],
                strict=True,
            )
            client.add_commuters([{"person_id": "ann", "work_starts": "8:00", "work_ends": "17:00", **dict(places)}])
            client.plan_commuters(PAST.date())
            erase(database, drivers=[], riders=[], people=["ann"])
        after.append(private_rows(dsn))

    assert len(after[0]["uroad_private.request"]) == 4
    assert after[0] == after[1]


def test_a_car_that_goes_on_keeps_exact_times_for_the_others(db, dsn, load, uroad):
    load(TOWN)
    with Database(dsn) as database:
        history(database, "X", "rider", FUTURE)

    uroad("erase", "--rider", "rider")

    [stays] = [match for match in db.matches() if match["status"] == "active"]
    assert (stays["rider_id"], stays["pickup_at"].minute, str(stays["price"])) == ("other", 2, "1.00")
    uroad("routes")
    assert len(public_rows(dsn)["match_routes"]) == 3


def test_the_planner_keeps_no_sample_of_a_place(dsn, sql, load, uroad):
    load(TOWN)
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
