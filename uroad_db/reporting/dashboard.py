"""Packs the Superset dashboard in dashboard/ as a zip to import, pointed at the database in use."""

import re
import zipfile
from pathlib import Path
from urllib.parse import quote, urlencode

import yaml

from uroad_db.database.session import Database
from uroad_db.database.statements import shipped_folder, statement
from uroad_db.errors import UroadError
from uroad_db.writers import refuse_other_format, replacing

_DATABASE_FILE = "databases/uroad.yaml"
_HOST_NAME = re.compile(r"[\w.-]+")
_IPV6_ADDRESS = re.compile(r"\[?([0-9a-fA-F.]*:[0-9a-fA-F.]*:[0-9a-fA-F.:]*(?:%[\w.-]+)?)\]?")


def write_dashboard(database: Database, path: Path, *, user: str | None, host: str | None, port: int | None) -> str:
    """Writes the zip, and returns the URI that Superset will connect to.

    The user, host and port default to those of our own connection.
    """
    refuse_other_format(path, "zip")
    info = database.connection.info
    user = user or info.user
    host = host or database.host_for_clients()
    uri = _uri(user, host, port or info.port, info.dbname, info.get_parameters().get("sslmode"))
    folder = shipped_folder("dashboard")
    files = {file.relative_to(folder).as_posix(): file.read_text("utf-8") for file in sorted(folder.rglob("*.yaml"))}
    files[_DATABASE_FILE] = yaml.safe_dump(yaml.safe_load(files[_DATABASE_FILE]) | {"sqlalchemy_uri": uri})
    with replacing(path) as draft, zipfile.ZipFile(draft, "w", zipfile.ZIP_DEFLATED) as archive:
        for name, text in files.items():
            archive.writestr(f"uroad/{name}", text)  # Superset drops the first folder of each name.
    _warn_of_login(database, user)
    if database.cluster and not database.cluster.tcp_port:
        database.feedback.notify(
            "The private cluster has no TCP port. Open one with `uroad db start --port 5433`, and write the zip again."
        )
    return uri


def _uri(user: str, host: str, port: int, name: str, sslmode: str | None) -> str:
    """Builds the URI from its parts. It is not copied from our DSN, which can hold a password in several ways."""
    options = {"sslmode": sslmode} if sslmode and sslmode != "prefer" else {}
    if host.startswith("/"):  # The folder of a Unix socket.
        server = ""
        options |= {"host": host, "port": str(port)}
    elif _HOST_NAME.fullmatch(host):
        server = f"{host}:{port}"
    elif address := _IPV6_ADDRESS.fullmatch(host):
        server = f"[{address[1]}]:{port}"
    else:
        raise UroadError("The host must be a name or an address alone, such as db.example.com. Give it with --host.")
    if quote(name, safe="") != name:  # Superset would not decode an escaped name in the path.
        options["dbname"], name = name, ""
    query = f"?{urlencode(options, quote_via=quote)}" if options else ""
    return f"postgresql://{quote(user, safe='')}@{server}/{name}{query}"


def _warn_of_login(database: Database, user: str) -> None:
    """Warns unless the login is fit for Superset: it may read the views, and is not the owner."""
    found = database.records(statement("reporting.login_privileges"), {"login": user})
    if not found:
        problem = "does not exist"
    elif found[0]["is_owner"]:
        problem = "may change everything, and so could Superset's users"
    elif not found[0]["reads_views"]:
        problem = "may not read the views"
    else:
        return
    database.feedback.notify(
        f"The login {user!r} {problem}. Make an analyst with `uroad db add-user NAME`, and give it with --user."
    )
