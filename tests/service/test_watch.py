"""`uroad watch`: when it makes a run, and what it survives."""

import json
import re
import signal
from datetime import timedelta

import pytest

import uroad_db
from tests.support.gates import wait_until
from tests.support.service import SOON, booked, driver, insertion, query, rider, run_statuses
from tests.support.towns import draw
from uroad_db.database.session import Database
from uroad_db.matching.watch import Watcher

WATCH = ("watch", "--interval", 0.05)


@pytest.fixture
def watcher(dsn, street):
    with Database(dsn) as database:
        yield Watcher(database)


def test_a_round_runs_only_when_something_could_give_a_new_candidate(watcher, db, sql, uroad):
    def round_after(change):
        change()
        run = watcher.run_if_changed()
        assert watcher.run_if_changed() is None
        return run and run.matched

    assert round_after(lambda: None) is None
    assert round_after(lambda: db.add_drivers([driver("d"), driver("e", "HG", 0, 1)])) == 0
    assert round_after(lambda: sql(*insertion(rider("r", "BC", 0, 600, 0.5)))) == 0
    assert round_after(lambda: db.cancel_driver("e")) is None
    assert round_after(lambda: uroad("config", "set", "rate_per_km", 0.5)) == 1
    assert round_after(lambda: db.add_drivers([driver("f")])) == 0
    assert round_after(lambda: db.decline(1)) == 1
    assert round_after(lambda: db.add_riders([rider("next week", start=SOON + timedelta(days=7))])) is None
    assert round_after(lambda: db.add_drivers([driver("then", start=SOON + timedelta(days=7))])) is None
    assert round_after(lambda: uroad("config", "set", "horizon_hours", 200)) == 1


def test_a_request_committed_after_a_later_one_is_not_missed(watcher, db, sql):
    sql("BEGIN")
    sql(*insertion(rider("slow")))
    db.add_drivers([driver("d")])
    assert watcher.run_if_changed().riders == 0
    sql("COMMIT")

    assert watcher.run_if_changed().matched == 1


def test_the_index_is_read_once_for_each_network(watcher, db, sql, load):
    def next_router(name):
        db.add_drivers([driver(name)], measure=False)
        return watcher.run_if_changed().router

    assert next_router("a") == "pgrouting"
    db.build_index()
    assert next_router("b") == "index"
    sql("DELETE FROM uroad_private.distance_index")
    assert next_router("c") == "index"
    load(draw("A---B---C---D---E---F---G---H", AB=1500))
    assert next_router("d") == "pgrouting"
    assert sql("SELECT DISTINCT trip_m FROM uroad.drivers") == [{"trip_m": 7500}]


@pytest.mark.kills
def test_watch_waits_for_a_network_logs_each_run_and_notices_a_new_network(db, dsn, load, spawn):
    watch = spawn(dsn, *WATCH)
    watch.says("No road network is loaded yet")
    load(draw("A---B---C---D---E---F---G---H", BC=1500))
    watch.says("Working again.")
    query(dsn, *insertion(driver("d")))
    watch.says("run 1:")
    query(dsn, *insertion(rider("r", "BC", 0, 600, 1)))
    watch.says("run 2:")
    load(draw("A---B---C---D---E---F---G---H"))
    watch.says("run 3:")

    watch.send(signal.SIGTERM).ends()

    assert booked(dsn) == [("r", "d")]
    *_, last = lines = watch.stdout.splitlines()
    assert len(lines) == 3
    assert re.fullmatch(r"\S+ \S+ run 3: 1 rider, 1 driver, 1 candidate, 1 matched, [\d.]+ s, pgrouting", last)
    assert watch.stderr.count("No road network") == 1
    assert watch.stderr.endswith("Stopped.\n")


@pytest.mark.kills
def test_watch_survives_restarts_between_runs_and_within_one(own_server, gate, spawn):
    dsn = own_server.url()
    watch = spawn(dsn, *WATCH, "--format", "json")
    query(dsn, *insertion(driver("d")))
    watch.says("run_id")
    own_server.stop()
    watch.says("Still watching.")
    own_server.start()
    watch.says("Working again.")

    stop = gate(dsn).before_commit_of_run()
    query(dsn, *insertion(rider("r")))
    stop.reached()
    own_server.stop("immediate")
    own_server.start()
    wait_until(lambda: booked(dsn))

    watch.send(signal.SIGTERM).ends()
    assert run_statuses(dsn)[-2:] == ["failed", "done"]
    assert json.loads(watch.stdout.splitlines()[-1])["matched"] == 1


@pytest.mark.kills
@pytest.mark.parametrize("run_can_finish", [True, False])
def test_sigterm_lets_a_run_finish_or_else_interrupts_it(run_can_finish, db, dsn, street, gate, spawn):
    db.add_drivers([driver("d")])
    db.add_riders([rider("r")])
    stop = gate(dsn).before_commit_of_run()
    watch = spawn(dsn, "watch")
    stop.reached()

    watch.send(signal.SIGTERM)
    if run_can_finish:
        stop.open()
    watch.ends()

    assert (run_statuses(dsn), booked(dsn)) == ((["done"], [("r", "d")]) if run_can_finish else (["failed"], []))


def test_watch_purges_old_runs_even_while_its_own_runs_fail(db, dsn, sql, street, spawn, uroad):
    db.add_drivers([driver("d"), driver("e")])
    db.add_riders([rider("r")])
    for _ in range(2):
        db.match(dry_run=True)
    sql("UPDATE uroad_private.run SET started_at = now() - interval '8 days' WHERE run_id = 1")
    uroad("config", "set", "max_candidates", 1)

    watch = spawn(dsn, *WATCH)
    wait_until(lambda: run_statuses(dsn).count("failed") >= 2)

    assert sql("SELECT DISTINCT run_id FROM uroad.candidates") == [{"run_id": 2}]
    uroad("config", "set", "max_candidates", 2)
    watch.says("1 matched")
    assert watch.stderr.count("more than 1 candidates") == 1


def test_watch_ends_when_the_schema_is_upgraded_under_it(dsn, sql, street, spawn):
    watch = spawn(dsn, *WATCH)
    with uroad_db.connect(dsn) as client:
        client.add_drivers([driver("d")])
    watch.says("run 1:")

    sql("UPDATE uroad_private.alembic_version SET version_num = '9999'")

    assert "newer than this uroad" in watch.ends(1).stderr
