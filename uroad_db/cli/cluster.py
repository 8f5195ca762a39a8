"""The `db` commands, which run the private cluster and give other programs access to the database in use."""

from __future__ import annotations

import os
import shutil
from typing import TYPE_CHECKING

import click

from uroad_db.cli.shared import format_option, show, with_database
from uroad_db.errors import UroadError

if TYPE_CHECKING:
    from uroad_db.database.cluster import Cluster
    from uroad_db.database.session import Database


def _private_cluster() -> Cluster:
    from uroad_db.database.cluster import Cluster

    return Cluster()


def _describe(cluster: Cluster) -> None:
    state = "running" if cluster.is_running() else "stopped" if cluster.data.exists() else "not created"
    show({"status": state, "folder": str(cluster.home), "url": cluster.url(), "tcp_port": cluster.tcp_port})


@click.group()
def db() -> None:
    """Run the private cluster, open a shell, add logins."""


@db.command()
@click.option("--port", type=click.IntRange(0, 65535), help="Also listen on 127.0.0.1 from now on; 0 stops that.")
@format_option
def start(port: int | None) -> None:
    """Start the private cluster. Other commands do so when they need it."""
    cluster = _private_cluster()
    if port is None:
        cluster.start()
    else:
        cluster.listen(port or None)
    _describe(cluster)


@db.command()
@format_option
def stop() -> None:
    """Stop the private cluster."""
    cluster = _private_cluster()
    cluster.stop()
    _describe(cluster)


@db.command()
@format_option
def status() -> None:
    """Show whether the private cluster runs, and where."""
    _describe(_private_cluster())


@db.command()
@format_option
@with_database
def url(database: Database) -> None:
    """Print the DSN in use, without its password."""
    from uroad_db.database.connections import without_password

    if database.cluster:
        database.cluster.start()
    dsn = without_password(database.dsn)
    show({"url": dsn}, dsn)


@db.command(context_settings={"ignore_unknown_options": True})
@click.argument("psql_arguments", nargs=-1, type=click.UNPROCESSED)
@with_database
def shell(database: Database, psql_arguments: tuple[str, ...]) -> None:
    """Open psql on the database. Further arguments go to psql."""
    from uroad_db.database.connections import parse_dsn, without_password

    if database.cluster:
        database.cluster.start()
    psql = str(database.cluster.program("psql")) if database.cluster else shutil.which("psql")
    if psql is None:
        raise UroadError("psql is not installed. On Debian or Ubuntu, install postgresql-client.")
    if password := parse_dsn(database.dsn).get("password"):
        os.environ["PGPASSWORD"] = password  # Not as an argument, since other users can read those.
    os.execv(psql, [psql, f"--dbname={without_password(database.dsn)}", *psql_arguments])


@db.command("add-user")
@click.argument("name")
@click.option(
    "--role",
    type=click.Choice(["analyst", "intake"]),
    default="analyst",
    show_default=True,
    help="What it may do.",
)
@click.option(
    "--port", type=click.IntRange(1, 65535), help="First open this port of the private cluster, on 127.0.0.1."
)
@format_option
@with_database
def add_user(database: Database, name: str, role: str, port: int | None) -> None:
    """Make a login, and print what a BI tool asks for. The password is shown only this once."""
    from uroad_db.database.roles import add_login

    if port and not database.cluster:
        raise click.UsageError("--port applies only to the private cluster.")
    if port and database.cluster:
        database.cluster.listen(port)
    show(add_login(database, name, f"uroad_{role}"))
    if database.cluster and not database.cluster.tcp_port:
        database.feedback.notify(
            "The private cluster has no TCP port, which most BI tools need. "
            "After `uroad db start --port 5433`, give them host 127.0.0.1 and port 5433."
        )


COMMANDS = (db,)
