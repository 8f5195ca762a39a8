"""Every database test runs on a real PostgreSQL: a private cluster made for the session."""

import itertools
import os
from pathlib import Path

import psycopg
import pytest
from click.testing import CliRunner
from psycopg.rows import dict_row

import uroad_db
from tests.support.towns import STREET
from uroad_db.cli import main
from uroad_db.database.cluster import Cluster

_database_numbers = itertools.count()


@pytest.fixture(scope="session", autouse=True)
def _away_from_real_databases(tmp_path_factory):
    with pytest.MonkeyPatch.context() as patch:
        patch.delenv("UROAD_DSN", raising=False)
        patch.setenv("UROAD_HOME", str(tmp_path_factory.mktemp("unused-home")))
        yield
        Cluster().stop("immediate")


@pytest.fixture(scope="session")
def shared_data():
    if not os.environ.get("UROAD_TEST_DATA"):
        pytest.skip("UROAD_TEST_DATA does not name the folder of real roads and workloads")
    return Path(os.environ["UROAD_TEST_DATA"]).resolve()


@pytest.fixture(scope="session")
def cluster(tmp_path_factory):
    cluster = Cluster(tmp_path_factory.mktemp("home"))
    cluster.start()
    with psycopg.connect(cluster.url(), autocommit=True) as connection:
        connection.execute("ALTER SYSTEM SET fsync = off")
        connection.execute("SELECT pg_reload_conf()")
    yield cluster
    cluster.stop("immediate")


@pytest.fixture
def new_database(cluster):
    """Makes databases from a template, and drops them after the test."""
    names = []
    with psycopg.connect(cluster.url(), autocommit=True) as connection:

        def create(template="template0"):
            names.append(f"test_{next(_database_numbers)}")
            connection.execute(f"CREATE DATABASE {names[-1]} TEMPLATE {template} STRATEGY file_copy")
            return cluster.url(names[-1])

        yield create
        for name in names:
            connection.execute(f"DROP DATABASE {name} WITH (FORCE)")


@pytest.fixture
def postgis_dsn(new_database):
    """A database with the extensions and nothing of ours."""
    dsn = new_database()
    with psycopg.connect(dsn, autocommit=True) as connection:
        connection.execute("CREATE EXTENSION pgrouting CASCADE")
    return dsn


@pytest.fixture(scope="session")
def schema_template(cluster):
    with psycopg.connect(cluster.url(), autocommit=True) as connection:
        connection.execute("CREATE DATABASE with_schema")
    with uroad_db.connect(cluster.url("with_schema")) as client:
        client.init()
    return "with_schema"


@pytest.fixture
def dsn(new_database, schema_template):
    """A database just as `uroad init` leaves it."""
    return new_database(schema_template)


@pytest.fixture
def db(dsn):
    with uroad_db.connect(dsn) as client:
        yield client


@pytest.fixture
def sql(dsn):
    """Runs a statement as the owner on a plain connection, and returns its rows as dicts."""
    with psycopg.connect(dsn, autocommit=True, row_factory=dict_row) as connection:

        def run(query, *parameters):
            cursor = connection.execute(query, parameters or None)
            return None if cursor.description is None else cursor.fetchall()

        yield run


@pytest.fixture
def uroad(dsn):
    """Runs a command in this process, and checks its exit status."""

    def run(*arguments, status=0, stdin=None):
        result = CliRunner().invoke(main, list(map(str, arguments)), stdin, {"UROAD_DSN": dsn}, catch_exceptions=False)
        assert result.exit_code == status, result.output
        return result

    return run


@pytest.fixture
def load(db, tmp_path):
    """Makes a town the network, and returns it."""

    def load_town(town):
        db.load_network(town.write(tmp_path / "town"))
        return town

    return load_town


@pytest.fixture
def street(load):
    """Junctions A to H in a row, 1 km apart."""
    return load(STREET)


def pytest_collection_modifyitems(items):
    """The longest tests go first, so that no worker is left with them at the end."""
    items.sort(key=lambda item: item.path.name != "test_real_roads.py")
