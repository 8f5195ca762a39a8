"""The `uroad network` commands: load, index and info."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

import click

from uroad_db.cli.shared import Numbers, format_option, show, with_database
from uroad_db.cli.travel import hint_at_road_speeds
from uroad_db.client import Client

if TYPE_CHECKING:
    from uroad_db.database.session import Database


@click.group()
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
@format_option
@with_database
def load(database: Database, path: str | None, table: str | None, **options: Any) -> None:
    """Replace the road network.

    PATH is an OpenStreetMap file (.osm.pbf, .osm, .osm.gz, .osm.bz2), an OSMnx .graphml file, or a folder
    with nodes.csv and edges.csv.
    """
    if (path is None) == (table is None):
        raise click.UsageError("Give either PATH or --table.")
    show(Client(database).load_network(path, table=table, **options))
    hint_at_road_speeds(database)


@network.command()
@format_option
@with_database
def index(database: Database) -> None:
    """Build the distance index. It makes runs faster, and never changes an answer."""
    built = Client(database).build_index()
    show(
        database.record("SELECT has_index FROM uroad.networks WHERE is_current"),
        "The index is built. Imports and runs use it from now on." if built else "No index was built.",
    )


@network.command()
@format_option
@with_database
def info(database: Database) -> None:
    """Describe the current network."""
    from uroad_db.network.info import describe_network

    show(describe_network(database))


COMMANDS = (network,)
