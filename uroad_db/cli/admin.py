"""The commands for whoever runs the installation: init, config, status, doctor, purge, erase and db."""

from __future__ import annotations

import os
import shutil
from typing import TYPE_CHECKING

import click

from uroad_db.cli.root import main
from uroad_db.cli.shared import (
    dsn_option,
    format_option,
    given,
    open_database,
    say,
    show,
    show_rows,
    wants_table,
    with_database,
    with_database_only,
)
from uroad_db.client import Client
from uroad_db.errors import UroadError
from uroad_db.feedback import counted

if TYPE_CHECKING:
    from uroad_db.database.cluster import Cluster
    from uroad_db.database.session import Database, Record


@main.command()
@with_database
def init(database: Database) -> None:
    """Create or upgrade the schema, and restore its grants."""
    from uroad_db.database.version import revisions

    Client(database).init()
    has_network = database.value("SELECT EXISTS (SELECT FROM uroad.networks)")
    next_step = "" if has_network else " Next, load roads with `uroad network load PATH`."
    revision = revisions()[-1]
    show({"revision": revision}, f"The schema is ready, at revision {revision}.{next_step}")


@main.group(invoke_without_command=True)
@format_option
@dsn_option
@click.pass_context
def config(context: click.Context) -> None:
    """List, read or change the settings."""
    if context.invoked_subcommand is None:
        context.invoke(list_config)


@config.command("list")
@with_database
def list_config(database: Database) -> None:
    """Show every setting."""
    from uroad_db.database.settings import list_settings

    show_rows(list_settings(database))


@config.command("get")
@click.argument("name")
@with_database
def get_config(database: Database, name: str) -> None:
    """Print one setting."""
    from uroad_db.database.settings import show_setting

    value = show_setting(database, name)
    show({"name": name, "value": value}, str(value))


@config.command("set", context_settings={"ignore_unknown_options": True})  # Or -1 would be taken for an option.
@click.argument("name")
@click.argument("value")
@with_database
def set_config(database: Database, name: str, value: str) -> None:
    """Change a setting for every later run."""
    from uroad_db.database.settings import set_setting, show_setting

    set_setting(database, name, value)
    stored = show_setting(database, name)
    if stored == "roads":
        from uroad_db.requests.trips import catch_up

        catch_up(database)
    show({"name": name, "value": stored}, f"{name} is now {stored}.")


@main.command()
@with_database
def status(database: Database) -> None:
    """Show the network, the travel times, the requests and the last runs."""
    from uroad_db.reporting.results import read_status

    found = read_status(database)
    if not wants_table():
        return show(found) if given("format") == "json" else show_rows(found["pool"])
    if network := found["network"]:
        index = "with its index" if network["has_index"] else "no index"
        say(f"Network {network['source']}: {network['roads']:,} roads, {network['timezone']}, {index}.")
    else:
        say("No network yet. Load one with `uroad network load PATH`.")
    say(_travel_times_sentence(found))
    if found["commuters"]:
        say(f"The staff list has {counted(found['commuters'], 'commuter')}.")
    say()
    show_rows(found["pool"])
    say()
    return show_rows(found["runs"]) if found["runs"] else say("No runs yet.")


def _travel_times_sentence(found: Record) -> str:
    lowest, highest = found["lowest_traffic_percent"], found["highest_traffic_percent"]
    has_traffic = (lowest, highest) != (100, 100)
    if found["travel_times"] == "flat":
        unused = " The stored traffic counts only after `uroad config set travel_times roads`." if has_traffic else ""
        return f"Travel times are flat: every road is driven at {found['speed_kmh']} km/h.{unused}"
    traffic = f"traffic from {lowest} to {highest} percent of clear speed" if has_traffic else "no traffic"
    return f"Travel times follow each road's speed, with {traffic}."


@main.command()
@format_option
@dsn_option
def doctor() -> None:
    """Check the installation, and name the fix for each failure."""
    from uroad_db.reporting.doctor import examine

    with open_database() as database:
        findings = list(examine(database))
    show_rows([finding._asdict() for finding in findings])
    if failed := [finding.check for finding in findings if finding.result == "failed"]:
        raise click.ClickException(f"Failed: {', '.join(failed)}.")


@main.command()
@click.option("--older-than-days", metavar="DAYS", help="0 purges every run.  [default: the setting retention_days]")
@with_database
def purge(database: Database, older_than_days: str | None) -> None:
    """Drop the candidates of old runs. Their totals and bookings stay."""
    from uroad_db.matching.purge import purge

    done = purge(database, older_than_days)
    show(done, f"Purged {counted(done['runs'], 'run')}, with {counted(done['candidates'], 'candidate')}.")


@main.command()
@click.option("--driver", "drivers", metavar="ID", multiple=True, help="A driver's request.")
@click.option("--rider", "riders", metavar="ID", multiple=True, help="A rider's request.")
@click.option("--person", "people", metavar="ID", multiple=True, help="Every request, and the commuter, with this id.")
@with_database
def erase(database: Database, drivers: tuple[str, ...], riders: tuple[str, ...], people: tuple[str, ...]) -> None:
    """Remove the locations of requests, for good.

    Their routes and candidates go too, and the distances, times and prices of their rides are rounded. A request that
    is open, or booked for a ride still to come, is cancelled.
    """
    from uroad_db.requests.erase import erase

    if not (drivers or riders or people):
        raise click.UsageError("Name what to erase with --driver, --rider or --person.")
    done = erase(database, drivers=drivers, riders=riders, people=people)
    unlisted = f" Took {counted(done['commuters'], 'commuter')} off the list." if done["commuters"] else ""
    show(
        done,
        f"Erased the locations of {counted(done['requests'], 'request')}, with {counted(done['routes'], 'route')} and "
        f"{counted(done['candidates'], 'candidate')}. "
        f"Cancelled {counted(done['bookings_ended'], 'booking')}.{unlisted}",
    )


def _private_cluster() -> Cluster:
    from uroad_db.database.cluster import Cluster

    return Cluster()


def _show_cluster(cluster: Cluster) -> None:
    state = "running" if cluster.is_running() else "stopped" if cluster.data.exists() else "not created"
    show({"status": state, "folder": str(cluster.home), "url": cluster.url(), "tcp_port": cluster.tcp_port})


@main.group()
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
    _show_cluster(cluster)


@db.command()
@format_option
def stop() -> None:
    """Stop the private cluster."""
    cluster = _private_cluster()
    cluster.stop()
    _show_cluster(cluster)


@db.command("status")
@format_option
def cluster_status() -> None:
    """Show whether the private cluster runs, and where."""
    _show_cluster(_private_cluster())


@db.command()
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
@with_database_only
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
    "--role", type=click.Choice(["analyst", "intake"]), default="analyst", show_default=True, help="What it may do."
)
@click.option(
    "--port", type=click.IntRange(1, 65535), help="First open this port of the private cluster, on 127.0.0.1."
)
@with_database
def add_user(database: Database, name: str, role: str, port: int | None) -> None:
    """Make a login, and print what a BI tool asks for. The password is shown only this once."""
    from uroad_db.database.roles import add_login

    if port:
        if not database.cluster:
            raise click.UsageError("--port applies only to the private cluster.")
        database.cluster.listen(port)
    show(add_login(database, name, f"uroad_{role}"))
    if database.cluster and not database.cluster.tcp_port:
        database.feedback.notify(
            "The private cluster has no TCP port, which most BI tools need. "
            "After `uroad db start --port 5433`, give them host 127.0.0.1 and port 5433."
        )
