"""What a login from `db add-user` finds, and is told."""

import re
from pathlib import Path

import psycopg
import pytest
from psycopg.conninfo import conninfo_to_dict, make_conninfo

from tests.support.service import driver, query, rider
from tests.support.towns import write_requests
from uroad_db.database.connections import open_connection
from uroad_db.database.roles import create_login
from uroad_db.errors import UroadError

DOCS = Path(__file__).parents[2] / "docs"


@pytest.mark.parametrize(("role", "limit"), [("analyst", "10min"), ("intake", "1min")])
def test_a_forgotten_transaction_has_a_time_limit(login, role, limit):
    assert query(login(role), "SELECT current_setting('idle_in_transaction_session_timeout') AS it") == [{"it": limit}]


def test_an_analysts_queries_are_not_compiled(login):
    assert query(login("analyst"), "SHOW jit") == [{"jit": "off"}]


def test_views_and_postgis_need_no_prefix_wherever_postgis_is(new_database, uroad):
    dsn = new_database()
    query(dsn, 'CREATE SCHEMA "Geo, Tools"; GRANT USAGE ON SCHEMA "Geo, Tools" TO PUBLIC')
    query(dsn, 'CREATE EXTENSION pgrouting SCHEMA "Geo, Tools" CASCADE')
    uroad("init", "--dsn", dsn)
    with open_connection(dsn) as owner:
        password = create_login(owner, "geographer", "uroad_analyst")

    found = query(
        make_conninfo(dsn, user="geographer", password=password), "SELECT sum(ST_X(geom)) FROM request_points"
    )

    assert found == [{"sum": None}]


def test_the_manuals_recipe_gives_an_analyst_tables_of_their_own(street, db, sql, login, uroad):
    db.add_riders([rider("r")])
    ann = login("analyst")
    name = conninfo_to_dict(ann)["user"]
    as_owner, as_ann = re.findall("```sql\n(.*?)```", (DOCS / "access.md").read_text(), re.S)
    with pytest.raises(psycopg.errors.InsufficientPrivilege):
        query(ann, as_ann)

    sql(re.sub(r"\bann\b", name, as_owner))
    query(ann, as_ann)
    uroad("init")

    assert query(ann, f"SELECT rider_id FROM {name}.my_riders") == [{"rider_id": "r"}]


@pytest.mark.parametrize("role", ["analyst", "intake"])
def test_a_login_that_may_not_is_told_just_that(street, db, login, uroad, role, tmp_path):
    db.add_drivers([driver("d")])
    riders, dsn = write_requests(tmp_path / "riders.csv", [rider("r")]), login(role)
    for command in (
        "init",
        "match",
        "match --dry-run",
        "routes",
        "purge --older-than-days 0",
        "erase --driver d",
        "config set speed_kmh 50",
        "network index",
        f"network load {street.write(tmp_path / 'again')}",
        f"riders import {riders}",
        f"generate -o {tmp_path / 'generated'}",
    ):
        refusal = uroad(*command.split(), "--dsn", dsn, status=1).stderr
        assert "This login may not do that" in refusal and "damaged" not in refusal and "doctor" not in refusal, command


def test_true_damage_is_not_blamed_on_the_login(sql, dsn, login, uroad):
    intake = login("intake")
    sql("DROP FUNCTION uroad.cancel_rider")
    for who in (dsn, intake):
        refusal = uroad("riders", "cancel", "r", "--dsn", who, status=1).stderr
        assert "may be damaged" in refusal and "may not" not in refusal


def test_a_read_only_connection_is_told_so(dsn, uroad):
    read_only = make_conninfo(dsn, options="-c default_transaction_read_only=on")
    assert "as it is read-only" in uroad("config", "set", "speed_kmh", 50, "--dsn", read_only, status=1).stderr


def test_an_owner_who_may_not_hand_out_the_roles_is_told_what_to_ask_for(dsn):
    query(dsn, "CREATE ROLE own LOGIN CREATEROLE PASSWORD 'x'")
    with open_connection(make_conninfo(dsn, user="own", password="x")) as owner:
        if owner.info.server_version < 160000:
            pytest.skip("Before PostgreSQL 16, CREATEROLE may hand out any role")
        with pytest.raises(UroadError, match="may not give them the role uroad_intake") as refusal:
            create_login(owner, "shop", "uroad_intake")

        query(dsn, re.search("`(.*)`", str(refusal.value))[1])

        password = create_login(owner, "shop", "uroad_intake")
    assert query(make_conninfo(dsn, user="shop", password=password), "SELECT pg_has_role('uroad_intake', 'USAGE')") == [
        {"pg_has_role": True}
    ]


def test_the_manuals_recipe_makes_an_owner_who_can_add_logins(new_server):
    recipe = re.search(r"(CREATE ROLE carpool.*?)\\connect", (DOCS / "administration.md").read_text(), re.S)[1]
    for statement in recipe.split(";")[:-1]:
        query(new_server.url(), statement)

    with open_connection(make_conninfo(new_server.url("carpool"), user="carpool", password="...")) as owner:
        password = create_login(owner, "ann", "uroad_analyst")

    ann = make_conninfo(new_server.url("carpool"), user="ann", password=password)
    assert query(ann, "SELECT pg_has_role('uroad_analyst', 'USAGE') AS member") == [{"member": True}]
