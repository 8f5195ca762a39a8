"""PostgreSQL servers for tests: copies of servers and of databases, and hot standbys."""

import itertools
import os
import shutil
import socket
import subprocess
from functools import cached_property

import psycopg

from tests.support.gates import wait_until
from tests.support.service import query
from uroad_db.database.cluster import Cluster

POSTGIS_TEMPLATE = "with_postgis"  # A database with the extensions and nothing of ours.
_EXTENSION_LIBRARIES = "SELECT DISTINCT probin FROM pg_proc WHERE probin ~ 'plpgsql|postgis|pgrouting'"
_database_numbers = itertools.count()


def copy_server(original, home):
    """Copies a stopped server into `home`, and returns the copy, which is stopped too."""
    copy = Cluster(home)
    shutil.copytree(original.folder, copy.folder)
    _give_same_owner(copy, original)
    return copy


def _give_same_owner(copy, original):
    """Under root a server runs as another account, which must own its files."""
    owner = original.data.stat()
    for path in copy.folder.rglob("*"):
        os.chown(path, owner.st_uid, owner.st_gid)


class SharedServer(Cluster):
    """A server on which many tests each use a database for a short while."""

    def set_up(self):
        """Starts the server, makes POSTGIS_TEMPLATE, and restarts with settings that make short sessions cheap."""
        self.start()
        query(self.url(), f"CREATE DATABASE {POSTGIS_TEMPLATE} TEMPLATE template0 STRATEGY file_copy")
        query(self.url(POSTGIS_TEMPLATE), "CREATE EXTENSION pgrouting CASCADE")
        libraries = query(self.url(POSTGIS_TEMPLATE), _EXTENSION_LIBRARIES)
        settings = {
            # Otherwise each session loads them for itself.
            "shared_preload_libraries": ", ".join(f"'{row['probin']}'" for row in libraries),
            # `uroad doctor` wants autovacuum on, so it is only made rare.
            "autovacuum_naptime": "'1d'",
            # Nothing recovers or replicates this server, so it writes as little WAL as it can.
            "full_page_writes": "off",
            "wal_level": "minimal",
            "max_wal_senders": "0",
        }
        for name, value in settings.items():
            query(self.url(), f"ALTER SYSTEM SET {name} = {value}")
        # The tests' own queries on the views take longer to compile than to run. Other logins keep the default.
        query(self.url(), "ALTER ROLE CURRENT_USER SET jit = off")
        self.stop()
        self.start()

    @cached_property
    def _admin(self):
        return psycopg.connect(self.url(), autocommit=True)

    def copy_database(self, template):
        """Returns the name of the new database."""
        name = f"test_{next(_database_numbers)}"
        self._admin.execute(f"CREATE DATABASE {name} TEMPLATE {template} STRATEGY file_copy")
        return name

    def drop_database(self, name):
        # A session lingers for a moment after it is closed, and DROP DATABASE would sleep 100 ms if it met one.
        end_sessions = "SELECT pg_terminate_backend(pid) FROM pg_stat_activity WHERE datname = %s"
        wait_until(lambda: not self._admin.execute(end_sessions, [name]).fetchall(), pause_s=0.002)
        self._admin.execute(f"DROP DATABASE {name} WITH (FORCE)")


def free_port():
    with socket.socket() as probe:
        probe.bind(("127.0.0.1", 0))
        return probe.getsockname()[1]


def admit_standbys(primary):
    """Lets standbys stream from this server. They use loopback, as under root they cannot reach its socket."""
    with (primary.data / "pg_hba.conf").open("a") as rules:
        rules.write("host replication copier 127.0.0.1/32 scram-sha-256\n")
    query(primary.url(), "CREATE ROLE copier LOGIN REPLICATION PASSWORD 'copier'")
    query(primary.url(), "ALTER SYSTEM SET wal_keep_size = '512MB'")  # A stopped standby must be able to catch up.
    primary.listen(free_port())


def make_standby(primary, home):
    """Returns a hot standby under `home`, not yet started."""
    standby = Cluster(home)
    source = f"host=127.0.0.1 port={primary.tcp_port} user=copier password=copier"
    copy = [primary.program("pg_basebackup"), "-d", source, "-D", standby.data, "-R", "-c", "fast", "--no-sync"]
    subprocess.run(copy, check=True)
    with (standby.data / "postgresql.auto.conf").open("a") as settings:
        settings.write("max_standby_streaming_delay = 0\nhot_standby_feedback = on\n")
    _give_same_owner(standby, primary)
    return standby


def catch_up(primary, standby):
    """Waits until the standby has replayed all that the primary has written."""
    [written] = query(primary.url(), "SELECT pg_current_wal_flush_lsn() AS lsn")
    wait_until(lambda: query(standby.url(), "SELECT 1 WHERE pg_last_wal_replay_lsn() >= %s", written["lsn"]))
