"""Upgrading a database in use. The next release is a changed copy of this one."""

import shutil
from pathlib import Path

import psycopg
import pytest

import uroad_db
from tests.support.filled import fill
from tests.support.gates import PATIENCE_S, blocked, wait_until
from tests.support.service import driver, insertion, public_rows, query, statuses
from uroad_db.database.statements import shipped_folder
from uroad_db.database.version import revisions

NEXT_MIGRATION = f"""
from alembic import op

revision, down_revision = "9000", "{revisions()[-1]}"

def upgrade():
    op.execute("ALTER TABLE request ADD luggage int")
"""


@pytest.fixture
def next_release(tmp_path):
    """A folder in which `python -m uroad_db` is uroad 999.0, which has one more function."""
    folder = tmp_path / "next"
    for part in (Path(uroad_db.__file__).parent, shipped_folder("sql"), shipped_folder("migrations")):
        shutil.copytree(part, folder / part.name)
    (folder / "uroad_db-999.0.dist-info").mkdir()
    (folder / "uroad_db-999.0.dist-info" / "METADATA").write_text("Name: uroad-db\nVersion: 999.0\n")
    (folder / "sql/schema/99_more.sql").write_text("CREATE OR REPLACE FUNCTION uroad.luggage() RETURNS int RETURN 1;")
    return folder


def add_migration(release):
    (release / "migrations/versions/9000_luggage.py").write_text(NEXT_MIGRATION)


def add_obsolete_function(sql):
    """Adds a function that an earlier release could have installed, and that this one no longer has."""
    sql("CREATE FUNCTION uroad_private.retired(int) RETURNS int RETURN 1")
    sql("UPDATE uroad_private.installation SET routines = routines || 'uroad_private.retired(integer)'::text")


@pytest.mark.slow
def test_an_upgrade_keeps_the_data_and_users_own_views_functions_and_grants(dsn, sql, next_release, spawn, tmp_path):
    fill(dsn, tmp_path)
    add_obsolete_function(sql)
    for view in public_rows(dsn):
        sql(f"CREATE VIEW uroad.my_{view} AS TABLE uroad.{view}")
    sql("CREATE MATERIALIZED VIEW public.mine AS SELECT * FROM uroad.rider_result('waits')")
    sql("CREATE FUNCTION uroad.decline(text) RETURNS int RETURN 2")
    sql("GRANT SELECT ON uroad.matches TO pg_monitor; GRANT EXECUTE ON FUNCTION uroad.cancel_rider TO pg_monitor")
    before = public_rows(dsn)
    add_migration(next_release)
    assert "Upgrade it with `uroad init`" in spawn(dsn, "status", cwd=next_release).ends(1).stderr

    spawn(dsn, "init", cwd=next_release).ends()

    assert public_rows(dsn) == before
    [found] = sql(
        "SELECT uroad.luggage(), uroad.decline('mine'::text), to_regproc('uroad_private.retired'), "
        "(SELECT status FROM public.mine), has_table_privilege('pg_monitor', 'uroad.matches', 'SELECT'), "
        "has_function_privilege('pg_monitor', 'uroad.cancel_rider(text)', 'EXECUTE')"
    )
    assert list(found.values()) == [1, 2, None, "open", True, True]


@pytest.mark.parametrize("with_migration", [True, False])
def test_an_older_uroad_refuses_a_newer_schema(dsn, sql, next_release, spawn, uroad, with_migration):
    if with_migration:
        add_migration(next_release)
    spawn(dsn, "init", cwd=next_release).ends()

    for command in ("status", "match", "init"):
        refusal = uroad(command, status=1).stderr
        assert "newer than this uroad" in refusal and "Upgrade uroad" in refusal
    assert sql("SELECT uroad.luggage()") == [{"luggage": 1}]


def test_an_upgrade_that_cannot_finish_changes_nothing(dsn, sql, next_release, spawn, uroad):
    add_obsolete_function(sql)
    sql("CREATE VIEW public.nosy AS SELECT uroad_private.retired(1)")
    add_migration(next_release)

    refusal = spawn(dsn, "init", cwd=next_release).ends(1).stderr

    assert "Nothing was upgraded" in refusal and "nosy" in refusal
    assert sql("SELECT 1 FROM pg_attribute WHERE attname = 'luggage'") == []
    uroad("status")


@pytest.mark.slow
def test_concurrent_first_inits_all_succeed(postgis_dsn, spawn):
    with psycopg.connect(postgis_dsn) as rival:
        rival.execute("CREATE SCHEMA uroad")  # Holds up whichever comes first, part of the way through.
        inits = [spawn(postgis_dsn, "init") for _ in range(3)]
        wait_until(lambda: blocked(lambda text: query(postgis_dsn, text)) == 3)
        rival.rollback()

    assert all("The schema is ready" in init.ends().stdout for init in inits)
    assert len(query(postgis_dsn, "TABLE uroad_private.installation")) == 1


def test_init_gives_way_to_an_application_instead_of_deadlocking(dsn, sql, street, beside, caplog):
    with psycopg.connect(dsn) as application:
        application.execute("SELECT 1 FROM uroad.matches")
        init = beside("init")
        wait_until(lambda: "Waiting for other transactions" in caplog.text)
        text, *values = insertion(driver("d"))
        application.execute(text, values)
    init.result(PATIENCE_S)

    assert statuses(dsn) == {"d": "open"}


def test_a_database_without_the_schema_is_sent_to_init(new_database):
    with uroad_db.connect(new_database()) as client, pytest.raises(uroad_db.UroadError, match="`uroad init`"):
        client.match()
