"""Servers with short timeouts, and connection poolers."""

import os
import shutil
import socket
import subprocess
import sys
from contextlib import suppress

import pytest
from psycopg.conninfo import conninfo_to_dict, make_conninfo

from tests.support.gates import wait_until
from tests.support.service import booked, driver, query, rider
from uroad_db.database.connections import open_connection

PGBOUNCER = shutil.which("pgbouncer", path=f"{os.environ['PATH']}:/usr/sbin")


def test_no_timeout_of_the_server_cuts_a_step_short(new_database):
    dsn = new_database()
    name = conninfo_to_dict(dsn)["dbname"]
    timeouts = query(
        dsn, "SELECT name FROM pg_settings WHERE name ~ '_timeout$' AND name !~ '^wal' AND context = 'user'"
    )
    query(dsn, "; ".join(f"ALTER DATABASE {name} SET {row['name']} = '500ms'" for row in timeouts))

    with open_connection(dsn) as connection:
        connection.execute("SELECT pg_sleep(0.7)")
        left_on = [row["name"] for row in timeouts if connection.execute(f"SHOW {row['name']}").fetchone() != ("0",)]

    assert len(timeouts) >= 4 and left_on == []


@pytest.fixture
def pooled(cluster, dsn, sql, tmp_path):
    """Starts PgBouncer in front of the test's database, and returns the DSN that leads through it."""
    if not PGBOUNCER or sys.platform != "linux":
        pytest.skip("needs pgbouncer, on Linux")
    [here] = sql("SELECT current_database() AS name")
    owner, poolers = f"owner_of_{here['name']}", []
    sql(f"CREATE ROLE {owner} LOGIN PASSWORD 'secret' IN ROLE uroad")
    with socket.create_server(("127.0.0.1", 0)) as free:
        port = free.getsockname()[1]

    def listens():
        assert poolers[0].poll() is None
        with suppress(OSError), socket.create_connection(("127.0.0.1", port)):
            return True

    def start(*settings):
        lines = [
            "[databases]",
            # Its user may be unable to walk to the server's socket, so it starts in that folder.
            f"pool = host=/proc/self/cwd dbname={here['name']} user={owner} password=secret",
            "[pgbouncer]",
            *("listen_addr = 127.0.0.1", f"listen_port = {port}", "unix_socket_dir =", "auth_type = any", *settings),
        ]
        (tmp_path / "pgbouncer.ini").write_text("\n".join(lines))
        as_user = ["--user", cluster.socket_folder.owner()] if os.geteuid() == 0 else []  # It refuses to run as root.
        poolers.append(
            subprocess.Popen([PGBOUNCER, "-q", *as_user, tmp_path / "pgbouncer.ini"], cwd=cluster.socket_folder)
        )
        wait_until(listens)
        return make_conninfo(host="127.0.0.1", port=port, dbname="pool", user=owner)

    yield start
    for pooler in poolers:
        pooler.kill()
        pooler.wait()


@pytest.mark.parametrize(
    "settings",
    [
        ["pool_mode = transaction"],
        ["pool_mode = transaction", "default_pool_size = 1"],
        ["pool_mode = transaction", "server_round_robin = 1", "min_pool_size = 2"],
        ["pool_mode = statement"],
    ],
    ids=", ".join,
)
def test_a_pool_that_shares_sessions_is_named_and_left_as_it_was(pooled, uroad, settings):
    through_pool = pooled(*settings)

    for command in ("match", "init", "doctor"):
        assert "pooler in transaction or statement mode" in uroad(command, "--dsn", through_pool, status=1).output

    assert query(through_pool, "SHOW work_mem") == [{"work_mem": "4MB"}]


def test_a_pool_in_session_mode_works(pooled, street, db, dsn, uroad):
    through_pool = pooled("pool_mode = session")
    db.add_drivers([driver("d")])
    db.add_riders([rider("r")])

    uroad("match", "--dsn", through_pool)
    uroad("doctor", "--dsn", through_pool)

    assert booked(dsn) == [("r", "d")]
