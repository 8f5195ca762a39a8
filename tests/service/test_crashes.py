"""Each long step is cut off just before it would commit. It leaves nothing, and works the next time."""

import signal

import pytest

import uroad_db
from tests.support.gates import wait_until
from tests.support.service import SOON, booked, driver, our_sessions, public_rows, query, rider, run_statuses
from tests.support.towns import Town, draw, lon_lat, write_requests
from uroad_db.routing.pgrouting import PgRouter

pytestmark = pytest.mark.kills

STEPS = ["import", "index", "run", "load"]
LAST_WRITES = {
    "load": ("AFTER INSERT ON uroad_private.request",),  # It snaps the open requests again.
    "import": ("AFTER INSERT ON uroad_private.request FOR EACH ROW", "NEW.request_id = 'last'"),
    "index": ("AFTER INSERT ON uroad_private.distance_index",),
    "run": ("AFTER UPDATE ON uroad_private.run FOR EACH ROW", "NEW.status = 'done'"),
}
CHANGED_VIEW = {"load": "road_lines", "import": "drivers", "index": "networks", "run": "matches"}


@pytest.fixture
def commands(tmp_path):
    drivers = write_requests(tmp_path / "drivers.csv", [driver("new"), driver("d", "AG"), driver("last")])
    return {
        "load": ["network", "load", draw("A---B---C---D---E---F---G---H---I").write(tmp_path / "longer")],
        "import": ["drivers", "import", drivers],
        "index": ["network", "index"],
        "run": ["match"],
    }


def add_pair(dsn):
    with uroad_db.connect(dsn) as client:
        client.add_drivers([driver("d")])
        client.add_riders([rider("r")])


@pytest.mark.parametrize("step", STEPS)
@pytest.mark.parametrize(("number", "status"), [(signal.SIGKILL, -9), (signal.SIGINT, 1)], ids=["kill", "ctrl-c"])
def test_a_step_whose_process_ends(step, number, status, db, dsn, street, commands, gate, spawn, uroad):
    add_pair(dsn)
    db.close()
    before = public_rows(dsn)
    stop = gate(dsn).on(*LAST_WRITES[step])
    process = spawn(dsn, *commands[step])
    stop.reached()

    process.send(number).ends(status)
    wait_until(lambda: not our_sessions(dsn))  # With the gate still shut: the server gave up the query.

    assert public_rows(dsn) | {"runs": []} == before
    assert run_statuses(dsn) == ["failed"] * (step == "run")
    stop.open()
    uroad(*commands[step])
    assert public_rows(dsn)[CHANGED_VIEW[step]] != before[CHANGED_VIEW[step]]


def test_every_step_whose_server_stops_at_once(own_server, commands, gate, spawn, uroad):
    dsn = own_server.url()
    add_pair(dsn)
    for step in STEPS:
        before = public_rows(dsn)
        stop = gate(dsn).on(*LAST_WRITES[step])
        process = spawn(dsn, *commands[step])
        stop.reached()

        own_server.stop("immediate")

        assert "connection to PostgreSQL was lost" in process.ends(1).stderr
        own_server.start()
        assert public_rows(dsn) | {"runs": before["runs"]} == before
        uroad(*commands[step], "--dsn", dsn)
        assert public_rows(dsn)[CHANGED_VIEW[step]] != before[CHANGED_VIEW[step]]
    assert run_statuses(dsn) == ["failed", "done"]
    assert "ended before it finished" in query(dsn, "SELECT error FROM uroad.runs WHERE status = 'failed'")[0]["error"]


@pytest.mark.parametrize(("number", "status"), [(signal.SIGKILL, -9), (signal.SIGINT, 1)], ids=["kill", "ctrl-c"])
def test_the_queries_of_every_worker_end_with_the_process(number, status, db, dsn, street, gate, spawn):
    db.add_drivers([driver("d")])
    db.add_riders([rider("r"), rider("s")])
    db.close()
    stop = gate(dsn).in_pgrouting()
    process = spawn(dsn, "match", "--jobs", 2)
    stop.reached(2)
    assert run_statuses(dsn) == ["running"]

    process.send(number).ends(status)
    wait_until(lambda: not our_sessions(dsn))

    [run] = query(dsn, "SELECT status, error FROM uroad.runs")
    assert run == {"status": "failed", "error": "Interrupted." if number == signal.SIGINT else None}


@pytest.mark.parametrize("resumed_by", ["import", "match"])
def test_trips_left_unmeasured_by_a_killed_import_are_resumed(resumed_by, db, dsn, load, gate, spawn, uroad, tmp_path):
    count = 2 * PgRouter.searches_per_batch
    # Trips from one junction would share a search, and so a batch.
    junctions = {n: lon_lat(100 * n, 0) for n in range(count + 7)}
    town = load(Town(junctions, [(n - 1, n, 100, False, "residential") for n in junctions if n]))
    db.add_riders([town.rider("r", (1, 2), start=SOON)])
    file = write_requests(
        tmp_path / "drivers.csv", [town.driver(f"d{n}", (n, n + 7), start=SOON) for n in range(count)]
    )
    stop = gate(dsn).on("AFTER UPDATE OF trip_cm ON uroad_private.request", when="nextval('public.batches') > 1")
    query(dsn, "CREATE SEQUENCE public.batches")
    process = spawn(dsn, "drivers", "import", file)
    stop.reached()
    process.kill()
    wait_until(lambda: not stop.waiting())
    stop.open()

    trips = [row["trip_m"] for row in query(dsn, "SELECT trip_m FROM uroad.drivers")]
    assert (len(trips), set(trips)) == (count, {None, 700})
    uroad("drivers", "import", file) if resumed_by == "import" else uroad("match")
    assert query(dsn, "SELECT DISTINCT trip_m FROM uroad.drivers") == [{"trip_m": 700}]
    assert len(booked(dsn)) == (resumed_by == "match")
