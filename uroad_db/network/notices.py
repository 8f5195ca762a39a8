"""Tells what a new network means for the requests and rides that are stored."""

from uroad_db.database.session import Database
from uroad_db.database.statements import statement
from uroad_db.feedback import Feedback, counted, one_line, with_remainder

_NAMED_ROWS = 20


def tell_of_misfits(misfits: list[tuple[str, ...]], feedback: Feedback) -> None:
    if misfits:
        lines = [f"  {kind} {one_line(request_id)}: {reason}" for kind, request_id, reason in misfits[:_NAMED_ROWS]]
        feedback.notify(
            f"Open requests that do not fit this network, and take no part in runs: {len(misfits):,}. "
            "The `warning` column of uroad.drivers and uroad.riders marks them all.\n" + "\n".join(lines)
        )


def tell_of_new_timezone(database: Database, old_timezone: str, timezone: str) -> None:
    notice = (
        f"The time zone was {old_timezone}, and is now {timezone}. Stored requests keep their moments, so their "
        f"local times move. If that was not meant, load the map again with --timezone {old_timezone}."
    )
    if days := [str(row["day"]) for row in database.records(statement("network.days_planned_ahead"))]:
        notice += (
            f" These days were planned on the old clock: {', '.join(days)}. "
            "`uroad commuters plan --date DATE` corrects their requests that are not booked."
        )
    database.feedback.notify(notice)


def tell_of_rides_to_come(database: Database) -> None:
    if rides := database.records(statement("network.rides_to_come"), {"row_limit": _NAMED_ROWS}):
        lines = [
            f"  match {ride['match_id']}, {ride['pickup_local']:%Y-%m-%d %H:%M}: "
            f"rider {ride['rider_id']} with driver {ride['driver_id']}"
            for ride in rides
        ]
        database.feedback.notify(
            f"Booked on an earlier network, and still to come: {counted(rides[0]['total'], 'ride')}.\n"
            f"{with_remainder(lines, rides[0]['total'])}\n"
            "They keep their stops, times and prices, and their cars take no more riders. To book people on the staff "
            "list afresh, run `uroad commuters skip PERSON... --date DATE`, the same with --undo, and then `uroad "
            "commuters plan` and `uroad match`. For anybody else, cancel the request and import it under a new id."
        )
