"""A true upgrade: the code of release 0.1.0 fills a database, and this code takes it over."""

import subprocess
from datetime import timedelta
from pathlib import Path

import pytest

import uroad_db
from tests.support.release_user import TOWN
from tests.support.service import booked, public_rows, query, schema_dump
from tests.support.towns import FUTURE, at

REPOSITORY = Path(__file__).parents[2]
RELEASE_COMMIT = "3433ed606b75fb54326ee6a99760ced4fe61f839"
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


@pytest.fixture
def release(tmp_path):
    """`python -m` in this folder imports the release."""
    git, folder = ["git", "-C", REPOSITORY], tmp_path / "release"
    try:
        subprocess.run([*git, "cat-file", "-e", RELEASE_COMMIT], capture_output=True, check=True)
    except (FileNotFoundError, subprocess.CalledProcessError):
        pytest.skip("git does not have the commit of release 0.1.0")
    (folder / "uroad_db-0.1.0.dist-info").mkdir(parents=True)
    (folder / "uroad_db-0.1.0.dist-info" / "METADATA").write_text("Name: uroad-db\nVersion: 0.1.0\n")
    archive = subprocess.check_output([*git, "archive", RELEASE_COMMIT, "uroad_db", "sql", "migrations"])
    subprocess.run(["tar", "-x", "-C", folder], input=archive, check=True)
    return folder


def columns_by_view(dsn):
    return {row["relname"]: row["columns"] for row in query(dsn, COLUMNS)}


def test_what_the_release_stored_shows_the_same_and_goes_on_working(release, postgis_dsn, dsn, cluster, spawn):
    used, fresh = postgis_dsn, dsn
    spawn(used, module="tests.support.release_user", cwd=release, PYTHONPATH=str(REPOSITORY)).ends()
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

    spawn(used, "init").ends()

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
    spawn(used, "config", "set", "travel_times", "roads").ends()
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
