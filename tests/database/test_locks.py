"""A login that only reads holds up nobody."""

import psycopg
import pytest

from tests.support.gates import PATIENCE_S, blocked, wait_until
from tests.support.service import booked, driver, rider, run_statuses
from uroad_db.database.session import Database
from uroad_db.requests.erase import erase

ADVISORY_KEYS = "SELECT classid::int, objid::int FROM pg_locks WHERE locktype = 'advisory' AND classid <> 77"


@pytest.fixture
def analyst(login):
    with psycopg.connect(login("analyst"), autocommit=True) as connection:
        yield connection


def test_an_analyst_who_takes_every_lock_within_reach_holds_up_nobody(
    street, dsn, sql, analyst, beside, threads, tmp_path
):
    analyst.execute(  # The keys of release 0.1.0.
        "SELECT pg_advisory_lock(class, n) FROM generate_series(1431457000, 1431457001) class, generate_series(0, 9) n"
    )
    beside("init").result(PATIENCE_S)
    with Database(dsn) as database, database.holding_network():
        database.execute("SELECT hold_run(1)")
        seen_keys = analyst.execute(f"{ADVISORY_KEYS} AND pid <> pg_backend_pid()").fetchall()
    assert len(seen_keys) == 3
    for key in seen_keys:
        analyst.execute("SELECT pg_advisory_lock(%s::int, %s::int)", key)
    analyst.execute("BEGIN")
    for view in sql("SELECT viewname FROM pg_views WHERE schemaname = 'uroad'"):
        analyst.execute(f"LOCK uroad.{view['viewname']} IN ACCESS SHARE MODE")

    beside("load_network", street.write(tmp_path / "again")).result(PATIENCE_S)
    beside("add_drivers", [driver("d")]).result(PATIENCE_S)
    beside("add_riders", [rider("r"), rider("far", "HA")]).result(PATIENCE_S)
    beside("match").result(PATIENCE_S)
    with Database(dsn) as database:
        threads.submit(erase, database, drivers=[], riders=["far"], people=[]).result(PATIENCE_S)

    assert booked(dsn) == [("r", "d")]


def test_a_login_that_may_read_every_schema_holds_up_no_booking(street, dsn, sql, analyst, beside):
    sql(f"GRANT pg_read_all_data TO {analyst.info.user}")
    analyst.execute("BEGIN")
    for lock in ("bookings_lock", "imports_lock"):  # Preparing takes the statement's locks, and checks no rights.
        analyst.execute(f"PREPARE {lock} AS SELECT FROM uroad_private.{lock} FOR UPDATE")
    assert len(sql("SELECT FROM pg_locks WHERE pid = %s AND mode = 'RowShareLock'", analyst.info.backend_pid)) == 2

    beside("add_drivers", [driver("d")]).result(PATIENCE_S)
    beside("add_riders", [rider("r")]).result(PATIENCE_S)
    beside("match").result(PATIENCE_S)

    assert booked(dsn) == [("r", "d")]


def test_an_analyst_is_refused_any_stronger_lock(analyst):
    analyst.execute("CREATE TEMPORARY VIEW mine AS TABLE uroad.riders")
    for attempt in (
        "LOCK uroad.riders IN SHARE MODE",
        "LOCK mine",
        "SELECT FROM uroad.runs FOR SHARE",
        "LOCK uroad_private.bookings_lock IN ACCESS SHARE MODE",
        "SELECT uroad_private.hold_network()",
    ):
        with pytest.raises(psycopg.errors.InsufficientPrivilege), analyst.transaction():
            analyst.execute(attempt)


@pytest.mark.kills
def test_an_analyst_who_queues_for_a_runs_keys_neither_keeps_it_alive_nor_stalls_a_load(
    street, db, dsn, sql, login, gate, spawn, beside, threads, tmp_path
):
    db.add_drivers([driver("d")])
    db.add_riders([rider("r")])
    search = gate(dsn).in_pgrouting()
    run = spawn(dsn, "match")
    search.reached()
    analyst_dsn, keys = login("analyst"), sql(ADVISORY_KEYS)
    analysts = [psycopg.connect(analyst_dsn, autocommit=True) for _ in keys]
    waiters = blocked(sql)
    taken = [
        threads.submit(analyst.execute, "SELECT pg_advisory_lock(%(classid)s::int, %(objid)s::int)", key)
        for analyst, key in zip(analysts, keys, strict=True)
    ]
    wait_until(lambda: blocked(sql) == waiters + 3)
    load = beside("load_network", street.write(tmp_path / "again"))
    wait_until(lambda: blocked(sql) == waiters + 4)
    assert run_statuses(dsn) == ["running"]

    run.kill()
    search.open()

    assert all(lock.result(PATIENCE_S) for lock in taken) and load.result(PATIENCE_S)
    assert run_statuses(dsn) == ["failed"]
    for analyst in analysts:
        analyst.close()


def test_a_holder_can_hold_again_while_a_load_waits(street, dsn, sql, beside, tmp_path):
    with Database(dsn) as database, database.holding_network() as outer:
        load = beside("load_network", street.write(tmp_path / "again"))
        wait_until(lambda: blocked(sql))
        with database.holding_network() as inner:
            assert inner == outer
        assert len(sql(f"{ADVISORY_KEYS} AND mode = 'ExclusiveLock'")) == 2 and not load.done()
    load.result(PATIENCE_S)
