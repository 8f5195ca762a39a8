"""The private cluster, through `uroad db`."""

import json
import os
import pwd
import shutil
import signal
import socket
import subprocess
import sys
import tempfile
from pathlib import Path

import psycopg
import pytest
from click.testing import CliRunner

from tests.support.gates import wait_until
from tests.support.servers import free_port
from tests.support.service import query
from uroad_db.cli import main
from uroad_db.database.cluster import Cluster

as_root = pytest.mark.skipif(os.geteuid() != 0, reason="only root can act as another user")

# This script imports first and changes user after, since that user may be unable to read the checkout or Python itself.
AS_USER = """
import os, pwd, sys, encodings.idna, platformdirs, psycopg
from uroad_db.database.cluster import Cluster
if os.geteuid() == 0:
    account = pwd.getpwnam(sys.argv[1])
    os.setgroups([]), os.setgid(account.pw_gid), os.setuid(account.pw_uid)
exec(sys.argv[2])
"""


def as_user(name, code):
    return subprocess.run([sys.executable, "-c", AS_USER, name, code], capture_output=True, text=True, check=False)


def db_command(home, *arguments, status=0, **environment):
    arguments = ["db", *map(str, arguments), "--format", "json"]
    result = CliRunner().invoke(main, arguments, env={"UROAD_HOME": str(home), **environment}, catch_exceptions=False)
    assert result.exit_code == status, result.output
    return result.stderr if status else json.loads(result.stdout)


@pytest.fixture
def open_folder(servers_folder):
    """A folder that every user may enter, so that only the cluster's own guards keep them out."""
    folder = Path(tempfile.mkdtemp(dir=servers_folder.parent))
    folder.chmod(0o755)
    yield folder
    shutil.rmtree(folder)


@pytest.mark.slow
def test_start_url_shell_and_stop_in_a_home_unfit_for_a_socket(server_home, spawn):
    home = server_home / ("Zoë's long name " * 6)
    try:
        assert db_command(home, "stop")["status"] == db_command(home, "status")["status"] == "not created"
        assert not home.exists()
        for start in [spawn("", "db", "start", UROAD_HOME=str(home)) for _ in range(3)]:
            assert "running" in start.ends().stdout
        query(db_command(home, "url")["url"], "CREATE TABLE kept AS SELECT 42")
        assert db_command(home, "stop")["status"] == "stopped"

        assert spawn("", "db", "shell", "-Atc", "TABLE kept", UROAD_HOME=str(home)).ends().stdout == "42\n"
        assert db_command(home, "status")["status"] == "running"
    finally:
        Cluster(home).stop("immediate")
        shutil.rmtree(Cluster(home).socket_folder, ignore_errors=True)


@pytest.mark.kills
def test_the_next_command_starts_a_server_that_was_killed(new_server, spawn):
    with psycopg.connect(new_server.url(), autocommit=True) as connection:
        connection.execute("CREATE TABLE kept AS SELECT 42")
        os.kill(int((new_server.data / "postmaster.pid").read_text().split()[0]), signal.SIGKILL)
        wait_until(lambda: not new_server.is_running())

        assert query(db_command(new_server.home, "url")["url"], "SELECT * FROM kept AS k (n)") == [{"n": 42}]


def test_tcp_is_open_only_when_asked_and_only_to_a_password(own_server):
    home, port = own_server.home, free_port()
    assert query(own_server.url(), "SHOW listen_addresses") == [{"listen_addresses": ""}]
    with socket.create_server(("127.0.0.1", 0)) as taken:
        assert "did not start" in db_command(home, "start", "--port", taken.getsockname()[1], status=1)
    assert db_command(home, "start")["tcp_port"] is None

    db_command(home, "start", "--port", port)
    query(own_server.url(), "ALTER SYSTEM SET log_statement = 'all'")
    db_command(home, "stop")
    password = db_command(home, "add-user", "ann")["password"]

    over_tcp = f"host=127.0.0.1 port={port} dbname=uroad"
    assert query(own_server.url(), "SHOW listen_addresses") == [{"listen_addresses": "127.0.0.1"}]
    assert query(f"{over_tcp} user=ann password={password}", "SELECT roads FROM uroad.networks") == [{"roads": 7}]
    for login in ("user=uroad", "user=ann password=wrong"):
        with pytest.raises(psycopg.OperationalError, match="password"):
            psycopg.connect(f"{over_tcp} {login}")
    assert "CREATE ROLE" in own_server.log.read_text() and password not in own_server.log.read_text()
    db_command(home, "start", "--port", 0)
    assert query(own_server.url(), "SHOW listen_addresses") == [{"listen_addresses": ""}]


@as_root
def test_no_other_local_user_is_admitted(open_folder):
    server = Cluster(open_folder)
    server.start()
    try:
        connect = f"psycopg.connect({server.url()!r})"
        assert "Permission denied" in as_user("daemon", connect).stderr
        assert "Peer authentication failed" in as_user(server.data.owner(), connect).stderr
    finally:
        server.stop("immediate")


def test_the_cluster_works_for_an_ordinary_user(open_folder):
    if os.geteuid() == 0:
        os.chown(open_folder, pwd.getpwnam("nobody").pw_uid, -1)

    done = as_user(
        "nobody",
        f"from pathlib import Path\nserver = Cluster(Path({str(open_folder)!r}) / 'home')\nserver.start()\n"
        "try: print(psycopg.connect(server.url()).execute('CREATE EXTENSION pgrouting CASCADE').statusmessage)\n"
        "finally: server.stop()",
    )

    assert (done.stdout, done.stderr) == ("CREATE EXTENSION\n", "")
    assert (open_folder / "home").stat().st_mode & 0o777 == 0o700


@pytest.mark.parametrize("missing", ["server", "extensions"])
def test_missing_programs_are_named_with_the_way_to_get_them(tmp_path, missing):
    if missing == "extensions":
        for name, output in {"initdb": "", "pg_ctl": "pg_ctl (PostgreSQL) 16.1", "pg_config": tmp_path}.items():
            (tmp_path / name).write_text(f"#!/bin/sh\necho '{output}'\n")
            (tmp_path / name).chmod(0o755)

    refusal = db_command(tmp_path / "home", "start", status=1, UROAD_PG_BIN=str(tmp_path))

    assert f"PostgreSQL {'16' if missing == 'extensions' else '15 or later'} with PostGIS and pgRouting" in refusal
    assert "Install them with" in refusal and "--dsn" in refusal
    assert db_command(tmp_path / "home", "status")["status"] == "not created"
