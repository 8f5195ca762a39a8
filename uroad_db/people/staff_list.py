"""Stores the staff list, and takes people off it for a day or for good."""

from collections.abc import Sequence
from datetime import date, time
from typing import Any

from uroad_db.database.session import Database, Record
from uroad_db.database.statements import statement
from uroad_db.errors import UroadError
from uroad_db.feedback import counted, with_remainder
from uroad_db.importing.conventions import ReadOptions
from uroad_db.importing.pipeline import NAMED_ROWS, SKIP_BAD_ADVICE, FilePath, Source, open_import
from uroad_db.importing.spec import Problem
from uroad_db.importing.times import since_midnight
from uroad_db.outcomes import ImportResult
from uroad_db.people.columns import COMMUTERS, Commuter, could_end_in_the_afternoon
from uroad_db.requests.look_alikes import warn_of_look_alikes

_DEFAULTS: Record = {
    "role": "either",
    "days": range(1, 6),
    "seats": 3,
    "max_detour_minutes": 10,
    "flexible_minutes": 20,
}
# The columns of the table `commuter`. It has `days` as `weekdays`, and the skipped days are rows of `day_off`.
_STORED_COLUMNS = ["weekdays", *(name for name in Commuter._fields if name not in ("line", "days", "skipped_days"))]
_COLUMN_NAMES = ", ".join(_STORED_COLUMNS)


def import_commuters(
    database: Database,
    source: Source,
    *,
    replace: bool = False,
    check: bool = False,
    rejects: FilePath | None = None,
    **reading: Any,
) -> ImportResult:
    """Stores every row, or none if any is bad. With `rejects`, the bad rows go to that file and the rest are stored.

    With `replace`, people who are not in the source leave the list. With `check`, nothing is stored.
    `reading` has the fields of ReadOptions.
    """
    options, advice = ReadOptions(**reading), SKIP_BAD_ADVICE
    if replace:  # Skipping a bad row would take its person off the list.
        rejects, advice = None, "Fix them: --replace takes a whole list or none of it."
    with (
        database.holding_network(and_locations=False),
        open_import(database, COMMUTERS, source, options, rejects=rejects, check=check) as table,
        database.connection.transaction(force_rollback=check),
    ):
        commuters, problems = table.read_all()
        _stage(database, commuters)
        faults = database.connection.execute(statement("people.staged_faults"), {"row_word": table.row_word})
        problems += map(Problem._make, faults)
        skipped = table.reject(problems, advice=advice)
        if not commuters and not problems:
            raise UroadError(f"{table.name} holds no commuters, so nothing was changed.")

        bad_lines = {problem.line for problem in problems}
        good = [commuter for commuter in commuters if commuter.line not in bad_lines]
        store = statement("people.store_staged").format(columns=_COLUMN_NAMES)
        stored = database.record(store, {"bad_lines": list(bad_lines)})
        changed = {*stored["people"], *_store_skipped_days(database, good, check=check)}
        if replace and (unlisted := database.value(statement("people.unlisted"))):
            ended = remove_commuters(database, unlisted)["bookings_ended"]
            database.feedback.notify(
                f"{'That would take' if check else 'Took'} {counted(len(unlisted), 'commuter')} off the list, "
                f"with {counted(ended, 'booking')}."
            )
    communities = {commuter.community for commuter in commuters if commuter.community}
    warn_of_look_alikes(database, {commuter.person_id for commuter in commuters}, communities)
    return ImportResult(stored["added"], len(changed) - stored["added"], len(good) - len(changed), skipped)


def list_commuters(database: Database) -> list[Record]:
    """Returns the list so that it imports again. A shift such as 09:00 to 05:00 gets the AM and PM that this needs."""
    rows = database.records("SELECT * FROM uroad.commuters ORDER BY commuter_key")
    for row in rows:
        shift = {name: time.fromisoformat(row[name]) for name in ("work_starts", "work_ends")}
        if could_end_in_the_afternoon(*map(since_midnight, shift.values())):
            for name, clock in shift.items():
                row[name] = f"{clock.hour % 12 or 12:02}{row[name][2:]} {'AM' if clock.hour < 12 else 'PM'}"
    return rows


def remove_commuters(database: Database, people: Sequence[str]) -> Record:
    """Takes people off the list, and cancels their planned requests that have not begun."""
    return database.record("SELECT * FROM remove_commuters(%s::text[])", [list(people)])


def skip_day(database: Database, people: Sequence[str], day: date, *, undo: bool = False) -> Record:
    """Gives people a day off, and cancels their requests on it that have not begun."""
    return database.record("SELECT * FROM skip_day(%s::text[], %s, %s)", [list(people), day, undo])


def uncancelled_requests(database: Database, people: Sequence[str], day: date) -> list[Record]:
    """Returns these people's planned requests on that day that are not cancelled."""
    return database.records(statement("people.uncancelled_requests"), {"people": list(people), "day": day})


def _store_skipped_days(database: Database, commuters: list[Commuter], *, check: bool) -> set[str]:
    """Replaces each person's skipped days with those of their row, if it has the column. Returns whose changed."""
    given = {commuter.person_id: commuter.skipped_days for commuter in commuters if commuter.skipped_days is not None}
    skips = [(person, day) for person, days in given.items() for day in days]
    wanted = {"people": list(given), "skippers": [person for person, _ in skips], "days": [day for _, day in skips]}
    changes = database.records(statement("people.skip_changes"), wanted)
    done = [skip_day(database, change["people"], change["day"], undo=change["undo"]) for change in changes]

    notify = database.feedback.notify
    if skipped := sum(len(change["people"]) for change in changes if not change["undo"]):
        requests, ended = (sum(result[name] for result in done) for name in ("requests", "bookings_ended"))
        notify(
            f"{'That would skip' if check else 'Skipped'} {counted(skipped, 'day')}, "
            f"cancelling {counted(requests, 'request')}, with {counted(ended, 'booking')}."
        )
    if undone := [f"  {who}: {change['day']}" for change in changes if change["undo"] for who in change["people"]]:
        verb = "would no longer be" if check else "are no longer"
        listing = with_remainder(undone[:NAMED_ROWS], len(undone))
        notify(f"These days are not in skipped_days, so they {verb} skipped:\n{listing}")
    return {person for change in changes for person in change["people"]}


def _stage(database: Database, commuters: list[Commuter]) -> None:
    """Copies the commuters, with their defaults filled in, to the table `staged_commuter`."""
    database.execute(statement("people.create_staging_table"))
    with database.connection.cursor().copy(f"COPY staged_commuter (commuter_key, {_COLUMN_NAMES}) FROM STDIN") as copy:
        for commuter in commuters:
            row = _DEFAULTS | {name: value for name, value in commuter._asdict().items() if value is not None}
            row["weekdays"] = sorted(row["days"])
            copy.write_row([commuter.line, *map(row.get, _STORED_COLUMNS)])


def warn_of_unknown_people(database: Database, person_ids: list[str]) -> None:
    """Warns of ids that nobody has, which are likely mistyped. The intake role gets no warning, as it may not know."""
    if database.value("SELECT has_table_privilege('uroad.commuters', 'SELECT')"):
        for (unknown,) in database.connection.execute(statement("people.unknown_people"), {"person_ids": person_ids}):
            database.feedback.notify(f"Warning: so far no request or commuter has the person_id {unknown!r}.")
