"""Requests that a live run will see, and ways to read back the state of a database."""

import json
import subprocess
from datetime import UTC, datetime, timedelta

import psycopg
from click.testing import CliRunner
from psycopg.rows import dict_row

from tests.support.towns import STREET
from uroad_db.cli import main

SOON = (datetime.now(UTC) + timedelta(hours=3)).replace(microsecond=0)  # Within the horizon of a live run.


def driver(driver_id, trip="AH", *times, **more):
    return STREET.driver(driver_id, trip, *times, **{"start": SOON} | more)


def rider(rider_id, trip="BC", *limits, **more):
    return STREET.rider(rider_id, trip, *limits, **{"start": SOON} | more)


def query(dsn, text, *parameters):
    """Runs a statement and returns its rows as dicts. It opens its own connection, so it works after a restart."""
    with psycopg.connect(dsn, autocommit=True, row_factory=dict_row) as connection:
        cursor = connection.execute(text, parameters or None)
        return cursor.fetchall() if cursor.description else None


def insertion(request):
    """The arguments for `sql` that submit a request through its view."""
    view = "uroad.drivers" if "driver_id" in request else "uroad.riders"
    return f"INSERT INTO {view} ({', '.join(request)}) VALUES ({', '.join(['%s'] * len(request))})", *request.values()


def booked(dsn):
    """The active bookings, as sorted pairs of rider_id and driver_id."""
    rows = query(dsn, "SELECT rider_id, driver_id FROM uroad.matches WHERE status = 'active'")
    return sorted((row["rider_id"], row["driver_id"]) for row in rows)


def statuses(dsn):
    """The status of each request, by its id."""
    both = "SELECT driver_id AS id, status FROM uroad.drivers UNION ALL SELECT rider_id, status FROM uroad.riders"
    return {row["id"]: row["status"] for row in query(dsn, both)}


def run_statuses(dsn):
    return [row["status"] for row in query(dsn, "SELECT status FROM uroad.runs ORDER BY run_id")]


def public_rows(dsn):
    """Everything that a reader can see, by view, as JSON values."""
    with psycopg.connect(dsn, options="-c TimeZone=UTC") as connection:
        views = connection.execute("SELECT viewname FROM pg_views WHERE schemaname = 'uroad' ORDER BY 1").fetchall()
        select = "SELECT to_jsonb(v) FROM (SELECT * FROM uroad.{} ORDER BY 1) AS v"
        return {view: [row for (row,) in connection.execute(select.format(view))] for (view,) in views}


def schema_dump(cluster, dsn):
    dump = subprocess.check_output([cluster.program("pg_dump"), "--schema-only", dsn], text=True)
    return [line for line in dump.splitlines() if not line.startswith("\\")]  # \restrict has a random key.


def troubles(dsn):
    """What `uroad doctor` finds wrong or gives advice on, by the name of the check."""
    result = CliRunner().invoke(main, ["doctor", "--format", "json", "--dsn", dsn], catch_exceptions=False)
    findings = json.loads(result.stdout)
    assert result.exit_code == any(finding["result"] == "failed" for finding in findings)
    return {f["check"]: f"{f['result']}: {f['detail']}" for f in findings if f["result"] not in ("ok", "skipped")}


def our_sessions(dsn):
    """The sessions that uroad has open on this database."""
    return query(
        dsn, "SELECT pid FROM pg_stat_activity WHERE datname = current_database() AND application_name = 'uroad'"
    )
