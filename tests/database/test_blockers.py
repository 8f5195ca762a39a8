"""A command that waits for a lock says who holds it, and `uroad doctor` finds them too."""

import re

import psycopg
import pytest

from tests.support.gates import PATIENCE_S, blocked, wait_until
from tests.support.service import driver, insertion, query, rider
from uroad_db.database import blockers
from uroad_db.database.session import Database


@pytest.fixture(autouse=True)
def _little_patience(monkeypatch):
    monkeypatch.setattr(blockers, "PATIENCE_S", 0.3)


@pytest.fixture
def forgotten(street, db, login):
    """An application's transaction that has cancelled a rider and never commits."""
    db.add_drivers([driver("d")])
    db.add_riders([rider("r"), rider("leaver")])
    with psycopg.connect(login("intake"), application_name="shop") as application:
        application.execute("SELECT uroad.cancel_rider('leaver')")
        yield application


def naming(connection, age=r"idle in transaction for \d+ s"):
    """A pattern for the message that names this connection as the blocker."""
    return re.compile(rf"process {connection.info.backend_pid} \(login {connection.info.user}\b.*?\), {age}\.")


@pytest.mark.parametrize(
    ("method", "arguments"),
    [
        ("match", []),
        ("cancel_driver", ["d"]),
        ("add_riders", [[rider("r", "BD")]]),
        ("add_riders", [[rider("leaver", "BD")]]),
        ("init", []),
    ],
)
def test_a_program_that_waits_logs_the_blocker_once(forgotten, beside, caplog, method, arguments):
    waiting = beside(method, *arguments)

    wait_until(lambda: naming(forgotten).search(caplog.text))

    forgotten.rollback()
    waiting.result(PATIENCE_S)
    assert caplog.text.count(f"pg_terminate_backend({forgotten.info.backend_pid})") == 1


def test_watch_names_the_blocker_and_goes_on_when_it_is_ended_as_advised(forgotten, dsn, sql, spawn):
    watch = spawn(dsn, "watch")
    watch.says("ends it")
    assert naming(forgotten).search(watch.stderr)

    sql(re.search("`(SELECT .*)`", watch.stderr)[1])

    watch.says("1 matched")
    forgotten.close()


def test_the_head_of_the_queue_is_named_and_not_those_in_it(forgotten, sql, street, beside, caplog, tmp_path):
    run = beside("match")
    wait_until(lambda: blocked(sql) == 1)
    load = beside("load_network", street.write(tmp_path / "again"))

    wait_until(lambda: len(naming(forgotten).findall(caplog.text)) == 2)

    assert caplog.text.count("Waiting for a lock") == 2
    forgotten.rollback()
    assert run.result(PATIENCE_S).matched == 1 and load.result(PATIENCE_S)


def test_a_login_from_which_the_age_is_hidden_gives_a_lower_bound(forgotten, login, spawn):
    cancel = spawn(login("intake"), "drivers", "cancel", "d")

    cancel.says("ends it")

    assert naming(forgotten, r"in a transaction for at least \d+ s").search(cancel.stderr)
    forgotten.rollback()
    cancel.ends()


def test_the_doctor_finds_a_forgotten_transaction_before_anybody_waits(forgotten, uroad, login):
    assert naming(forgotten).search(uroad("doctor", "--format", "csv", status=1).stdout)
    assert str(forgotten.info.backend_pid) in uroad("doctor", "--dsn", login("analyst"), status=1).stdout
    forgotten.rollback()
    assert "locks,ok" in uroad("doctor", "--format", "csv").stdout


def test_the_doctor_finds_whoever_blocks_another(street, dsn, sql, uroad, threads):
    with psycopg.connect(dsn) as first:
        text, *values = insertion(rider("r"))
        first.execute(text, values)
        assert "locks,ok" in uroad("doctor", "--format", "csv").stdout
        second = threads.submit(query, dsn, text, *values)
        wait_until(lambda: blocked(sql))

        assert naming(first).search(uroad("doctor", "--format", "csv", status=1).stdout)
    second.result(PATIENCE_S)


def test_slow_work_that_waits_for_nobody_says_nothing(dsn, caplog):
    with Database(dsn) as database:
        database.execute("SELECT pg_sleep(1.5)")
    assert caplog.text == ""
