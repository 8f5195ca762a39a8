"""A true upgrade: the code of a release fills a database, and this code takes it over."""

import subprocess
from datetime import timedelta
from pathlib import Path

import pytest

import uroad_db
from tests.support.release_users import TOWN
from tests.support.service import booked, public_rows, query, schema_dump
from tests.support.staff import MONDAY, book_day, commuter
from tests.support.towns import FUTURE, STREET, at

REPOSITORY = Path(__file__).parents[2]
RELEASE_COMMITS = {
    "0.1.0": "3433ed606b75fb54326ee6a99760ced4fe61f839",
    "0.2.0": "e285d8743cd76b03907b5857df5a27c3aa705a64",
}
COLUMNS = """
    SELECT relname, array_agg(attname || ' ' || format_type(atttypid, atttypmod) ORDER BY attnum) AS columns
    FROM pg_class JOIN pg_attribute ON attrelid = pg_class.oid
    WHERE relnamespace = 'uroad'::regnamespace GROUP BY relname
"""
CALLS = [
    "rider_result('pat')",
    "rider_result('mean')",
    "driver_result('pat')",
    "compare_runs(1, 2)",
    "rider_drivers(2, 'r1')",
    "explain_pair(2, 'r1', 'd2')",
    "nearest_misses(2, 'mean')",
    "quote({}, {}, {}, {})".format(*TOWN.junctions["A"], *TOWN.junctions["H"]),
]


def unpack_release(version, folder):
    """Puts a release's code in a folder, from which `python -m` then imports it."""
    git, commit = ["git", "-C", REPOSITORY], RELEASE_COMMITS[version]
    try:
        subprocess.run([*git, "cat-file", "-e", commit], capture_output=True, check=True)
    except (FileNotFoundError, subprocess.CalledProcessError):
        pytest.skip(f"git does not have the commit of release {version}")
    (folder / f"uroad_db-{version}.dist-info").mkdir(parents=True)
    (folder / f"uroad_db-{version}.dist-info" / "METADATA").write_text(f"Name: uroad-db\nVersion: {version}\n")
    archive = subprocess.check_output([*git, "archive", commit, "uroad_db", "sql", "migrations"])
    subprocess.run(["tar", "-x", "-C", folder], input=archive, check=True)
    return folder


def columns_by_view(dsn):
    return {row["relname"]: row["columns"] for row in query(dsn, COLUMNS)}


@pytest.mark.slow
def test_what_0_1_stored_shows_the_same_and_goes_on_working(tmp_path, postgis_dsn, dsn, cluster, spawn, uroad):
    used, fresh, release = postgis_dsn, dsn, unpack_release("0.1.0", tmp_path / "release")
    spawn(used, "0.1.0", module="tests.support.release_users", cwd=release, PYTHONPATH=str(REPOSITORY)).ends()
    assert query(used, "TABLE uroad_private.alembic_version") == [{"version_num": "0001"}]
    assert {("pat", "sam"), ("kim", "pat")} < set(booked(used))
    columns = columns_by_view(used)
    # Each of the user's own views keeps the columns that the release had.
    sources = {f"mine.{source.partition('(')[0]}_{n}": source for n, source in enumerate([*columns, *CALLS])}
    query(used, "CREATE SCHEMA mine")
    for view, source in sources.items():
        query(used, f"CREATE VIEW {view} AS SELECT * FROM uroad.{source}")

    def shown():
        return {source: query(used, f"SELECT * FROM {view} ORDER BY 1") for view, source in sources.items()}

    before = shown()
    assert all(before.values())

    uroad("init", "--dsn", used)

    after, new_columns = shown(), columns_by_view(used)
    assert {view: new_columns[view][: len(columns[view])] for view in columns} == columns
    for source, name in (("settings", "name"), ("compare_runs(1, 2)", "measure")):  # These two gain rows.
        released = {row[name] for row in before[source]}
        after[source] = [row for row in after[source] if row[name] in released]
    for setting in before["settings"] + after["settings"]:
        del setting["description"]
    for source in before:
        assert after[source] == before[source], source
    query(used, "DROP SCHEMA mine CASCADE")
    assert schema_dump(cluster, used) == schema_dump(cluster, fresh)

    networks = public_rows(used)["networks"]
    uroad("config", "set", "travel_times", "roads", "--dsn", used)
    with uroad_db.connect(used) as client:
        client.add_riders([TOWN.rider("pat again", "BC", start=at(60, FUTURE), person_id="pat")])
        run = client.match(as_of=FUTURE)
        [match] = client.matches(run.run_id)

        assert (run.router, match["rider_id"], match["driver_id"]) == ("index", "waits", "spare")
        assert match["dropoff_at"] - match["pickup_at"] == timedelta(seconds=144)  # A kilometre at 25 km/h.
        assert [row["reason"] for row in client.unmatched()] == ["person_already_booked"]
        assert client.cancel_driver("pat") is not None
    assert ("pat", "sam") in booked(used) and ("kim", "pat") not in booked(used)
    assert public_rows(used)["networks"] == networks


@pytest.mark.slow
def test_a_staffs_weeks_under_0_2_show_the_same_and_go_on(tmp_path, postgis_dsn, dsn, cluster, spawn, uroad):
    used, fresh, release = postgis_dsn, dsn, unpack_release("0.2.0", tmp_path / "release")
    spawn(used, "0.2.0", module="tests.support.release_users", cwd=release, PYTHONPATH=str(REPOSITORY)).ends()
    assert query(used, "TABLE uroad_private.alembic_version") == [{"version_num": "0002"}]
    before = public_rows(used)
    query(used, "CREATE VIEW public.mine AS SELECT * FROM uroad.stops JOIN uroad.cars USING (car_id)")
    twice = "SELECT status, car_id, price FROM uroad.matches WHERE rider_id = %s ORDER BY match_id"
    ended, live = query(used, twice, f"ann-{MONDAY}-to-work")
    assert (ended["status"], live["status"], ended["car_id"]) == ("cancelled", "active", live["car_id"])

    uroad("init", "--dsn", used)

    after = public_rows(used)
    for view, rows in before.items():
        assert [{name: row[name] for name in rows[0]} for row in after[view]] == rows, view
    query(used, "DROP VIEW public.mine")
    assert schema_dump(cluster, used) == schema_dump(cluster, fresh)

    with uroad_db.connect(used) as client:
        client.load_network(STREET.write(tmp_path / "street"))
        assert client.plan_commuters(MONDAY)["updated"] == 0
        assert public_rows(used) == after

        client.cancel_rider(f"bob-{MONDAY}-to-work")
        assert query(used, twice, f"ann-{MONDAY}-to-work") == [ended, live | {"price": 6}]
        client.add_commuters([commuter("cy", "DH", role="ride")])
        assert book_day(client, MONDAY).matched == 2
