"""The commands `commuters` and `keep-apart`."""

from __future__ import annotations

from pathlib import Path
from typing import TYPE_CHECKING, Any

import click

from uroad_db.cli.reading import importing_options, reading_options, rejects_path, show_import, source_of
from uroad_db.cli.root import main
from uroad_db.cli.shared import say, show, show_rows, wants_table, with_database
from uroad_db.client import Client
from uroad_db.feedback import counted, with_remainder

if TYPE_CHECKING:
    from uroad_db.database.session import Database, Record

_NAMED_REQUESTS = 20
_people_argument = click.argument("people", metavar="PERSON...", nargs=-1, required=True)
_date_option = click.option("--date", required=True, metavar="DATE", help="Such as 2027-03-01, or tomorrow.")


@main.group()
def commuters() -> None:
    """Keep a staff list, and plan each day's requests from it."""


@commuters.command("import")
@click.option("--replace", is_flag=True, help="Take the people who are not in FILE off the list.")
@importing_options
@reading_options("clocks", "prices")
@with_database
def import_file(database: Database, file: str, skip_bad: bool, rejects: Path | None, **options: Any) -> None:
    """Store all the people of FILE, or none.

    Each row has person_id, home_lon, home_lat, work_lon, work_lat, work_starts and work_ends. It may add role, days,
    seats, max_detour_minutes, flexible_minutes, max_price, community and skipped_days.
    """
    rejects = rejects_path(file, "commuters", skip_bad, rejects)
    done = Client(database).add_commuters(source_of(file), rejects=rejects, **options)
    show_import("Commuters", done, options["check"])
    if not options["check"] and done.added + done.updated:
        database.feedback.notify("Next, make a day's requests with `uroad commuters plan --date DATE`.")


@commuters.command()
@_date_option
@with_database
def plan(database: Database, date: str) -> None:
    """Make a day's requests, there and back.

    Planning again updates the open ones, and leaves booked and cancelled ones alone.
    """
    from uroad_db.people.plan import OUTCOMES, advise_on_matching

    done = Client(database).plan_commuters(date)
    counts = ", ".join(f"{done[outcome]:,} {outcome.replace('_', ' ')}" for outcome in OUTCOMES if done[outcome])
    day = f"{done['date']:%A} {done['date']}"
    show(done, f"Planned {day} for {counted(done['commuters'], 'commuter')}. Requests: {counts or 'none'}.")
    if not done["commuters"]:
        database.feedback.notify(f"Nobody on the list travels on {day}. See `days` in `uroad commuters list`.")
    elif advice := advise_on_matching(database, done["date"]):
        database.feedback.notify(advice)


@commuters.command("list")
@with_database
def list_all(database: Database) -> None:
    """Show the list. `import` reads its CSV and its JSON."""
    from uroad_db.people.columns import Commuter
    from uroad_db.people.staff_list import list_commuters

    if (rows := list_commuters(database)) or not wants_table():
        return show_rows(rows, Commuter._fields[1:])
    return say("The list is empty.")


@commuters.command()
@_people_argument
@with_database
def remove(database: Database, people: tuple[str, ...]) -> None:
    """Take people off the list, and cancel their rides to come.

    Their past requests keep their locations; `uroad erase --person` removes those too.
    """
    from uroad_db.people.staff_list import remove_commuters

    done = remove_commuters(database, people)
    show(done, f"Took {counted(len(set(people)), 'commuter')} off the list. {_cancelled(done)}")


@commuters.command()
@_people_argument
@_date_option
@click.option("--undo", is_flag=True, help="They travel on that day after all.")
@with_database
def skip(database: Database, people: tuple[str, ...], date: str, undo: bool) -> None:
    """Leave people out on one day, and cancel their rides on it.

    A ride that has begun stands. If its person did not come, cancel it with `uroad riders cancel`.
    """
    from uroad_db.importing.arguments import read_day
    from uroad_db.people.staff_list import skip_day, uncancelled_requests

    day = read_day(database, date)
    done = skip_day(database, people, day, undo=undo)
    who = counted(len(set(people)), "commuter")
    if undo:
        return show(done, f"{day} is no longer skipped for {who}. Next, run `uroad commuters plan --date {day}`.")
    uncancelled = uncancelled_requests(database, people, day)
    summary = f"{day} is skipped for {who}. {_cancelled(done)}{_describe_uncancelled(uncancelled)}"
    return show(done | {"requests_standing": len(uncancelled)}, summary)


def _describe_uncancelled(requests: list[Record]) -> str:
    if not requests:
        return ""
    booked = [f"  {request['kind']} {request['request_id']}" for request in requests if request["is_booked"]]
    past = f" Left as they were, since they have begun or expired: {counted(len(requests), 'request')}."
    if not booked:
        return past
    named = with_remainder(booked[:_NAMED_REQUESTS], len(booked))
    return (
        f"{past} These are still booked, and their fares count:\n{named}\n"
        "If somebody did not come, record it with `uroad riders cancel ID` or `uroad drivers cancel ID`."
    )


def _cancelled(done: Record) -> str:
    return f"Cancelled {counted(done['requests'], 'request')}, with {counted(done['bookings_ended'], 'booking')}."


@main.command("keep-apart")
@click.argument("person")
@click.argument("other", metavar="PERSON")
@click.option("--undo", is_flag=True, help="They may share a car again.")
@with_database
def keep_apart(database: Database, person: str, other: str, undo: bool) -> None:
    """Never put two people in one car.

    A ride that they share, still to come, is declined.
    """
    from uroad_db.people.staff_list import warn_of_unknown_people

    declined = Client(database).keep_apart(person, other, undo=undo)
    if not undo:
        warn_of_unknown_people(database, [person, other])
    verdict = "may share a car" if undo else "are kept apart"
    ended = f" Declined {counted(len(declined), 'match')}: {', '.join(map(str, declined))}." if declined else ""
    show(
        {"person_id": person, "other_person_id": other, "kept_apart": not undo, "declined_match_ids": declined},
        f"{person!r} and {other!r} {verdict}.{ended}",
    )
