"""Stores the staff list, and takes people off it for a day or for good."""

from collections.abc import Sequence
from datetime import date
from pathlib import Path

from uroad_db.database.session import Database, Record
from uroad_db.database.statements import statement
from uroad_db.errors import UroadError
from uroad_db.feedback import counted
from uroad_db.outcomes import ImportResult
from uroad_db.requests.files import COMMUTERS, Commuter, Problem, ReadOptions, TableFile
from uroad_db.requests.imports import tell_of_look_alikes
from uroad_db.requests.sources import Source, list_problems, one_a_line, open_source, refuse_bad_rows, split_rows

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
        faults = database.connection.execute(statement("commuters/faults"), [table.row_word])
        problems = one_a_line([*unreadable, *map(Problem._make, faults)])
        if replace:  # A row that cannot be read must not take its person off the list.
            refuse_bad_rows(table, problems, "\nMend them: --replace takes a whole list or none of it.")
        elif rejects is None or not isinstance(table, TableFile):
            refuse_bad_rows(table, problems, "\nMend them, or store the other rows with --skip-bad.")
        elif problems:
            notify(f"{table.name} has {counted(len(problems), 'bad row')}:\n{list_problems(problems, table.row_word)}")
            if not check:
                table.write_rejects(iter(problems), rejects)
                notify(f"They are in {rejects}. Mend that file and import it.")
        if not commuters and not problems:
            raise UroadError(f"{table.name} holds no commuters, so nothing was changed.")

        stored = database.record(statement("commuters/store"), [[problem.line for problem in problems]])
        if replace and (unlisted := database.value(statement("commuters/unlisted"))):
            ended = remove_commuters(database, unlisted)["bookings_ended"]
            notify(
                f"{'That would take' if check else 'Took'} {counted(len(unlisted), 'commuter')} off the list, "
                f"with {counted(ended, 'booking')}."
            )
    communities = {commuter.community for commuter in commuters if commuter.community}
    tell_of_look_alikes(database, {commuter.person_id for commuter in commuters}, communities)
    unchanged = len(commuters) + len(unreadable) - len(problems) - stored["added"] - stored["updated"]
    return ImportResult(stored["added"], stored["updated"], unchanged, len(problems))


def list_commuters(database: Database) -> list[Record]:
    return database.records("SELECT * FROM uroad.commuters ORDER BY commuter_key")


def remove_commuters(database: Database, people: Sequence[str]) -> Record:
    """Their planned requests that are still to come are cancelled."""
    return database.record("SELECT * FROM remove_commuters(%s::text[])", [list(people)])


def skip_day(database: Database, people: Sequence[str], day: date, *, undo: bool = False) -> Record:
    return database.record("SELECT * FROM skip_day(%s::text[], %s, %s)", [list(people), day, undo])


def requests_that_stand(database: Database, people: Sequence[str], day: date) -> list[Record]:
    """Their planned requests of that day that are not cancelled."""
    return database.records(statement("commuters/standing"), [list(people), day])


def _stage(database: Database, commuters: list[Commuter]) -> None:
    database.execute(statement("commuters/stage"))
    with database.connection.cursor().copy("COPY staged_commuter FROM STDIN") as copy:
        for commuter in commuters:
            row = {name: _DEFAULTS.get(name) if value is None else value for name, value in commuter._asdict().items()}
            copy.write_row(list((row | {"days": sorted(row["days"])}).values()))  # type: ignore[arg-type]
