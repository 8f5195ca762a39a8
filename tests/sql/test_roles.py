"""What each role can and cannot do, tried through a login that holds it."""

import json
import socket
from decimal import Decimal

import psycopg
import pytest
from click.testing import CliRunner
from psycopg.conninfo import make_conninfo
from psycopg.errors import InsufficientPrivilege

import uroad_db
from tests.support.towns import AS_OF, STREET
from uroad_db.cli import main
from uroad_db.database.cluster import Cluster

QUOTE = "quote({}, {}, {}, {})".format(*STREET.junctions["A"], *STREET.junctions["C"])
QUOTES = "quotes(ARRAY[{}], ARRAY[{}], ARRAY[{}], ARRAY[{}])".format(*STREET.junctions["A"], *STREET.junctions["C"])
LOOKUPS = [QUOTE, QUOTES, "rider_result('ann')", "driver_result('d2')"]
ANALYSES = ["compare_runs(1, 2)", "explain_pair(2, 'dee', 'd1')", "nearest_misses(2, 'eve')", "rider_drivers(2, 'ann')"]
CHANGES = ["cancel_driver('d1')", "cancel_rider('dee')", "decline(1)", "keep_apart('ann', 'bob')"]


def insert(connection, view, request):
    placeholders = ", ".join(f"%({name})s" for name in request)
    connection.execute(f"INSERT INTO uroad.{view} ({', '.join(request)}) VALUES ({placeholders})", request)


def is_denied(connection, statement):
    try:
        connection.execute(statement)
    except InsufficientPrivilege:
        return True
    return False


@pytest.fixture
def privileges(rows):
    """Everything that a role may do with our schemas, our relations and the public functions."""

    def of(role):
        return set(
            rows(
                """
                WITH asked (who) AS (SELECT %s::name)
                SELECT nspname::text, what FROM asked, pg_namespace, unnest('{USAGE,CREATE}'::text[]) AS what
                WHERE nspname ^@ 'uroad' AND has_schema_privilege(who, oid, what)
                UNION ALL
                SELECT relname, what
                FROM asked, pg_class, unnest('{SELECT,INSERT,UPDATE,DELETE,TRUNCATE,TRIGGER}'::text[]) AS what
                WHERE relnamespace::regnamespace::text ^@ 'uroad' AND has_table_privilege(who, oid, what)
                UNION ALL
                SELECT proname, 'EXECUTE' FROM asked, pg_proc
                WHERE pronamespace = 'uroad'::regnamespace AND has_function_privilege(who, oid, 'EXECUTE')
                """,
                role,
            )
        )

    return of


@pytest.fixture
def check_privileges(privileges, views):
    def executes(calls):
        return {("uroad", "USAGE"), *((call.partition("(")[0], "EXECUTE") for call in calls)}

    def check():
        assert privileges("uroad_analyst") == executes(LOOKUPS + ANALYSES) | {(view, "SELECT") for view in views}
        assert privileges("uroad_intake") == executes(LOOKUPS + CHANGES) | {("drivers", "INSERT"), ("riders", "INSERT")}
        assert privileges("public") == set()

    return check


def test_each_role_holds_exactly_its_list(check_privileges):
    check_privileges()


def test_init_restores_lost_grants_and_keeps_the_owners_own(sql, uroad, analyst, check_privileges):
    sql("REVOKE ALL ON SCHEMA uroad FROM uroad_analyst, uroad_intake")
    sql("REVOKE ALL ON ALL TABLES IN SCHEMA uroad FROM uroad_analyst, uroad_intake")
    sql("REVOKE ALL ON ALL FUNCTIONS IN SCHEMA uroad, uroad_private FROM PUBLIC, uroad_analyst, uroad_intake")
    sql("GRANT EXECUTE ON FUNCTION uroad.decline TO pg_monitor")

    uroad("init")

    check_privileges()
    assert analyst.execute("SELECT * FROM uroad.runs, uroad.matches, uroad.road_load").fetchall() == []
    assert sql("SELECT has_function_privilege('pg_monitor', 'uroad.decline(bigint, text)', 'EXECUTE') AS kept")[0][
        "kept"
    ]


def test_the_servers_default_privileges_give_an_analyst_no_way_to_cancel(new_database):
    dsn = new_database()
    with psycopg.connect(dsn, autocommit=True) as connection:
        connection.execute("ALTER DEFAULT PRIVILEGES GRANT EXECUTE ON FUNCTIONS TO pg_monitor")
        with uroad_db.connect(dsn) as client:
            client.init()
        connection.execute("SET ROLE uroad_analyst")

        assert [call for call in CHANGES if not is_denied(connection, f"SELECT uroad.{call}")] == []


def test_an_analyst_sees_what_the_owner_sees_in_a_read_only_transaction(story, staff, analyst, sql, views):
    sql(
        "INSERT INTO uroad_private.run (dry_run, replay, as_of, router, network_id, terms_id, horizon_hours, "
        "riders, drivers) SELECT false, false, now(), 'index', 1, min(terms_id), 24, 0, 0 FROM uroad_private.terms"
    )
    analyst.execute("SET search_path = ''")
    analyst.execute("BEGIN READ ONLY")

    for source in views + LOOKUPS + ANALYSES:
        query = f"SELECT * FROM uroad.{source} ORDER BY 1"
        assert analyst.execute(query).fetchall() == sql(query) != [], source
    assert analyst.execute("SELECT status FROM uroad.runs WHERE run_id = 3").fetchone() == {"status": "failed"}


def test_an_analyst_can_change_nothing(story, analyst):
    attempts = [
        *(f"SELECT uroad.{call}" for call in CHANGES),
        "INSERT INTO uroad.riders (rider_id) VALUES ('x')",
        "UPDATE uroad.run_stages SET seconds = 0",
        "DELETE FROM uroad.kept_apart",
        "DELETE FROM uroad.run_stages",
        "DELETE FROM uroad.drivers",
        "CREATE VIEW uroad.mine AS SELECT 1",
        "DROP VIEW uroad.fairness",
        "SELECT * FROM uroad_private.request",
        "SELECT uroad_private.purge_run(1)",
    ]

    assert [attempt for attempt in attempts if not is_denied(analyst, attempt)] == []


def test_the_commands_that_only_read_work_for_an_analyst(story, login, uroad):
    analyst_dsn = make_conninfo(login("analyst"), options="-c default_transaction_read_only=on")
    start, end = (",".join(map(str, story.junctions[name])) for name in "AC")
    commands = ["status", "config", "network info", "why eve", "why dee d1", f"quote --from={start} --to={end}"]
    commands += [
        f"export {subject} --format {file_format}"
        for subject in ("matches", "candidates", "unmatched")
        for file_format in ("csv", "geojson")
    ]

    for command in map(str.split, commands):
        assert uroad(*command, "--dsn", analyst_dsn).stdout == uroad(*command).stdout != ""
    assert "may not" in uroad("decline", 1, "--dsn", analyst_dsn, status=1).stderr


def test_the_doctor_tells_an_analyst_what_it_cannot_check(login, uroad):
    assert "Only its owner" in uroad("doctor", "--dsn", login("analyst")).stdout


def test_an_analyst_can_read_one_setting(login, uroad):
    assert uroad("config", "get", "speed_kmh", "--dsn", login("analyst")).stdout == "60\n"


def test_an_analyst_is_told_which_commands_need_the_owner(story, login, uroad):
    analyst_dsn = login("analyst")
    for command in ("match", "routes", "purge --older-than-days 0", "network index", "erase --person ann"):
        assert "may not" in uroad(*command.split(), "--dsn", analyst_dsn, status=1).stderr


def test_intake_takes_a_request_through_its_life(db, street, intake):
    def call(function, columns="*"):
        return tuple(intake.execute(f"SELECT {columns} FROM uroad.{function}").fetchone().values())

    assert call(QUOTE, "trip_m, min_price") == (2000, 2)
    insert(intake, "drivers", street.driver("d", "AH"))
    insert(intake, "riders", street.rider("r", "BD", price=1))
    db.match(as_of=AS_OF)
    assert call("rider_result('r')", "match_id, reason") == (None, "price_below_minimum")

    insert(intake, "riders", street.rider("r", "BD", price=2))
    db.match(as_of=AS_OF, dry_run=True, rate_per_km=9)
    assert call("rider_result('r')", "match_id, reason") == (None, None)
    db.match(as_of=AS_OF)
    assert call("rider_result('r')", "status, match_id, driver_id, price, reason") == ("matched", 1, "d", 2, None)
    assert call("driver_result('d')", "status, match_id, rider_id, detour_m") == ("matched", 1, "r", 0)

    assert intake.execute("SELECT * FROM uroad.keep_apart('ann', 'bob')").fetchall() == []
    call("decline(1, 'rider')")
    assert call("driver_result('d')", "match_id") == (None,)
    call("cancel_driver('d')")
    call("cancel_rider('r')")
    assert call("driver_result('d')", "status") == call("rider_result('r')", "status") == ("cancelled",)


@pytest.mark.parametrize("travel_times", ["flat", "roads"])
def test_intake_gets_quotes_in_a_read_only_transaction(street, uroad, intake, travel_times):
    uroad("config", "set", "travel_times", travel_times)
    intake.execute("SET search_path = ''")
    intake.execute("BEGIN READ ONLY")

    [quoted] = intake.execute(f"SELECT position, trip_m, trip_minutes, min_price, problem FROM uroad.{QUOTES}")

    assert list(quoted.values()) == [1, 2000, {"flat": 2, "roads": Decimal("4.8")}[travel_times], 2, None]


def test_intake_can_do_nothing_else(intake, views):
    attempts = [f"SELECT * FROM uroad.{source}" for source in views + ANALYSES]
    attempts += ["DELETE FROM uroad.riders", "SELECT * FROM uroad_private.request"]

    assert [attempt for attempt in attempts if not is_denied(intake, attempt)] == []


def test_the_commands_of_an_application_work_for_intake(story, login, uroad, rows):
    intake_dsn = login("intake")
    start, end = (",".join(map(str, story.junctions[name])) for name in "AC")

    for command in (f"quote --from={start} --to={end}", "decline 1", "drivers cancel d1", "riders cancel cy"):
        uroad(*command.split(), "--dsn", intake_dsn)

    assert rows("SELECT status FROM uroad.matches ORDER BY match_id") == [("declined",), ("cancelled",), ("cancelled",)]
    assert "may not" in uroad("export", "matches", "--dsn", intake_dsn, status=1).stderr


def test_add_user_refuses_names_that_cannot_be_used(uroad):
    for name in ("uroad", "public", "pg_mine"):
        assert "taken or reserved" in uroad("db", "add-user", name, status=1).stderr
    for name in ("", "é" * 32):
        assert "1 to 63 bytes" in uroad("db", "add-user", name, status=1).stderr
    assert "private cluster" in uroad("db", "add-user", "ann", "--port", 5433, status=2).stderr


@pytest.mark.slow
def test_add_user_opens_loopback_only_when_asked_and_requires_the_password(server_home, monkeypatch):
    def run(*arguments):
        result = CliRunner().invoke(main, list(map(str, arguments)), catch_exceptions=False)
        assert result.exit_code == 0, result.output
        return result

    def server(query):
        with psycopg.connect(Cluster().url()) as owner:
            return owner.execute(query).fetchall()

    monkeypatch.setenv("UROAD_HOME", str(server_home))
    with socket.create_server(("127.0.0.1", 0)) as free:
        port = free.getsockname()[1]
    name = 'Ann "BI" O\'Hara'
    try:
        run("init")
        assert "no TCP port" in run("db", "add-user", "first").stderr
        assert server("SHOW listen_addresses") == [("",)]

        fields = json.loads(run("db", "add-user", name, "--port", port, "--format", "json").stdout)

        password = fields.pop("password")
        assert fields == {"host": "127.0.0.1", "port": port, "database": "uroad", "schema": "uroad", "user": name}
        assert server("SHOW listen_addresses") == [("127.0.0.1",)]
        assert server("SELECT auth_method FROM pg_hba_file_rules WHERE type <> 'local'") == [("scram-sha-256",)]
        address = make_conninfo(host=fields["host"], port=port, dbname=fields["database"], user=name)
        with psycopg.connect(address, password=password) as connection:
            assert connection.execute("SELECT count(*) FROM uroad.runs").fetchone() == (0,)
        for user in (name, "uroad"):
            with pytest.raises(psycopg.OperationalError, match="password authentication failed"):
                psycopg.connect(address, user=user, password="wrong")
        assert password not in Cluster().log.read_text()
    finally:
        Cluster().stop("immediate")
