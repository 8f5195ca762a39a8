"""Ctrl-C ends a command with one word, wherever it finds it, and leaves nothing behind."""

import os
import signal

import psycopg
import pytest

from tests.support.gates import wait_until
from tests.support.service import driver, our_sessions, public_rows, rider
from tests.support.staff import commuter
from tests.support.towns import write_requests
from uroad_db import UroadError


@pytest.mark.kills
@pytest.mark.parametrize(
    ("command", "statement"),
    [
        ("drivers import", "COPY staged"),
        ("drivers import", "CREATE INDEX ON staged"),
        ("commuters import", "COPY staged_commuter"),
        ("commuters import", "INSERT INTO commuter"),
        ("traffic import", "store_traffic"),
        ("network load", "COPY road"),
        ("network load", "INSERT INTO"),
        ("match", "COPY run_stage"),
        ("commuters list", "uroad.commuters"),
    ],
)
def test_a_command_that_has_just_sent_a_statement(command, statement, db, dsn, street, spawn, tmp_path):
    files = {
        "drivers import": [write_requests(tmp_path / "drivers.csv", [driver("new")])],
        "commuters import": [write_requests(tmp_path / "staff.csv", [commuter("ann")])],
        "traffic import": [write_requests(tmp_path / "traffic.csv", [{"hour": 7, "percent": 50}])],
        "network load": [tmp_path / "town"],
    }
    db.add_drivers([driver("d")])
    db.add_riders([rider("r")])
    db.close()
    before = public_rows(dsn)

    arguments = [*command.split(), *files.get(command, [])]
    process = spawn(dsn, *arguments, module="tests.support.interrupted_command", INTERRUPT_AT=statement).ends(1)

    assert process.stderr.split() == ["Aborted!"]
    wait_until(lambda: not our_sessions(dsn))
    assert public_rows(dsn) | {"runs": []} == before


@pytest.mark.kills
def test_a_copy_that_the_server_holds_up(db, dsn, street, spawn, gate, tmp_path):
    db.close()
    stop = gate(dsn).on("AFTER INSERT ON uroad_private.road")
    process = spawn(dsn, "network", "load", tmp_path / "town", "--timezone", "UTC")
    stop.reached()

    assert process.send(signal.SIGINT).ends(1).stderr.split() == ["Aborted!"]


@pytest.mark.parametrize("statement", [b"COPY staged", b"hold_network", b"current_network"])
def test_a_program_that_catches_the_interrupt_can_go_on(db, street, monkeypatch, caplog, statement):
    send = psycopg.Cursor._execute_send

    def interrupted(cursor, query, **options):
        send(cursor, query, **options)
        if statement in query.query:
            raise KeyboardInterrupt

    with monkeypatch.context() as patch:
        patch.setattr(psycopg.Cursor, "_execute_send", interrupted)
        with pytest.raises(KeyboardInterrupt):
            db.add_drivers([driver("d")])

    assert db.add_drivers([driver("d")]).added == 1
    assert caplog.messages == []


def test_an_error_while_a_program_handles_its_own_interrupt_is_still_an_error(db, street):
    try:
        raise KeyboardInterrupt
    except KeyboardInterrupt:
        with pytest.raises(UroadError, match="nobody"):
            db.cancel_rider("nobody")


@pytest.mark.kills
def test_a_second_interrupt_while_the_server_does_not_answer(db, dsn, street, spawn, gate, tmp_path):
    stop = gate(dsn).on("AFTER INSERT ON uroad_private.request")
    process = spawn(dsn, "drivers", "import", write_requests(tmp_path / "drivers.csv", [driver("d")]))
    stop.reached()
    [backend] = stop.waiting()
    os.kill(backend, signal.SIGSTOP)
    try:
        wait_until(lambda: process.stderr or not process.send(signal.SIGINT).running, pause_s=1)
    finally:
        os.kill(backend, signal.SIGCONT)

    assert process.ends(1).stderr.split() == ["Aborted!"]
