"""The commands that show results: `export`, `why`, `report` and `dashboard`."""

from __future__ import annotations

from pathlib import Path
from typing import TYPE_CHECKING

import click

from uroad_db.cli.root import main
from uroad_db.cli.shared import (
    ID,
    choice_of_format,
    given,
    say,
    show,
    show_rows,
    with_database,
    with_database_only,
)
from uroad_db.feedback import one_line

if TYPE_CHECKING:
    from datetime import date

    from uroad_db.database.session import Database, Record
    from uroad_db.reporting.results import Subject


@main.command()
@click.argument("subject", type=click.Choice(["matches", "cars", "candidates", "unmatched"]))
@click.option("--run", "run_id", type=ID, metavar="N", help="[default: all for matches and cars, else the last]")
@click.option("--date", metavar="DATE", help="Only that day's matches or cars, such as 2027-03-01 or tomorrow.")
@click.option(
    "-o",
    "--output",
    type=Path,
    metavar="FILE",
    help="A .csv, .xlsx, .json or .geojson file.  [default: standard output]",
)
@choice_of_format("table", "csv", "json", "geojson", "xlsx", help="[default: by the file's extension, else table]")
@with_database_only
def export(database: Database, subject: Subject, run_id: int | None, date: str | None, output: Path | None) -> None:
    """Write bookings, cars, candidates or unmatched riders.

    `cars` is for handing out: who drives, whom they pick up, where and when, and who pays what.
    """
    from uroad_db.importing.arguments import read_day
    from uroad_db.reporting.export import export

    day = read_day(database, date) if date else None
    export(database, subject, run_id, day, None if output == Path("-") else output, given("format"))
    if day and run_id is None:
        _note_a_day_without_bookings(database, day)


def _note_a_day_without_bookings(database: Database, day: date) -> None:
    if not database.value("SELECT EXISTS (SELECT FROM uroad.matches WHERE service_date = %s)", [day]):
        database.feedback.notify(f"Nobody is booked on {day}. Cars are booked by `uroad match`.")


@main.command()
@click.argument("rider")
@click.argument("driver", required=False)
@click.option(
    "--run", "run_id", type=ID, metavar="N", help="The run.  [default: the rider's last one that is no what-if]"
)
@with_database
def why(database: Database, rider: str, driver: str | None, run_id: int | None) -> None:
    """Explain a rider's outcome, or each rule for one pair."""
    from uroad_db.reporting.why import explain_pair, explain_rider

    if driver is None:
        answer = explain_rider(database, rider, run_id)
        rows, print_for_people = answer["nearest_misses"], _print_rider
    else:
        answer = explain_pair(database, rider, driver, run_id)
        rows, print_for_people = answer["rules"], _print_pair
    if given("format") == "csv" and rows:
        show_rows(rows)
    elif given("format") in ("csv", "json"):
        show(answer)
    else:
        print_for_people(answer)


def _print_rider(answer: Record) -> None:
    subject = f"In {'dry run' if answer['dry_run'] else 'run'} {answer['run_id']}, rider {one_line(answer['rider_id'])}"
    if answer["reason"]:
        say(f"{subject} was not matched ({answer['reason']}).\n{answer['explanation']}")
    else:
        say(f"{subject} was matched with driver {one_line(answer['driver_id'])}.")
    if answer["booking_status"] not in (None, "active"):
        say(f"That booking has since been {answer['booking_status']}.")
    say(
        f"\nDrivers left: {answer['drivers']:,} in the run, {answer['after_time']:,} after time, "
        f"{answer['after_euclid']:,} after euclid, {answer['after_pickup']:,} after pickup, "
        f"{answer['candidates']:,} after return."
    )
    if answer["reason"] == "person_already_booked":
        return  # They need no ride, so no change of their limits is worth suggesting.
    if answer["nearest_misses"]:
        which = "another" if answer["candidates"] else "a"
        say(f"\nEach of these changes would have given {which} candidate:\n")
        show_rows(answer["nearest_misses"], ["driver_id", "suggestion", "price", "pickup_at"])
    elif answer["reason"]:
        say("\nNo change of price or times would have given another candidate: the run had no other driver for them.")


def _print_pair(answer: Record) -> None:
    if answer["chosen"]:
        verdict = "were a candidate, and were chosen"
    elif answer["candidate"] and answer["driver_given_to"]:
        riders = answer["driver_given_to_all"]
        verdict = (
            f"were a candidate, but the driver went to rider{'s' * (len(riders) > 1)} {one_line(', '.join(riders))}"
        )
    else:
        verdict = "were a candidate, but were not chosen" if answer["candidate"] else "were not a candidate"
    pair = one_line(f"rider {answer['rider_id']} and driver {answer['driver_id']}")
    say(f"In run {answer['run_id']}, {pair} {verdict}.\n")
    show_rows(answer["rules"])


@main.command()
@click.option("-o", "--output", type=Path, metavar="FILE", required=True, help="The HTML file to write.")
@click.option("--run", "run_id", type=ID, metavar="N", help="The run.  [default: the last one]")
@click.option("--date", metavar="DATE", help="A whole day across its runs, such as 2027-03-01 or yesterday.")
@with_database
def report(database: Database, output: Path, run_id: int | None, date: str | None) -> None:
    """Write a run or a day as one page that opens with no network."""
    from uroad_db.importing.arguments import read_day
    from uroad_db.reporting.report.write import write_day_report, write_report

    if date is None:
        reported = write_report(database, output, run_id)
        show({"run_id": reported, "file": str(output)}, f"Wrote run {reported} to {output}.")
    elif run_id is None:
        day = read_day(database, date)
        write_day_report(database, output, day)
        show({"service_date": day, "file": str(output)}, f"Wrote {day} to {output}.")
        _note_a_day_without_bookings(database, day)
    else:
        raise click.UsageError("Give either --run or --date.")


@main.command()
@click.option("-o", "--output", type=Path, metavar="FILE", required=True, help="The zip file to write.")
@click.option("--user", metavar="NAME", help="Superset's login, from `uroad db add-user`.  [default: the one in use]")
@click.option("--host", metavar="HOST", help="Where Superset finds the server.  [default: as in use]")
@click.option("--port", type=click.IntRange(1, 65535), metavar="N", help="Its port.  [default: as in use]")
@with_database
def dashboard(database: Database, output: Path, user: str | None, host: str | None, port: int | None) -> None:
    """Write a dashboard to import into Superset. It holds no password."""
    from uroad_db.reporting.dashboard import write_dashboard

    uri = write_dashboard(database, output, user=user, host=host, port=port)
    show(
        {"file": str(output), "uri": uri},
        f"Wrote {output}, for {uri}\nImport it into Superset, then add the password to its database connection Uroad.",
    )
