"""A database whose pgRouting is older than the server's package."""

import psycopg
import pytest
from psycopg.conninfo import make_conninfo

from tests.support.service import query, troubles
from tests.support.towns import STREET

UPDATE = "`ALTER EXTENSION pgrouting UPDATE`"
# One server cannot hold two packages, so the catalog is put back to the last version from which an update leads here.
PUT_VERSION_BACK = """
    UPDATE pg_extension SET extversion = (
        SELECT source FROM pg_extension_update_paths('pgrouting')
        WHERE target = extversion AND path IS NOT NULL ORDER BY string_to_array(source, '.')::int[] DESC LIMIT 1)
    WHERE extname = 'pgrouting'
"""
LOSE_LIBRARY = "UPDATE pg_proc SET probin = '$libdir/libpgrouting-0.0' WHERE probin LIKE '%libpgrouting%'"
TRIP = (*STREET.junctions["A"], *STREET.junctions["C"])


def test_doctor_names_the_update_and_init_runs_it(street, db, dsn, uroad):
    db.build_index()
    query(dsn, PUT_VERSION_BACK)
    found = troubles(dsn)
    assert list(found) == ["extensions"]
    assert found["extensions"].startswith("advice") and UPDATE in found["extensions"]

    query(dsn, LOSE_LIBRARY)
    found = troubles(dsn)
    assert found["extensions"].startswith("failed") and UPDATE in found["extensions"]
    with pytest.raises(psycopg.errors.UndefinedFile, match="libpgrouting"):
        query(dsn, "SELECT * FROM uroad.quote(%s, %s, %s, %s)", *TRIP)

    assert "Updated pgrouting from" in uroad("init").stderr
    assert troubles(dsn) == {}
    assert query(dsn, "SELECT trip_m FROM uroad.quote(%s, %s, %s, %s)", *TRIP) == [{"trip_m": 2000}]


def test_an_owner_who_may_not_update_is_told_what_to_ask_for(new_server, uroad):
    admin = new_server.url("hosted")
    query(new_server.url(), "CREATE ROLE tenant LOGIN PASSWORD 'sesame'")
    query(new_server.url(), "CREATE DATABASE hosted OWNER tenant")
    query(admin, "CREATE EXTENSION pgrouting CASCADE")
    query(admin, PUT_VERSION_BACK)
    owner = make_conninfo(admin, user="tenant", password="sesame")

    assert f"Ask an administrator to run {UPDATE}" in uroad("init", "--dsn", owner).stderr

    query(admin, LOSE_LIBRARY)
    refused = uroad("init", "--dsn", owner, status=1)
    assert "does not work" in refused.stderr and UPDATE in refused.stderr and "ready" not in refused.output


def test_a_library_that_is_gone_with_no_update_to_run_asks_for_the_package(dsn, uroad):
    query(dsn, LOSE_LIBRARY)

    assert "Install the package of pgrouting" in troubles(dsn)["extensions"]
    assert "Install the package of pgrouting" in uroad("init", status=1).stderr
