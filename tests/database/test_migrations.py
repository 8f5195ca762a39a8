"""The migrations, against the models and against databases that earlier releases filled."""

import json

import pytest
import sqlalchemy as sa
from alembic import command
from alembic.config import Config

import uroad_db
from tests.support.filled import RELEASES
from tests.support.service import public_rows, query, schema_dump
from tests.support.towns import FUTURE, lon_lat
from uroad_db.database.session import Database, alchemy_transaction
from uroad_db.database.statements import shipped_folder
from uroad_db.database.tables import metadata
from uroad_db.database.version import revisions

REGENERATE = "If this revision is not released yet, run `python -m tests.support.filled`."
# Release 0.1.0 erased rider r3 and left their ride exact. Its 500 m become a kilometre, at 1.25, as do the 500 m to
# the pickup; its times are rounded down to five minutes; and whatever is worked out from these follows.
ROUNDED_ON_UPGRADE = {
    "0001": {
        ("riders", ("rider_id", "r3")): {"trip_m": 1000, "min_price": 1.25},
        ("matches", ("rider_id", "r3")): {
            "pickup_m": 1000,
            "rider_trip_m": 1000,
            "detour_m": 1000,
            "price": 1.25,
            **dict.fromkeys(["pickup_at", "dropoff_at", "driver_arrives_at"], "2020-03-02T15:00:00+00:00"),
        },
        ("fairness", ("rider_id", "r3")): {"price": 1.25, "cheapest_price": 1.25, "extra_detour_m": 1000},
        ("runs", ("run_id", 1)): {"total_price": 2.5},  # A purged dry run that had the same ride.
        ("runs", ("run_id", 2)): {"total_price": 2.5},
        ("daily_totals", ("date_key", 20200302)): {"mean_price": 0.94, "vehicle_km_saved": 1.5},
    }
}
TABLE_DEFINITIONS = """
    WITH ours AS (
        SELECT oid, relname FROM pg_class
        WHERE relnamespace = 'uroad_private'::regnamespace AND relkind = 'r' AND relname <> 'alembic_version'
    )
    SELECT concat_ws(' ', relname, attname, format_type(atttypid, atttypmod), attnotnull, attidentity, attgenerated,
        pg_get_expr(adbin, adrelid)) AS definition
    FROM ours JOIN pg_attribute ON attrelid = ours.oid AND attnum > 0 AND NOT attisdropped
    LEFT JOIN pg_attrdef ON (adrelid, adnum) = (attrelid, attnum)
    UNION ALL
    SELECT concat_ws(' ', relname, conname, pg_get_constraintdef(c.oid))
    FROM ours JOIN pg_constraint AS c ON conrelid = ours.oid
    WHERE contype <> 'n'  -- PostgreSQL 18 names each NOT NULL after the column as it first was. attnotnull has them.
    UNION ALL
    SELECT pg_get_indexdef(indexrelid) FROM ours JOIN pg_index ON indrelid = ours.oid
"""


def table_definitions(dsn):
    return {row["definition"] for row in query(dsn, TABLE_DEFINITIONS)}


def test_the_migrations_build_what_the_models_describe(dsn, postgis_dsn):
    with Database(postgis_dsn) as database, alchemy_transaction(database) as (connection, _):
        connection.execute(sa.schema.CreateSchema(metadata.schema))
        metadata.create_all(connection)

    assert table_definitions(dsn) == table_definitions(postgis_dsn) != set()


@pytest.mark.slow
def test_alembic_builds_what_init_builds(dsn, cluster, new_database, spawn):
    other, options = new_database(), {"module": "alembic", "cwd": shipped_folder("migrations").parent}
    spawn(other, "current", **options).ends()
    assert query(other, "SELECT 1 FROM pg_namespace WHERE nspname = 'uroad_private'") == []

    spawn(other, "upgrade", "head", **options).ends()

    assert schema_dump(cluster, other) == schema_dump(cluster, dsn)
    assert query(other, "TABLE uroad_private.installation") == query(dsn, "TABLE uroad_private.installation")


def test_the_latest_revision_has_its_record_with_rows_in_every_table():
    rows = (RELEASES / f"{revisions()[-1]}.sql").read_text(encoding="utf-8")

    assert {name for name in metadata.tables if f"INSERT INTO {name} " not in rows} == {"uroad_private.installation"}


@pytest.mark.parametrize("revision", sorted(path.stem for path in RELEASES.glob("*.sql")))
def test_a_database_filled_at_a_revision_upgrades_and_shows_the_same(revision, postgis_dsn):
    dsn = postgis_dsn
    with Database(dsn) as database:
        config = Config(attributes={"database": database})
        config.set_main_option("script_location", str(shipped_folder("migrations")))
        command.upgrade(config, revision)
        if revision == "0001":
            query(dsn, "DELETE FROM uroad_private.served_pool")  # The record has its one row.
        query(dsn, (RELEASES / f"{revision}.sql").read_text(encoding="utf-8"))
        client = uroad_db.Client(database)

        client.init()

        shown, recorded = public_rows(dsn), json.loads((RELEASES / f"{revision}.json").read_text())
        for (view, key), rounded in ROUNDED_ON_UPGRADE.get(revision, {}).items():
            [row] = (row for row in recorded[view] if row[key[0]] == key[1])
            assert all(row[name] != value for name, value in rounded.items())
            row |= rounded
        if revision == "0001":
            # Since then, a day whose requests no run has seen has its totals too.
            unseen = shown["daily_totals"].pop()
            assert [unseen[name] for name in ("service_date", "requested", "riders")] == ["2099-03-02", 1, 0]
        # A release may add settings and columns, and reword its prose.
        for view in recorded.keys() - {"settings"}:
            columns = {name for row in recorded[view] for name in row} - {"explanation", "warning"}
            then, now = ([{name: row[name] for name in columns} for row in rows[view]] for rows in (recorded, shown))
            assert now == then, f"{view}: {REGENERATE}"
        run = client.match(as_of=FUTURE)
        assert (run.router, run.matched, str(run.total_price)) == ("index", 1, "0.63")
        assert client.quote(*lon_lat(10, 10), *lon_lat(490, 10))["trip_m"] == 500  # Beside junctions A and B.
