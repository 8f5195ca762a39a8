"""Plain pg_dump and pg_restore."""

import random
import subprocess

import pytest
from psycopg.conninfo import make_conninfo

import uroad_db
from tests.support.filled import fill
from tests.support.service import public_rows, query
from tests.support.towns import FUTURE, random_requests, random_town

PRIVILEGES = """
    SELECT oid::regclass::text AS name, relacl::text AS granted FROM pg_class
    WHERE relnamespace::regnamespace::text ~ '^uroad' AND relacl IS NOT NULL
    UNION ALL
    SELECT oid::regprocedure::text,
        ARRAY(SELECT unnest(coalesce(proacl, acldefault('f', proowner)))::text ORDER BY 1)::text
    FROM pg_proc
    WHERE pronamespace::regnamespace::text ~ '^uroad'
    ORDER BY 1
"""


@pytest.fixture(scope="module")
def template(cluster, schema_template, tmp_path_factory):
    """A database with rows in every table, and open requests in a town that has an index."""
    name, folder = cluster.copy_database(schema_template), tmp_path_factory.mktemp("backup")
    fill(cluster.url(name), folder)
    rng = random.Random(3)
    town = random_town(rng)
    drivers, riders = random_requests(rng, town, start=FUTURE, prefix="new ", people=())
    with uroad_db.connect(cluster.url(name)) as client:
        client.load_network(town.write(folder / "town"))
        client.build_index()
        client.add_drivers(drivers)
        client.add_riders(riders)
    return name


@pytest.fixture
def restore(dsn, cluster, tmp_path):
    """Restores a dump of `dsn` into another database, and returns the finished pg_restore."""
    subprocess.run([cluster.program("pg_dump"), "-Fc", "-f", tmp_path / "dump", dsn], check=True)

    def into(target, *options):
        command = [cluster.program("pg_restore"), *options, "-d", target, tmp_path / "dump"]
        return subprocess.run(command, capture_output=True, text=True, check=False)

    return into


def next_runs(dsn):
    with uroad_db.connect(dsn) as client:
        runs = [client.match(as_of=FUTURE, dry_run=True, router="pgrouting"), client.match(as_of=FUTURE)]
    assert runs[1].router == "index" and runs[1].matched > 3
    rows = public_rows(dsn)
    return rows["candidates"], rows["match_routes"]


@pytest.mark.slow
def test_a_restored_database_shows_and_matches_the_same(restore, dsn, new_database):
    copy = new_database()

    done = restore(copy)

    assert (done.returncode, done.stderr) == (0, "")
    assert public_rows(copy) == public_rows(dsn)
    assert query(copy, PRIVILEGES) == query(dsn, PRIVILEGES)
    assert next_runs(copy) == next_runs(dsn)


@pytest.mark.slow
def test_on_a_server_without_the_roles_only_grants_fail_and_init_fixes_them(restore, dsn, new_server, uroad):
    copy = new_server.url()

    errors = [line for line in restore(copy).stderr.splitlines() if "error:" in line]

    assert errors and all('role "uroad_' in line for line in errors)
    assert public_rows(copy) == public_rows(dsn)
    assert next_runs(copy) == next_runs(dsn)
    assert "No role uroad_analyst or uroad_intake. `uroad init`" in uroad("doctor", "--dsn", copy).stdout
    uroad("init", "--dsn", copy)
    assert query(copy, PRIVILEGES) == query(dsn, PRIVILEGES)


@pytest.mark.slow
def test_another_owner_who_is_no_superuser_restores_our_schemas(restore, dsn, new_server, uroad):
    query(new_server.url(), "CREATE ROLE tenant LOGIN PASSWORD 'tenant'")
    query(new_server.url(), "CREATE ROLE uroad_analyst; CREATE ROLE uroad_intake")
    query(new_server.url(), "CREATE DATABASE restored OWNER tenant")
    query(new_server.url("restored"), "CREATE EXTENSION pgrouting CASCADE")
    copy = make_conninfo(new_server.url("restored"), user="tenant", password="tenant")
    query(copy, "CREATE SCHEMA uroad; CREATE SCHEMA uroad_private")

    done = restore(copy, "--no-owner", "--schema=uroad", "--schema=uroad_private")

    assert (done.returncode, done.stderr) == (0, "")
    uroad("init", "--dsn", copy)
    assert "advice" not in uroad("doctor", "--dsn", copy).stdout
    assert next_runs(copy) == next_runs(dsn)
