"""Stores the staff list, and takes people off it for a day or for good.

Catches a mistyped person id, which would otherwise pass in silence.
"""

from collections.abc import Sequence
from datetime import date, time
from pathlib import Path

from uroad_db.database.session import Database, Record
from uroad_db.database.statements import statement
from uroad_db.errors import UroadError
from uroad_db.feedback import counted, with_remainder
from uroad_db.importing.model import Problem
from uroad_db.importing.options import ReadOptions
from uroad_db.importing.pipeline import (
    NAMED_ROWS,
    Source,
    list_problems,
    one_a_line,
    open_source,
    refuse_bad_rows,
    split_rows,
)
from uroad_db.importing.sources import TableFile
from uroad_db.importing.times import since_midnight
from uroad_db.outcomes import ImportResult
from uroad_db.people.columns import COMMUTERS, Commuter, could_end_in_the_afternoon
from uroad_db.requests.intake import tell_of_look_alikes

_DEFAULTS = {"role": "either", "days": range(1, 6), "seats": 3, "max_detour_minutes": 10, "flexible_minutes": 20}


def import_commuters(
    database: Database,
    source: Source,
    options: ReadOptions,
    *,
    replace: bool = False,
    check: bool = False,
    rejects: Path | None = None,
) -> ImportResult:
    """With `rejects`, bad rows are written there and the rest are stored. With `replace`, people not listed leave."""
    notify = database.feedback.notify
    with (
        database.holding_network(and_locations=False),
        open_source(database, COMMUTERS, source, options) as table,
        database.connection.transaction(force_rollback=check),
    ):
        commuters, unreadable = split_rows(table)
        _stage(database, commuters)
        faults = database.connection.execute(statement("people.faults"), {"row_word": table.row_word})
        problems = one_a_line([*unreadable, *map(Problem._make, faults)])
        if replace:  # A row that cannot be read must not take its person off the list.
            refuse_bad_rows(table, problems, "\nMend them: --replace takes a whole list or none of it.")
        elif rejects is None or not isinstance(table, TableFile):
            refuse_bad_rows(table, problems, "\nMend them, or store the other rows with --skip-bad.")
        elif problems:
            notify(f"{table.name} has {counted(len(problems), 'bad row')}:\n{list_problems(problems, table.row_word)}")
            if not check:
                table.write_rejects(iter(problems), rejects)
                notify(f"They are in {rejects}. Fix that file and import it.")
        if not commuters and not problems:
            raise UroadError(f"{table.name} holds no commuters, so nothing was changed.")

        bad_lines = {problem.line for problem in problems}
        good = [commuter for commuter in commuters if commuter.line not in bad_lines]
        stored = database.record(statement("people.store"), {"bad_lines": list(bad_lines)})
        changed = {*stored["people"], *_store_skipped_days(database, good, check=check)}
        if replace and (unlisted := database.value(statement("people.unlisted"))):
            ended = remove_commuters(database, unlisted)["bookings_ended"]
            notify(
                f"{'That would take' if check else 'Took'} {counted(len(unlisted), 'commuter')} off the list, "
                f"with {counted(ended, 'booking')}."
            )
    communities = {commuter.community for commuter in commuters if commuter.community}
    tell_of_look_alikes(database, {commuter.person_id for commuter in commuters}, communities)
    return ImportResult(stored["added"], len(changed) - stored["added"], len(good) - len(changed), len(problems))


def list_commuters(database: Database) -> list[Record]:
    """As an import reads them. A shift such as 09:00 to 05:00 gets the AM and PM that it would be asked for."""
    rows = database.records("SELECT * FROM uroad.commuters ORDER BY commuter_key")
    for row in rows:
        shift = {name: time.fromisoformat(row[name]) for name in ("work_starts", "work_ends")}
        if could_end_in_the_afternoon(*map(since_midnight, shift.values())):
            for name, clock in shift.items():
                row[name] = f"{clock.hour % 12 or 12:02}{row[name][2:]} {'AM' if clock.hour < 12 else 'PM'}"
    return rows


def remove_commuters(database: Database, people: Sequence[str]) -> Record:
    """Their planned requests that are still to come are cancelled."""
    return database.record("SELECT * FROM remove_commuters(%s::text[])", [list(people)])


def skip_day(database: Database, people: Sequence[str], day: date, *, undo: bool = False) -> Record:
    return database.record("SELECT * FROM skip_day(%s::text[], %s, %s)", [list(people), day, undo])


def requests_that_stand(database: Database, people: Sequence[str], day: date) -> list[Record]:
    """Their planned requests of that day that are not cancelled."""
    return database.records(statement("people.standing"), {"people": list(people), "day": day})


def _store_skipped_days(database: Database, commuters: list[Commuter], *, check: bool) -> set[str]:
    """Gives each person just the skipped days of their row, if it has that column. Returns whose days changed."""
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
        heading = (
            f"These days are not in skipped_days, so they {'would no longer be' if check else 'are no longer'} skipped:"
        )
        notify(f"{heading}\n{with_remainder(undone[:NAMED_ROWS], len(undone))}")
    return {person for change in changes for person in change["people"]}


def _stage(database: Database, commuters: list[Commuter]) -> None:
    database.execute(statement("people.stage"))
    with database.connection.cursor().copy("COPY staged_commuter FROM STDIN") as copy:
        for commuter in commuters:
            row = {name: _DEFAULTS.get(name) if value is None else value for name, value in commuter._asdict().items()}
            del row["skipped_days"]
            copy.write_row(list((row | {"days": sorted(row["days"])}).values()))  # type: ignore[arg-type]


def warn_of_unknown_people(database: Database, person_ids: list[str]) -> None:
    """The intake role may not learn who is known, so it is told nothing."""
    if database.value("SELECT has_table_privilege('uroad.commuters', 'SELECT')"):
        for (unknown,) in database.connection.execute(statement("people.unknown_people"), {"person_ids": person_ids}):
            database.feedback.notify(f"Warning: so far no request or commuter has the person_id {unknown!r}.")
