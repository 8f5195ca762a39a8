"""The commands `drivers`, `riders`, `quote` and `decline`."""

from __future__ import annotations

from pathlib import Path
from typing import TYPE_CHECKING, Any, Literal

import click

from uroad_db.cli.reading import importing_options, reading_options, rejects_path, show_import, source_of
from uroad_db.cli.root import main
from uroad_db.cli.shared import Numbers, show, with_database
from uroad_db.client import Client
from uroad_db.feedback import one_line

if TYPE_CHECKING:
    from uroad_db.database.session import Database


_AFTERMATH = {
    "driver": ", as has any other in that car. The riders are back in the pool.",
    "rider": ". Any other riders keep their seats; with none, the driver is back in the pool.",
}


def _add_group(kind: Literal["driver", "rider"]) -> None:
    group = click.Group(f"{kind}s", help=f"Import or cancel {kind}s' requests.")
    main.add_command(group)

    @group.command("import")
    @importing_options
    @click.option("--measure/--no-measure", default=True, help="Measure the trips now, or leave that to the next run.")
    @reading_options("dates", "clocks", "prices")
    @with_database
    def import_file(database: Database, file: str, skip_bad: bool, rejects: Path | None, **options: Any) -> None:
        """Store all the rows of FILE, or none.

        FILE is CSV, TSV, a workbook or JSON Lines, compressed or not, or - for standard input.
        """
        client = Client(database)
        add = client.add_drivers if kind == "driver" else client.add_riders
        done = add(source_of(file), rejects=rejects_path(file, f"{kind}s", skip_bad, rejects), **options)
        show_import(f"{kind.capitalize()}s", done, options["check"])

    @group.command()
    @click.argument("request_id", metavar="ID")
    @with_database
    def cancel(database: Database, request_id: str) -> None:
        """Cancel a request. A driver's riders return to the pool; a rider's car goes on without them."""
        client = Client(database)
        ended = (client.cancel_driver if kind == "driver" else client.cancel_rider)(request_id)
        partner = f" Match {ended} has ended{_AFTERMATH[kind]}" if ended else ""
        show({f"{kind}_id": request_id, "ended_match_id": ended}, f"Cancelled {kind} {one_line(request_id)}.{partner}")


_add_group("driver")
_add_group("rider")


@main.command()
@click.option("--from", "origin", type=Numbers("LON,LAT"), required=True, help="The origin, longitude first.")
@click.option("--to", "destination", type=Numbers("LON,LAT"), required=True, help="The destination.")
@click.option("--at", metavar="TIME", help="The departure, for the minutes in traffic.  [default: clear roads]")
@with_database
def quote(database: Database, origin: tuple[float, float], destination: tuple[float, float], at: str | None) -> None:
    """Give a trip's distance, time and lowest price."""
    if at is None:
        return show(Client(database).quote(*origin, *destination))
    from uroad_db.requests.trips import quote_at

    return show(quote_at(database, (*origin, *destination), at))


@main.command()
@click.argument("match_id", metavar="MATCH", type=click.IntRange(0, 2**63 - 1))
@click.option("--by", type=click.Choice(["driver", "rider"]), help="Who declined, for the record.")
@with_database
def decline(database: Database, match_id: int, by: Literal["driver", "rider"] | None) -> None:
    """End a booking, and never propose that pair again."""
    Client(database).decline(match_id, by=by)
    show(
        {"match_id": match_id, "status": "declined"},
        f"Declined match {match_id}. The rider is back in the pool{_AFTERMATH['rider']}",
    )
