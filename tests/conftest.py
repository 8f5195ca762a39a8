"""The fixtures that all tests share, and the option --quick.

Every database test runs on a real PostgreSQL. Each pytest process starts one server, and each test gets a new database
on it. Setting a database up takes seconds and copying one takes milliseconds, so the common starting points are built
once, as templates.

--quick does three things. It leaves out the tests that need real data or a browser, or are marked `kills` or `slow`.
Property tests try only their first few seeds (see tests/support/quick.py). And `jobs` defaults to 1.
"""

import itertools
import json
import os
import shutil
import tempfile
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager
from pathlib import Path

import psycopg
import pytest
from click.testing import CliRunner
from psycopg.conninfo import make_conninfo
from psycopg.rows import dict_row

import uroad_db
from tests.support import quick
from tests.support.gates import PATIENCE_S, Gate, wait_until
from tests.support.processes import Process
from tests.support.servers import POSTGIS_TEMPLATE, SharedServer, copy_server
from tests.support.service import query
from tests.support.towns import STREET
from uroad_db.cli import main
from uroad_db.database.cluster import Cluster

# --quick leaves out the tests that use one of these fixtures, or have one of these markers.
SLOW_FIXTURES = {"shared_data", "browser"}
SLOW_MARKERS = {"kills", "slow"}

_RAM_DISK = Path("/dev/shm")
_ROOM_FOR_SERVERS_BYTES = 6 * 2**30  # The test on Los Angeles needs 3 GB.
_login_numbers = itertools.count()


def pytest_addoption(parser):
    parser.addoption("--quick", action="store_true", help="Leave out the slow tests, and try fewer seeds.")


def pytest_configure(config):
    quick.is_on = config.getoption("quick")


def pytest_collection_modifyitems(config, items):
    if config.getoption("quick"):
        config.hook.pytest_deselected(items=[item for item in items if _is_slow(item)])
        items[:] = [item for item in items if not _is_slow(item)]
    # The longest tests go first, so that no worker is left with them at the end.
    items.sort(key=lambda item: item.path.name != "test_real_roads.py")


def _is_slow(item):
    markers = {marker.name for marker in item.iter_markers()}
    return bool(SLOW_FIXTURES.intersection(item.fixturenames) or SLOW_MARKERS & markers)


@pytest.fixture(scope="session", autouse=True)
def _away_from_real_databases(tmp_path_factory):
    """Keeps a command that is given no DSN away from the developer's own database and private cluster."""
    with pytest.MonkeyPatch.context() as patch:
        patch.delenv("UROAD_DSN", raising=False)
        patch.setenv("UROAD_HOME", str(tmp_path_factory.mktemp("unused-home")))
        yield
        Cluster().stop("immediate")


@pytest.fixture(scope="session", autouse=True)
def _one_job_when_quick():
    """Under --quick, uroad sees one core, so `jobs` defaults to 1. A second connection costs a third of a small run."""
    with pytest.MonkeyPatch.context() as patch:
        if quick.is_on:
            patch.setattr(os, "sched_getaffinity", lambda _: {0}, raising=False)
        yield


@pytest.fixture(scope="session")
def shared_data():
    """The folder of real roads and workloads, which is not in this repository."""
    if not os.environ.get("UROAD_TEST_DATA"):
        pytest.skip("UROAD_TEST_DATA does not name the folder of real roads and workloads")
    return Path(os.environ["UROAD_TEST_DATA"]).resolve()


# Servers


@pytest.fixture(scope="session")
def servers_folder():
    """A folder for the servers' files. It is in memory if there is room, which halves the cost of a new database."""
    has_room = os.access(_RAM_DISK, os.W_OK) and shutil.disk_usage(_RAM_DISK).free >= _ROOM_FOR_SERVERS_BYTES
    with tempfile.TemporaryDirectory(prefix="uroad-tests-", dir=_RAM_DISK if has_room else "/tmp") as folder:
        yield Path(folder)


@pytest.fixture(scope="session")
def blank_server(servers_folder):
    """A stopped server that has never been used. The others are copies of it, which saves running initdb for each."""
    server = Cluster(servers_folder / "blank")
    server.start()
    query(server.url(), "ALTER SYSTEM SET fsync = off")  # It matters only if the machine itself crashes.
    server.stop()
    return server


@pytest.fixture(scope="session")
def cluster(blank_server, servers_folder):
    """The server that tests share. One that stops its server, or needs it to have no roles, takes `new_server`."""
    server = SharedServer(copy_server(blank_server, servers_folder / "shared").home)
    try:
        server.set_up()
        yield server
    finally:
        server.stop("immediate")


@pytest.fixture
def server_home(servers_folder):
    """An empty folder for a server of this test's own. In tmp_path, initdb may wait seconds for the disk."""
    with tempfile.TemporaryDirectory(dir=servers_folder) as home:
        yield Path(home)


@pytest.fixture
def new_server(blank_server, server_home):
    """A running server for this test alone, with no roles and no schema."""
    server = copy_server(blank_server, server_home)
    server.start()
    yield server
    server.stop("immediate")


@pytest.fixture
def own_server(new_server, tmp_path):
    """A running server for this test alone, with the schema and the street."""
    with uroad_db.connect(new_server.url()) as client:
        client.init()
        client.load_network(STREET.write(tmp_path / "street"))
    return new_server


# Databases. A fixture named ..._template returns the name of a database that tests copy, and never connect to.


@pytest.fixture(scope="session")
def lasting_copy(cluster):
    """Copies a template for many tests to share. `with` gives the copy's name and a client on it."""

    @contextmanager
    def copy(template):
        name = cluster.copy_database(template)
        with uroad_db.connect(cluster.url(name)) as client:
            yield name, client

    return copy


@pytest.fixture(scope="session")
def schema_template(lasting_copy):
    with lasting_copy(POSTGIS_TEMPLATE) as (name, client):
        client.init()
    return name


@pytest.fixture(scope="session")
def street_template(lasting_copy, schema_template, tmp_path_factory):
    with lasting_copy(schema_template) as (name, client):
        client.load_network(STREET.write(tmp_path_factory.mktemp("street") / "town"))
    return name


@pytest.fixture
def new_database(cluster):
    """Copies a template and returns the copy's DSN. The copies are dropped after the test."""
    names = []

    def create(template="template0"):
        names.append(cluster.copy_database(template))
        return cluster.url(names[-1])

    yield create
    for name in names:
        cluster.drop_database(name)


@pytest.fixture
def postgis_dsn(new_database):
    """A database with the extensions and nothing of ours."""
    return new_database(POSTGIS_TEMPLATE)


@pytest.fixture
def template(request):
    """The name of the database of which `dsn` is a copy. A file may override this, if it does not use `street`."""
    return request.getfixturevalue("street_template" if "street" in request.fixturenames else "schema_template")


@pytest.fixture
def dsn(new_database, template):
    """The test's database, just as `uroad init` leaves it. If the test uses `street`, that is loaded already."""
    return new_database(template)


@pytest.fixture
def db(dsn):
    """The Python API on the test's database."""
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
    """Loads a town as the network, and returns it. Its files are in tmp_path / "town"."""

    def load_town(town):
        db.load_network(town.write(tmp_path / "town"))
        return town

    return load_town


@pytest.fixture
def street(dsn, tmp_path):
    """The network of `dsn`: junctions A to H in a row, 1 km apart. Its files are in tmp_path / "town"."""
    STREET.write(tmp_path / "town")
    return STREET


@pytest.fixture
def login(uroad, dsn):
    """Makes a login in a role, and returns its DSN."""

    def add(role):
        name = f"added_{role}_{next(_login_numbers)}"
        fields = json.loads(uroad("db", "add-user", name, "--role", role, "--format", "json").stdout)
        return make_conninfo(dsn, user=name, password=fields["password"])

    return add


# Work that goes on beside the test


@pytest.fixture
def threads():
    """A pool of threads for calls that may have to wait."""
    pool = ThreadPoolExecutor(8)
    yield pool
    pool.shutdown(wait=False)  # After a failure, a thread may still wait for something that a later fixture ends.


@pytest.fixture
def beside(threads, dsn):
    """Calls a method of a new client in another thread, and returns its future."""

    def call(method, *arguments, **options):
        with uroad_db.connect(dsn) as client:
            return getattr(client, method)(*arguments, **options)

    return lambda *arguments, **options: threads.submit(call, *arguments, **options)


@pytest.fixture
def changes(dsn):
    """Returns the messages on uroad_changes since it was last called."""
    with psycopg.connect(dsn, autocommit=True) as listener:
        listener.execute("LISTEN uroad_changes")
        heard = []
        listener.add_notify_handler(lambda notice: heard.append(notice.payload))

        def since():
            listener.execute("NOTIFY uroad_changes")  # Messages come in order, so this one comes last.
            wait_until(lambda: listener.execute("SELECT") and "" in heard)
            messages = [json.loads(payload) for payload in heard if payload]
            heard.clear()
            return messages

        yield since


@pytest.fixture
def gate():
    """Makes closed Gates, and opens them after the test."""
    gates = []

    def close_gate(*arguments):
        gates.append(Gate(*arguments))
        return gates[-1]

    yield close_gate
    for each in gates:
        each.open()


@pytest.fixture
def held_run(dsn, gate, beside):
    """Starts a run, and returns once it has chosen cars but not booked them. Call the result to let it finish."""

    def start(**options):
        stop = gate(dsn).on("AFTER INSERT ON uroad_private.candidate", when="nextval('public.arrivals') = 1")
        run = beside("match", **options)
        stop.reached()
        return lambda: stop.open() or run.result(PATIENCE_S)

    with psycopg.connect(dsn) as connection:
        connection.execute("CREATE SEQUENCE public.arrivals")
    return start


@pytest.fixture
def spawn(tmp_path):
    """Starts `uroad` as a Process. It takes most of a second, so use `uroad` unless the process is the point."""
    processes, numbers = [], itertools.count()

    def start(dsn, *arguments, **options):
        processes.append(Process(tmp_path / f"process-{next(numbers)}", arguments, UROAD_DSN=dsn, **options))
        return processes[-1]

    yield start
    for process in processes:
        process.kill()
