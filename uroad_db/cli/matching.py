"""The commands `match`, `what-if`, `watch` and `routes`."""

from __future__ import annotations

import signal
import threading
from contextlib import suppress
from dataclasses import asdict
from datetime import datetime
from typing import TYPE_CHECKING, Any

import click

from uroad_db.cli.root import main
from uroad_db.cli.shared import (
    ID,
    Between,
    choice_of_format,
    given,
    say,
    show,
    show_rows,
    single_values,
    wants_table,
    with_database,
    with_database_only,
)
from uroad_db.client import Client
from uroad_db.feedback import counted
from uroad_db.outcomes import Run

if TYPE_CHECKING:
    from uroad_db.database.session import Database

_WHAT_IF_MEASURES = (
    "travel_times",
    "rate_per_km",
    "candidates",
    "matched",
    "cars",
    "total_detour_m",
    "total_price",
    "optimal",
    "matched_at_most",
)
_NOT_NEEDED = "SELECT count(*) FROM uroad.unmatched_riders WHERE run_id = %s AND reason = 'person_already_booked'"
_GRACE_S = 5  # How long a run may go on after SIGTERM. Docker waits 10 s before it kills.

router_option = click.option(
    "--router", type=click.Choice(["pgrouting", "index"]), help="[default: the index, if it is built]"
)
jobs_option = click.option(
    "--jobs",
    type=click.IntRange(1, 256),
    metavar="N",
    help="Connections to each server.  [default: one a core, to 32]",
)
replica_option = click.option(
    "--replica", "replicas", metavar="DSN", multiple=True, help="Search on this hot standby. May be repeated."
)


def _as_record(run: Run) -> dict[str, Any]:
    """Returns a run's fields for printing, with `baseline` only if it has one."""
    record = asdict(run)
    del record["baseline"]
    return record | ({"baseline": _as_record(run.baseline)} if run.baseline else {})


def show_run(run: Run) -> None:
    if not wants_table():
        return show(_as_record(run))
    say(
        f"{'Dry run' if run.dry_run else 'Run'} {run.run_id}, as of {run.as_of.isoformat(' ', 'seconds')}: "
        f"{counted(run.riders, 'rider')} by {counted(run.drivers, 'driver')}, router {run.router}, "
        f"travel times {run.travel_times}.\n"
    )
    show_rows(run.stages)
    booked = " Nobody was booked." if run.dry_run else ""
    in_cars = f" in {counted(run.cars, 'car')}" if run.cars < run.matched else ""
    say(
        f"\nMatched {run.matched:,} of {counted(run.riders, 'rider')}{in_cars} "
        f"from {counted(run.candidates, 'candidate')} in {run.seconds:.1f} s. "
        f"Total detour {run.total_detour_m:,} m, total price {run.total_price:,}.{booked}"
    )
    if run.optimal:
        return say("No answer is better: this one is proven optimal.")
    return say(
        f"This is the best answer found, and is not proven optimal. None could serve more than {run.matched_at_most:,}."
    )


@main.command()
@click.option("--as-of", metavar="TIME", help="Replay this time.  [default: now, plus notice_minutes]")
@click.option("--dry-run", is_flag=True, help="Store the candidates and choices, and book nobody.")
@router_option
@click.option("--travel-times", type=click.Choice(["flat", "roads"]), help="For this run only.")
@click.option("--speed-kmh", metavar="V", help="For this run only.")
@click.option("--rate-per-km", metavar="R", help="For this run only.")
@jobs_option
@replica_option
@with_database
def match(database: Database, **options: Any) -> None:
    """Serve the most riders with the least detour, and book them."""
    run = Client(database).match(**options)
    show_run(run)
    if wants_table() and (not_needed := database.value(_NOT_NEEDED, [run.run_id])):
        say(f"Of the riders left over, {not_needed:,} needed no seat: the same person drives or rides at that time.")


@main.command("what-if")
@click.argument("run_id", metavar="[RUN]", type=ID, required=False)
@click.option("--date", metavar="DATE", help="Replay all of a day's requests, such as 2027-03-01 or yesterday.")
@click.option("--rate-per-km", metavar="R", help="Another rate.")
@click.option("--speed-kmh", metavar="V", help="Another flat speed.")
@click.option("--travel-times", type=click.Choice(["flat", "roads"]), help="The other way to time trips.")
@click.option("--price-percent", type=Between(0, 100_000), metavar="P", help="Scale each rider's max_price.")
@click.option("--window-minutes", type=Between(0, 1440), metavar="N", help="Widen each pickup window at both ends.")
@click.option("--seats", type=click.IntRange(1, 100), metavar="N", help="Give every driver so many seats.")
@router_option
@jobs_option
@with_database
def what_if(database: Database, run_id: int | None, date: str | None, **options: Any) -> None:
    """Replay past requests on changed terms, and book nobody.

    The result stands beside the same replay on unchanged terms. Both are stored as dry runs.
    """
    if (run_id is None) == (date is None):
        raise click.UsageError("Give either RUN or --date.")
    changed = Client(database).what_if(run_id, date=date, **options)
    baseline = changed.baseline
    if given("format") == "json" or baseline is None:
        return show(_as_record(changed))
    if not wants_table():
        replays = {"unchanged": baseline, "what_if": changed}
        return show_rows([{"terms": terms} | single_values(_as_record(run)) for terms, run in replays.items()])
    say(
        f"Replayed {counted(changed.riders, 'rider')} and {counted(changed.drivers, 'driver')}, "
        f"as dry runs {baseline.run_id} and {changed.run_id}. Nobody was booked.\n"
    )
    rows = []
    for measure in _WHAT_IF_MEASURES:
        before, after = getattr(baseline, measure), getattr(changed, measure)
        change = None if isinstance(before, str | bool) else after - before
        rows.append({"measure": measure, "unchanged": before, "what_if": after, "change": change})
    return show_rows(rows)


@main.command()
@click.option(
    "--interval",
    type=Between(0.05, 86400),
    default=60,
    show_default=True,
    metavar="SECONDS",
    help="From the start of one round to the next.",
)
@jobs_option
@replica_option
@choice_of_format("table", "json", help="A line of text for each run, or a line of JSON.")
@with_database_only
def watch(database: Database, interval: float, jobs: int | None, replicas: tuple[str, ...]) -> None:
    """Match at an interval until stopped, and purge old runs."""
    stop = threading.Event()

    def stop_soon(*_: object) -> None:
        """Handles SIGTERM. A run under way has _GRACE_S to finish; after that it is interrupted, and books nothing."""
        # The signal may have interrupted code that holds the event's lock, so setting it here could deadlock.
        threading.Thread(target=stop.set).start()
        signal.signal(signal.SIGALRM, signal.default_int_handler)
        signal.alarm(_GRACE_S)

    def report(run: Run) -> None:
        now = datetime.now(run.as_of.tzinfo).isoformat(" ", "seconds")
        show(
            _as_record(run),
            f"{now} run {run.run_id}: {counted(run.riders, 'rider')}, {counted(run.drivers, 'driver')}, "
            f"{counted(run.candidates, 'candidate')}, {run.matched:,} matched, {run.seconds:.2f} s, {run.router}",
        )

    signal.signal(signal.SIGTERM, stop_soon)
    with suppress(KeyboardInterrupt):
        from uroad_db.matching.watch import Watcher

        database.feedback.notify(f"Watching every {interval:g} s.")
        Watcher(database, jobs, replicas).watch(interval, stop, report)
    signal.alarm(0)
    database.feedback.notify("Stopped.")


@main.command()
@click.option("--run", "run_id", type=ID, metavar="N", help="Only this run.  [default: all]")
@with_database
def routes(database: Database, run_id: int | None) -> None:
    """Store the routes of the bookings that lack them."""
    from uroad_db.reporting.results import find_run
    from uroad_db.routing.booked_routes import store_missing_routes

    if run_id:
        find_run(database, run_id)
    stored = store_missing_routes(database, run_id)
    show({"routes": stored}, f"Stored the routes of {counted(stored, 'booking')}.")
