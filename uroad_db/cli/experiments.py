"""The commands demo, generate and bench."""

from __future__ import annotations

import os
import shlex
import tempfile
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Any

import click

from uroad_db.cli.matching import show_run
from uroad_db.cli.root import main
from uroad_db.cli.shared import (
    Between,
    choice_of_format,
    say,
    show,
    show_rows,
    wants_table,
    with_database,
    with_database_only,
)
from uroad_db.errors import UroadError
from uroad_db.feedback import counted

if TYPE_CHECKING:
    from uroad_db.database.session import Database

# The keys of bench.EXPERIMENTS, which is too slow to import for --help.
_EXPERIMENTS = ("speed", "scaling", "stages", "pruning", "assignment", "commutes", "commands")
_COUNT = click.IntRange(0, 100_000_000)
_FACTOR = Between(0, 1000)
_TRIPS = click.Choice(["random", "commute"])
_FOLDER = click.Path(exists=True, file_okay=False, path_type=Path)
_option = partial(click.option, show_default=True)  # An option whose help ends with its default.


@main.command()
@click.option("--staff", is_flag=True, help="Plan a day's carpools for a staff of 200 instead, there and back.")
@click.option("--network", type=Path, metavar="PATH", help="Real roads, as for `uroad network load`.")
@click.option("-o", "--output", type=Path, metavar="FILE", help="The report.  [default: uroad-demo.html]")
@with_database
def demo(database: Database, staff: bool, network: Path | None, output: Path | None) -> None:
    """Match 50 riders to 5,000 drivers in a generated city.

    It works in a scratch database, which the next demo replaces.
    """
    from uroad_db.experiments.demo import run_demo

    output = output or Path("" if os.access(".", os.W_OK) else tempfile.mkdtemp(), "uroad-demo.html")
    done = run_demo(database, network, output, staff=staff)
    show_run(done.run)
    if wants_table():
        dsn = shlex.quote(done.dsn)
        if done.first_rows and staff:
            say(f"\nOne driver's day, from `uroad --dsn {dsn} export cars`:\n")
            show_rows(done.first_rows, ["driver", "leaves", "rider", "pickup", "pickup_place", "dropoff", "price"])
        elif done.first_rows:
            say("\nThe first pickups:\n")
            show_rows(done.first_rows)
        say(f"\nSee them on a map: open {output.resolve()}")
        if done.unmatched_rider:
            say(f"\nAsk why a rider was left over:\n  uroad --dsn {dsn} why {done.unmatched_rider}")
        say(f"\nOr go on in SQL:\n  psql {dsn}")
        matches = "SELECT rider_id, driver_id, pickup_at, detour_m, price FROM uroad.matches ORDER BY detour_m;"
        say(f"  {'SELECT * FROM uroad.planned_savings;' if staff else matches}")


@main.command()
@click.option("-o", "--output", type=Path, default=".", metavar="FOLDER", help="Where to write.  [default: here]")
@click.option("--force", is_flag=True, help="Replace files that are there.")
@click.option("--staff", type=click.IntRange(1, 10**6), metavar="N", help="Write commuters.csv, of N people, instead.")
@_option("--riders", type=_COUNT, default=50, help="How many riders.")
@_option("--drivers", type=_COUNT, default=5000, help="How many drivers.")
@_option("--trips", type=_TRIPS, default="random", help="Between any junctions, or by zone-to-zone flows.")
@click.option("--start", metavar="TIME", help="The first possible departure.  [default: 07:00 tomorrow]")
@_option("--hours", type=Between(0, 8760), default=2, help="The span of departures and windows.")
@click.option("--window-minutes", type=Between(0, 525_600), help="The pickup window.  [default: two random times]")
@_option("--price-factor", type=_FACTOR, default=1.2, help="Highest price over lowest.")
@_option("--time-factor", type=_FACTOR, default=1.3, help="Time allowed over the driver's own trip.")
@_option("--seed", type=click.IntRange(0), default=0, help="With the same start, the same seed gives the same files.")
@click.option("--id-prefix", default="", metavar="TEXT", help="Sets these ids apart from another workload's.")
@with_database
def generate(
    database: Database, output: Path, force: bool, staff: int | None, start: str | None, **options: Any
) -> None:
    """Write drivers.csv and riders.csv, or a staff list, for the loaded network."""
    from uroad_db.experiments.workload import Workload, tomorrow_morning, write_staff, write_workload
    from uroad_db.importing.arguments import parse_time_argument

    paths = [output / name for name in (["commuters.csv"] if staff else ["drivers.csv", "riders.csv"])]
    for path in paths:
        if path.exists() and not force:
            raise UroadError(f"{path} exists. Choose another folder with -o, or replace it with --force.")
    if staff:
        write_staff(database, staff, paths[0], seed=options["seed"], id_prefix=options["id_prefix"])
        advice = f"Next, run `uroad commuters import {shlex.quote(str(paths[0]))}`."
        return show({"commuters_file": str(paths[0])}, f"Wrote {counted(staff, 'commuter')} to {paths[0]}.\n{advice}")
    timezone = database.use_local_time()
    workload = Workload(parse_time_argument(start, timezone) if start else tomorrow_morning(timezone), **options)
    drivers, riders = write_workload(database, workload, output)
    return show(
        {"drivers_file": str(drivers), "riders_file": str(riders), "as_of": workload.start},
        f"Wrote {counted(workload.drivers, 'driver')} to {drivers} "
        f"and {counted(workload.riders, 'rider')} to {riders}.\n"
        f"Import both, then run `uroad match --as-of {workload.start.isoformat()}`.",
    )


@main.command()
@click.argument("experiments", nargs=-1, type=click.Choice(_EXPERIMENTS))
@_option(
    "-o", "--output", type=Path, default="bench-results", metavar="FOLDER", help="Where the CSV files and plots go."
)
@_option("--scale", type=Between(0.001, 10), default=1, help="Multiplies every generated size.")
@click.option(
    "--workloads", type=_FOLDER, metavar="FOLDER", help="Use the files in its subfolders, such as paper or staff-1000."
)
@choice_of_format("table", "json", help="How to print the results.  [default: table]")
@with_database_only
def bench(database: Database, experiments: tuple[str, ...], output: Path, **options: Any) -> None:
    """Measure speed, and rerun the authors' experiments.

    It works on a scratch copy of the loaded network. All seven take about 20 minutes on Los Angeles.
    """
    from uroad_db.experiments.bench import run_bench

    results = {}
    for name, rows in run_bench(database, experiments or _EXPERIMENTS, output, **options):
        results[name] = rows
        if wants_table():
            say(f"{name}\n")
            show_rows(rows)
            say()
    show(results | {"folder": str(output)}, f"The CSV files and plots are in {output}.")
