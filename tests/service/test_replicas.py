"""`--replica` on two real hot standbys. Whatever happens to them, the answer is that of one server."""

import json
import os
import random
import signal
import tempfile
from contextlib import contextmanager
from pathlib import Path

import pytest

import uroad_db
from tests.support.gates import PATIENCE_S, Gate, wait_until
from tests.support.servers import admit_standbys, catch_up, copy_server, make_standby
from tests.support.service import SOON, booked, query
from tests.support.towns import random_requests, random_town
from uroad_db.database import workers

pytestmark = pytest.mark.slow  # Every test here needs the three servers.

GATE = 1000


class Fleet:
    """A primary and its standbys. The fixture adds `answer`: the candidates that the primary finds alone."""

    def __init__(self, primary):
        self.primary = primary
        self.standbys = []

    def match(self, *, on=(0, 1), jobs=1):
        with uroad_db.connect(self.primary.url()) as client:
            run = client.match(dry_run=True, router="pgrouting", jobs=jobs, replicas=[self.url(n) for n in on])
            unnumbered = {"run_id": 0, "candidate_key": 0}
            return run.batches, [row | unnumbered for row in client.candidates(run.run_id)]

    def url(self, number):
        return self.standbys[number].url()


@pytest.fixture(scope="module")
def servers(blank_server, servers_folder):
    folder = Path(tempfile.mkdtemp(dir=servers_folder))
    fleet, rng = Fleet(copy_server(blank_server, folder / "primary")), random.Random(1)
    try:
        fleet.primary.start()
        admit_standbys(fleet.primary)
        town = random_town(rng)
        drivers, riders = random_requests(rng, town, drivers=150, riders=24, start=SOON)
        with uroad_db.connect(fleet.primary.url()) as client:
            client.init()
            client.load_network(town.write(folder / "town"))
            client.build_index()
            client.add_drivers(drivers)
            client.add_riders(riders)
        query(fleet.primary.url(), "CREATE TABLE public.contested ()")
        Gate(fleet.primary.url(), GATE).in_pgrouting(first="PERFORM FROM public.contested;").open()
        fleet.answer = fleet.match(on=())[1]
        assert len(fleet.answer) > 50
        fleet.standbys = [make_standby(fleet.primary, folder / f"standby-{number}") for number in range(2)]
        yield fleet
    finally:
        for server in (*fleet.standbys, fleet.primary):
            server.stop("immediate")


@pytest.fixture
def fleet(servers, monkeypatch):
    monkeypatch.setattr(workers, "REPLAY_PATIENCE_S", PATIENCE_S)  # A busy test machine is no lagging replica.
    for standby in servers.standbys:
        standby.start()
        query(standby.url(), "SELECT pg_wal_replay_resume()")
        catch_up(servers.primary, standby)
    return servers


@pytest.fixture
def both_searching(fleet, gate, threads):
    """Starts a run, and returns it with the standbys' gates once each standby is inside a batch."""

    def start(jobs=1):
        gates = [gate(fleet.url(number), GATE) for number in range(2)]
        run = threads.submit(fleet.match, jobs=jobs)
        for each in gates:
            each.reached(jobs)
        return run, gates

    return start


@contextmanager
def frozen(standby):
    """Freezes a standby, so that it answers nothing, not even a request to cancel, and closes no connection."""
    pids = [int((standby.data / "postmaster.pid").read_text().split()[0])]
    pids += [
        row["pid"] for row in query(standby.url(), "SELECT pid FROM pg_stat_activity WHERE application_name = 'uroad'")
    ]
    try:
        for pid in pids:
            os.kill(pid, signal.SIGSTOP)
        yield
    finally:
        for pid in pids:
            os.kill(pid, signal.SIGCONT)


def test_two_standbys_share_the_search(fleet, both_searching):
    run, gates = both_searching(jobs=2)
    for each in gates:
        each.open()

    assert run.result(PATIENCE_S) == ({"replica 1": 2, "replica 2": 2}, fleet.answer)


@pytest.mark.kills
def test_the_batch_of_a_standby_that_dies_goes_to_the_other(fleet, both_searching, caplog):
    run, gates = both_searching()
    fleet.standbys[0].stop("immediate")
    gates[1].open()

    assert run.result(PATIENCE_S) == ({"replica 2": 2}, fleet.answer)
    assert "Going on without replica 1" in caplog.text


@pytest.mark.kills
def test_the_primary_finishes_when_no_standby_is_left(fleet, both_searching):
    run, _ = both_searching()
    for standby in fleet.standbys:
        standby.stop("immediate")

    assert run.result(PATIENCE_S) == ({"primary": 2}, fleet.answer)


def test_a_batch_cancelled_by_a_conflict_with_recovery_is_redone(fleet, gate, threads, caplog):
    stop = gate(fleet.url(0), GATE)
    run = threads.submit(fleet.match, on=[0])
    stop.reached()

    query(fleet.primary.url(), "TRUNCATE public.contested")

    assert run.result(PATIENCE_S) == ({"primary": 1}, fleet.answer)
    assert "conflict with recovery" in caplog.text


def test_a_lagging_standby_is_used_only_once_it_has_caught_up(fleet, threads, monkeypatch, caplog):
    query(fleet.url(0), "SELECT pg_wal_replay_pause()")
    wait_until(lambda: query(fleet.url(0), "SELECT 1 WHERE pg_get_wal_replay_pause_state() = 'paused'"))
    assert fleet.match() == ({"replica 2": 2}, fleet.answer)

    with monkeypatch.context() as patch:
        patch.setattr(workers, "REPLAY_PATIENCE_S", 0.1)
        assert fleet.match(on=[0]) == ({"primary": 1}, fleet.answer)
    assert "has not replayed this run" in caplog.text

    run = threads.submit(fleet.match, on=[0])
    wait_until(lambda: query(fleet.primary.url(), "SELECT 1 FROM uroad.runs WHERE status = 'running'"))
    query(fleet.url(0), "SELECT pg_wal_replay_resume()")
    assert run.result(PATIENCE_S) == ({"replica 1": 1}, fleet.answer)


@pytest.mark.kills
def test_the_batch_of_a_standby_that_hangs_is_redone(fleet, both_searching, gate, monkeypatch, caplog):
    monkeypatch.setattr(workers, "SILENCE_PATIENCE_S", 0.5)
    primary_gate = gate(fleet.primary.url(), GATE)
    run, gates = both_searching()
    with frozen(fleet.standbys[0]):
        primary_gate.reached()
        gates[1].open()
        primary_gate.open()
        batches, answer = run.result(PATIENCE_S)

    assert answer == fleet.answer
    assert "primary" in batches and "replica 1" not in batches
    assert "not answering" in caplog.text


def test_a_standby_that_fails_one_batch_and_hangs_in_another_cannot_stall_the_run(fleet, gate, threads):
    stop = gate(fleet.url(0), GATE)
    run = threads.submit(fleet.match, on=[0], jobs=2)
    stop.reached(2)

    query(fleet.url(0), "SELECT pg_cancel_backend(%s)", stop.waiting()[0])

    assert run.result(PATIENCE_S) == ({"primary": 2}, fleet.answer)


@pytest.mark.parametrize("command", ["match", pytest.param("watch", marks=pytest.mark.kills)])
def test_the_commands_search_on_standbys_and_book_on_the_primary(fleet, spawn, command):
    dsn = fleet.primary.url()
    process = spawn(dsn, command, "--replica", fleet.url(0), "--replica", fleet.url(1), "--format", "json")
    process.says("batches")
    if command == "watch":
        process.send(signal.SIGTERM)
    process.ends()
    pairs = booked(dsn)
    # Puts the pool back for the other tests, which no public function would.
    for table in ("route", "booking", "car", "engagement"):
        query(dsn, f"DELETE FROM uroad_private.{table}")
    query(dsn, "UPDATE uroad_private.request SET state = 'open'")

    assert pairs == sorted((row["rider_id"], row["driver_id"]) for row in fleet.answer if row["chosen"])
    assert set(json.loads(process.stdout)["batches"]) <= {"replica 1", "replica 2"}
