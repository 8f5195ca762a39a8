"""The commands `network`, `speeds` and `traffic`."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

import click

from uroad_db.cli.reading import reading_options, source_of
from uroad_db.cli.root import main
from uroad_db.cli.shared import Numbers, say, show, show_rows, wants_table, with_database
from uroad_db.client import Client
from uroad_db.feedback import counted

if TYPE_CHECKING:
    from uroad_db.database.session import Database


def _hint_at_road_speeds(database: Database) -> None:
    if database.value("SELECT value_text = 'flat' FROM uroad.settings WHERE name = 'travel_times'"):
        database.feedback.notify(
            "Every road is driven at one speed. For road speeds and traffic: `uroad config set travel_times roads`."
        )


@main.group()
def network() -> None:
    """Load, index or describe the road network."""


@network.command()
@click.argument("path", required=False)
@click.option("--table", metavar="NAME", help="Read an osm2pgrouting edge table of this database, such as ways.")
@click.option("--bbox", type=Numbers("WEST,SOUTH,EAST,NORTH"), help="Keep only the roads in this box of degrees.")
@click.option("--timezone", metavar="ZONE", help="The zone of local times.  [default: where the network lies]")
@click.option("--encoding", metavar="NAME", help="The encoding of CSV files.")
@click.option(
    "--oneway-letters",
    type=click.Choice(["true-false", "from-to"]),
    help="What F and T mean in a oneway column, if its other values do not show it.",
)
@with_database
def load(database: Database, path: str | None, table: str | None, **options: Any) -> None:
    """Replace the road network.

    PATH is an OpenStreetMap file (.osm.pbf, .osm, .osm.gz, .osm.bz2), an OSMnx .graphml file, or a folder
    with nodes.csv and edges.csv.
    """
    if (path is None) == (table is None):
        raise click.UsageError("Give either PATH or --table.")
    show(Client(database).load_network(path, table=table, **options))
    _hint_at_road_speeds(database)


@network.command()
@with_database
def index(database: Database) -> None:
    """Build the distance index. It makes runs faster, and never changes an answer."""
    built = Client(database).build_index()
    show(
        database.record("SELECT has_index FROM uroad.networks WHERE is_current"),
        "The index is built. Imports and runs use it from now on." if built else "No index was built.",
    )


@network.command()
@with_database
def info(database: Database) -> None:
    """Describe the current network."""
    from uroad_db.reporting.results import describe_network

    show(describe_network(database))


@main.group()
def speeds() -> None:
    """Import or list the speeds of roads."""


@speeds.command("import")
@click.option("--replace", is_flag=True, help="Forget the speeds that were imported before.")
@reading_options()
@with_database
def import_speeds(database: Database, file: str, replace: bool, **reading: Any) -> None:
    """Store all the speeds of FILE, or none.

    Each row has speed_kmh or speed_mph, for a highway class or for a road_id.
    """
    from uroad_db.importing.conventions import ReadOptions
    from uroad_db.requests.trips import catch_up
    from uroad_db.travel.speeds import import_speeds

    done = import_speeds(database, source_of(file), ReadOptions(**reading), replace=replace)
    catch_up(database)
    show(done, f"Stored the speeds of {counted(done['classes'], 'road class')} and {counted(done['roads'], 'road')}.")
    _hint_at_road_speeds(database)


@speeds.command("list")
@with_database
def list_speeds(database: Database) -> None:
    """Show each class's speed, and those imported for single roads."""
    show_rows(database.records("SELECT highway, road_id, speed_kmh, imported FROM uroad.speeds ORDER BY speed_key"))


@main.group()
def traffic() -> None:
    """Import, learn or list each hour's traffic."""


@traffic.command("import")
@reading_options("clocks")
@with_database
def import_traffic(database: Database, file: str, **reading: Any) -> None:
    """Replace the traffic with that of FILE.

    Each row has an hour, the percent of their clear speed at which cars then go, and optionally days.
    """
    from uroad_db.importing.conventions import ReadOptions
    from uroad_db.travel.traffic import import_traffic

    done = import_traffic(database, source_of(file), ReadOptions(**reading))
    show(
        done, f"Stored the traffic: from {done['lowest_percent']} to {done['highest_percent']} percent of clear speed."
    )
    _hint_at_road_speeds(database)


@traffic.command()
@click.option("--check", is_flag=True, help="Show the fit, and keep the traffic as it is.")
@reading_options("dates", "clocks")
@with_database
def fit(database: Database, file: str, check: bool, **reading: Any) -> None:
    """Learn the traffic from timed trips, and store it.

    Each row of FILE has origin_lon, origin_lat, destination_lon, destination_lat, departs_at, and minutes,
    seconds or arrives_at.
    """
    from uroad_db.importing.conventions import ReadOptions
    from uroad_db.travel.fit import fit_traffic

    done = fit_traffic(database, source_of(file), ReadOptions(**reading), check=check)
    if wants_table():
        show_rows(done["hours"])
        say()
    median = done["median_error_percent"]
    show(
        done,
        f"Fitted on {counted(done['trips'], 'trip')}. {'Nothing was stored.' if check else 'The traffic is stored.'}\n"
        f"On trips left out of a fit, the mean error is {done['mean_error_percent']}% "
        f"({done['mean_error_without_traffic_percent']}% with no traffic), "
        f"and the median trip comes out {abs(median)}% too {'slow' if median > 0 else 'quick'}.",
    )
    _hint_at_road_speeds(database)


@traffic.command("list")
@with_database
def list_traffic(database: Database) -> None:
    """Show each hour's percent."""
    from uroad_db.database.statements import statement

    show_rows(database.records(statement("travel.list_traffic")))
