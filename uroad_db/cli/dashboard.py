"""The command `dashboard`, which writes the zip for Superset."""

from __future__ import annotations

from pathlib import Path
from typing import TYPE_CHECKING

import click

from uroad_db.cli.shared import format_option, show, with_database

if TYPE_CHECKING:
    from uroad_db.database.session import Database


@click.command()
@click.option("-o", "--output", type=Path, metavar="FILE", required=True, help="The zip file to write.")
@click.option("--user", metavar="NAME", help="Superset's login, from `uroad db add-user`.  [default: the one in use]")
@click.option("--host", metavar="HOST", help="Where Superset finds the server.  [default: as in use]")
@click.option("--port", type=click.IntRange(1, 65535), metavar="N", help="Its port.  [default: as in use]")
@format_option
@with_database
def dashboard(database: Database, output: Path, user: str | None, host: str | None, port: int | None) -> None:
    """Write a dashboard to import into Superset. It holds no password."""
    from uroad_db.reporting.dashboard import write_dashboard

    uri = write_dashboard(database, output, user=user, host=host, port=port)
    show(
        {"file": str(output), "uri": uri},
        f"Wrote {output}, for {uri}\nImport it into Superset, then add the password to its database connection Uroad.",
    )


COMMANDS = (dashboard,)
