"""drivers, riders, quote and decline."""

from __future__ import annotations

from dataclasses import asdict
from pathlib import Path
from typing import TYPE_CHECKING, Any, Literal

import click

from uroad_db.cli.reading import reading_options, source_of, unused_rejects_path
from uroad_db.cli.shared import Numbers, format_option, show, with_database
from uroad_db.client import Client

if TYPE_CHECKING:
    from uroad_db.database.session import Database


def _request_group(kind: Literal["driver", "rider"]) -> click.Group:
    group = click.Group(f"{kind}s", help=f"Import or cancel {kind}s' requests.")

    @group.command("import")
    @click.option("--check", is_flag=True, help="Report what would happen, and store nothing.")
    @click.option("--skip-bad", is_flag=True, help="Store the good rows, and write the bad ones to a file.")
    @click.option(
        "--rejects",
        type=Path,
        metavar="FILE",
        help="That file; implies --skip-bad.  [default: NAME.rejected.csv]",
    )
    @click.option("--measure/--no-measure", default=True, help="Measure the trips now, or leave that to the next run.")
    @reading_options("dates", "clocks", "prices")
    @format_option
    @with_database
    def import_file(database: Database, file: str, skip_bad: bool, rejects: Path | None, **options: Any) -> None:
        """Store all the rows of FILE, or none.

        FILE is CSV, TSV, xlsx or JSON Lines, compressed or not, or - for standard input.
        """
        client = Client(database)
        add = client.add_drivers if kind == "driver" else client.add_riders
        if skip_bad and rejects is None:
            rejects = unused_rejects_path(file, f"{kind}s")
        done = add(source_of(file), rejects=rejects, **options)
        counts = ", ".join(f"{number:,} {outcome}" for outcome, number in asdict(done).items() if number) or "none"
        heading = "Nothing was stored. An import would give" if options["check"] else f"{kind.capitalize()}s"
        show(asdict(done), f"{heading}: {counts}.")

    @group.command()
    @click.argument("request_id", metavar="ID")
    @format_option
    @with_database
    def cancel(database: Database, request_id: str) -> None:
        """Cancel a request. If it is booked, the partner returns to the pool."""
        client = Client(database)
        ended = (client.cancel_driver if kind == "driver" else client.cancel_rider)(request_id)
        partner = f" Match {ended} has ended, and the partner is back in the pool." if ended else ""
        show({f"{kind}_id": request_id, "ended_match_id": ended}, f"Cancelled {kind} {request_id}.{partner}")

    return group


@click.command()
@click.option("--from", "origin", type=Numbers("LON,LAT"), required=True, help="The origin, longitude first.")
@click.option("--to", "destination", type=Numbers("LON,LAT"), required=True, help="The destination.")
@format_option
@with_database
def quote(database: Database, origin: tuple[float, float], destination: tuple[float, float]) -> None:
    """Give a trip's distance, time and lowest price."""
    show(Client(database).quote(*origin, *destination))


@click.command()
@click.argument("match_id", metavar="MATCH", type=click.IntRange(0, 2**63 - 1))
@click.option("--by", type=click.Choice(["driver", "rider"]), help="Who declined, for the record.")
@format_option
@with_database
def decline(database: Database, match_id: int, by: Literal["driver", "rider"] | None) -> None:
    """End a booking, and never propose that pair again."""
    Client(database).decline(match_id, by=by)
    show({"match_id": match_id, "status": "declined"}, f"Declined match {match_id}. Both are back in the pool.")


COMMANDS = (_request_group("driver"), _request_group("rider"), quote, decline)
