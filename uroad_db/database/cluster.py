"""The private PostgreSQL cluster that serves when no DSN is given, and finding the programs that run it."""

import fcntl
import hashlib
import os
import pwd
import re
import shutil
import socket
import subprocess
import sys
import time
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from urllib.parse import quote

from uroad_db.database import EXTENSIONS, OLDEST_MAJOR_VERSION
from uroad_db.errors import UroadError

OWNER = "uroad"
DATABASE = "uroad"
_SOCKET_PORT = 5432  # With no TCP port, this only names the socket file, so it clashes with no other server.
_LONGEST_SOCKET_FOLDER = 85  # A socket's whole path must fit in about 104 bytes.
_START_TIMEOUT_S = 120
_ACCESS_RULES = f"""\
local all,replication {OWNER} peer map=owner
local all             all     scram-sha-256
host  all             all     127.0.0.1/32 scram-sha-256
"""
_USUAL_FOLDERS = (
    "usr/lib/postgresql/*/bin",
    "usr/pgsql-*/bin",
    "opt/homebrew/opt/postgresql@*/bin",
    "usr/local/opt/postgresql@*/bin",
)


class Cluster:
    """A cluster under `home`. Only the user who owns that folder can reach its socket."""

    def __init__(self, home: Path | None = None) -> None:
        self.home = (home or _default_home()).expanduser().resolve()
        self.folder = self.home / "cluster"
        self.data = self.folder / "data"
        self.log = self.home / "server.log"
        self._port_file = self.home / "tcp-port"
        self.socket_folder = self.folder
        # A path that is too long for a socket, or that would need quoting, gets a stand-in under /tmp.
        if len(str(self.folder)) > _LONGEST_SOCKET_FOLDER or not re.fullmatch(r"[\w./-]+", str(self.folder), re.A):
            digest = hashlib.sha256(os.fsencode(self.folder)).hexdigest()[:16]
            self.socket_folder = Path("/tmp") / f"uroad-{digest}"

    @property
    def tcp_port(self) -> int | None:
        return int(self._port_file.read_text()) if self._port_file.exists() else None

    @property
    def _port(self) -> int:
        return self.tcp_port or _SOCKET_PORT

    def url(self, database: str = DATABASE) -> str:
        return f"postgresql://{OWNER}@/{database}?host={quote(str(self.socket_folder))}&port={self._port}"

    def program(self, name: str) -> Path:
        """Returns the path of a PostgreSQL program, of the major version that created this cluster."""
        version_file = self.data / "PG_VERSION"
        return find_binaries(int(version_file.read_text()) if version_file.exists() else None) / name

    def is_running(self) -> bool:
        """Whether the server takes connections. Its socket opens before it is ready, so we read its status too."""
        with suppress(OSError), socket.socket(socket.AF_UNIX) as probe:
            probe.connect(str(self.socket_folder / f".s.PGSQL.{self._port}"))
            return (self.data / "postmaster.pid").read_text().split()[-1] in ("ready", "standby")
        return False

    def start(self) -> None:
        """Creates the cluster if need be, and returns once it takes connections."""
        if not self.is_running():
            with self._exclusively():
                self._start()

    def stop(self, mode: str = "fast") -> None:
        if self.data.exists():
            with self._exclusively():
                self._stop(mode)

    def listen(self, tcp_port: int | None) -> None:
        """Listens on this port of 127.0.0.1 from now on, or on none. A change restarts the server."""
        with self._exclusively():
            previous_port = self.tcp_port
            if tcp_port != previous_port:
                self._stop("fast")
                self._remember_port(tcp_port)
            try:
                self._start()
            except UroadError:
                self._remember_port(previous_port)  # A port in use must not keep the cluster down.
                raise

    def _remember_port(self, tcp_port: int | None) -> None:
        if tcp_port:
            self._port_file.write_text(str(tcp_port))
        else:
            self._port_file.unlink(missing_ok=True)

    def _start(self) -> None:
        if not self.data.exists():
            self._create()
        _make_private(self.socket_folder)
        deadline = time.monotonic() + _START_TIMEOUT_S
        while not self.is_running():
            # A server that is still recovering or shutting down is waited for, not started twice.
            if self._run("pg_ctl", "status"):
                if time.monotonic() > deadline:
                    raise self._failure("does not answer")
                time.sleep(0.1)
            elif not self._run("pg_ctl", "start", "--silent", f"--timeout={_START_TIMEOUT_S}"):
                raise self._failure("did not start")

    def _stop(self, mode: str) -> None:
        running = self.data.exists() and self._run("pg_ctl", "status")
        if running and not self._run("pg_ctl", "stop", "--silent", f"--mode={mode}"):
            raise self._failure("did not stop")

    def _create(self) -> None:
        _make_private(self.folder)
        for abandoned in self.folder.glob("new-*"):
            shutil.rmtree(abandoned, ignore_errors=True)
        draft = f"new-{os.getpid()}"  # Renamed once complete, so that an interruption leaves no half-made cluster.
        options = (f"--username={OWNER}", "--encoding=UTF8", "--no-locale", "--auth=reject", "--no-instructions")
        if not (
            self._run("initdb", *options, data=draft)
            and self._run("postgres", "--single", "postgres", data=draft, script=f"CREATE DATABASE {DATABASE}")
        ):
            raise self._failure("could not be created")
        user_name = pwd.getpwuid(os.geteuid()).pw_name
        (self.folder / draft / "pg_hba.conf").write_text(_ACCESS_RULES)
        (self.folder / draft / "pg_ident.conf").write_text(f'owner "{user_name}" {OWNER}\n')
        with (self.folder / draft / "postgresql.conf").open("a") as settings:
            settings.write("include 'uroad.conf'\n")
        (self.folder / draft).rename(self.data)

    def _configure(self, folder_for_server: str) -> None:
        sockets = folder_for_server if self.socket_folder == self.folder else self.socket_folder
        settings = self.data / "uroad.conf"
        settings.write_text(
            "# Written at each start. Use ALTER SYSTEM for settings of your own.\n"
            f"unix_socket_directories = '{sockets}'\n"
            f"listen_addresses = '{'127.0.0.1' if self.tcp_port else ''}'\n"
            f"port = {self._port}\n"
        )
        settings.chmod(0o644)

    def _run(self, name: str, *options: str, data: str = "data", script: str = "") -> bool:
        """Runs a PostgreSQL program on the folder `data`, with `script` as its input. Returns whether it succeeded."""
        program, account = self.program(name), _server_account()
        handle = os.open(self.folder, os.O_RDONLY)
        # Under root, the server's account may have no right to enter a parent folder, such as /root. It can still
        # reach our folder through an inherited descriptor, so no permissions need loosening.
        by_descriptor = account and Path("/proc/self/fd").is_dir()
        folder = f"/proc/self/fd/{handle}" if by_descriptor else str(self.folder)
        if "start" in options:  # The settings name the folder, by a path that is only now known.
            self._configure(folder)
        try:
            with self.log.open("a") as log:
                done = subprocess.run(
                    [program, *options],
                    env={"PATH": os.defpath, "PGDATA": f"{folder}/{data}", "LC_ALL": "C"},
                    cwd="/",
                    input=script.encode(),
                    stdout=subprocess.DEVNULL if "status" in options else log,  # We poll the status.
                    stderr=subprocess.STDOUT,
                    pass_fds=[handle],
                    start_new_session=True,  # Ctrl-C in the terminal is not meant for the server.
                    user=account and account.pw_uid,
                    group=account and account.pw_gid,
                    extra_groups=[] if account else None,
                    check=False,
                )
        finally:
            os.close(handle)
        return done.returncode == 0

    @contextmanager
    def _exclusively(self) -> Iterator[None]:
        """Keeps other processes from creating, starting or stopping this cluster meanwhile."""
        self.home.mkdir(mode=0o700, parents=True, exist_ok=True)
        self.log.touch(mode=0o600)
        with (self.home / "cluster.lock").open("w") as lock:
            fcntl.flock(lock, fcntl.LOCK_EX)
            yield

    def _failure(self, what: str) -> UroadError:
        last_lines = self.log.read_text(errors="replace").strip().splitlines()[-8:]
        return UroadError("\n  ".join([f"The private cluster {what}. The end of {self.log}:", *last_lines]))


def _default_home() -> Path:
    import platformdirs  # Only commands on the private cluster pay for this import.

    return Path(os.environ.get("UROAD_HOME") or platformdirs.user_data_dir("uroad"))


def _server_account() -> pwd.struct_passwd | None:
    """Returns the account that runs the server for root, whom PostgreSQL refuses. Other users run it themselves."""
    if os.geteuid() != 0:
        return None
    try:
        return pwd.getpwnam("postgres")
    except KeyError:
        return pwd.getpwnam("nobody")


def _make_private(folder: Path) -> None:
    account = _server_account()
    folder.mkdir(mode=0o700, exist_ok=True)
    if folder.lstat().st_uid not in (os.geteuid(), account and account.pw_uid):
        raise UroadError(f"{folder} belongs to another user. Set UROAD_HOME to a folder of your own.")
    folder.chmod(0o700)
    if account:
        os.chown(folder, account.pw_uid, account.pw_gid)


def find_binaries(major_version: int | None = None) -> Path:
    """Returns the bin folder of the newest PostgreSQL that has our extensions, or of `major_version` if given."""
    versions = {folder: _major_version(folder) for folder in _server_folders()}
    suitable = [
        folder
        for folder, version in sorted(versions.items(), key=lambda entry: -entry[1])
        if version >= OLDEST_MAJOR_VERSION and major_version in (None, version)
    ]
    for folder in suitable:
        if _has_extensions(folder):
            return folder
    wanted = versions[suitable[0]] if suitable else major_version
    raise UroadError(
        f"The private cluster needs PostgreSQL {wanted or f'{OLDEST_MAJOR_VERSION} or later'} with PostGIS "
        f"and pgRouting, which are not all installed. Install them with:\n  {_install_command(wanted)}\n"
        "Or name their bin folder in UROAD_PG_BIN, or a server of your own with --dsn."
    )


def _install_command(major_version: int | None) -> str:
    sudo = "" if os.geteuid() == 0 else "sudo "
    if shutil.which("apt-get"):
        server = f"postgresql-{major_version}" if major_version else "postgresql"
        postgis = f"{server}-postgis-3" if major_version else "postgresql-postgis"
        return f"{sudo}apt-get update && {sudo}apt-get install {server} {postgis} {server}-pgrouting"
    if sys.platform == "darwin":
        return f"brew install postgresql@{major_version or 17} postgis pgrouting"
    return "your package manager: the PostgreSQL server, PostGIS 3 and pgRouting 3.4 or later"


def _server_folders() -> Iterator[Path]:
    if chosen := os.environ.get("UROAD_PG_BIN"):
        folders = [Path(chosen)]
    else:
        folders = [folder for pattern in _USUAL_FOLDERS for folder in Path("/").glob(pattern)]
        if on_path := shutil.which("pg_ctl"):
            folders.append(Path(on_path).resolve().parent)
    return (folder for folder in folders if (folder / "initdb").exists())


def _major_version(folder: Path) -> int:
    found = re.search(r"\d+", _output(folder / "pg_ctl", "--version"))
    return int(found[0]) if found else 0


def _has_extensions(folder: Path) -> bool:
    if not (folder / "pg_config").exists():
        return True  # Some systems package pg_config separately. `uroad init` will name any missing extension.
    extensions = Path(_output(folder / "pg_config", "--sharedir").strip()) / "extension"
    return all((extensions / f"{name}.control").exists() for name in EXTENSIONS)


def _output(program: Path, option: str) -> str:
    return subprocess.run([program, option], capture_output=True, text=True, check=False).stdout
