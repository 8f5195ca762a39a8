"""Imports requests from a file or from a program's records."""

from collections.abc import Collection, Iterable, Iterator, Mapping
from pathlib import Path
from typing import BinaryIO

from uroad_db.database.session import Database
from uroad_db.database.statements import statement
from uroad_db.importing.look_alikes import list_groups, look_alikes
from uroad_db.importing.model import Problem
from uroad_db.importing.options import ReadOptions
from uroad_db.importing.pipeline import current_locale
from uroad_db.importing.records import Records
from uroad_db.importing.table_file import open_file
from uroad_db.outcomes import ImportResult
from uroad_db.requests.columns import REQUESTS, Kind, Request
from uroad_db.requests.intake import store_requests


def import_file(
    database: Database,
    kind: Kind,
    source: Path | BinaryIO,
    options: ReadOptions,
    *,
    rejects: Path | None = None,
    check: bool = False,
    measure: bool = True,
) -> ImportResult:
    """With `rejects`, bad rows are written there and the rest are stored."""
    notify = database.feedback.notify
    database.execute("SELECT current_network()")  # Without one, local times cannot even be read.
    person_ids: set[str] = set()
    communities: set[str] = set()
    with open_file(source, REQUESTS[kind], current_locale(database), options, notify) as file:

        def set_aside(problems: Iterator[Problem]) -> None:
            if rejects and not check:
                file.write_rejects(problems, rejects)

        result = store_requests(
            database,
            kind,
            _noting_names(file.rows(), person_ids, communities),
            name=file.name,
            check=check,
            measure=measure,
            on_bad_rows=set_aside if rejects else None,
            advice="\nMend them, or store the other rows with --skip-bad.",
        )
    if result.skipped and not check:
        notify(f"They are in {rejects}. Fix that file and import it.")
    tell_of_look_alikes(database, person_ids, communities)
    return result


def import_records(
    database: Database,
    kind: Kind,
    records: Iterable[Mapping[str, object]],
    *,
    check: bool = False,
    measure: bool = True,
) -> ImportResult:
    table = Records(records, REQUESTS[kind], current_locale(database), database.feedback.notify)
    person_ids: set[str] = set()
    communities: set[str] = set()
    rows = _noting_names(table.rows(), person_ids, communities)
    result = store_requests(
        database, kind, rows, name=table.name, row_word=table.row_word, check=check, measure=measure
    )
    tell_of_look_alikes(database, person_ids, communities)
    return result


def tell_of_look_alikes(database: Database, person_ids: Collection[str], communities: Collection[str]) -> None:
    """Ids are text, so `1042` and `1042.0` are two people, who may be given each other's car."""
    if not person_ids and not communities:
        return
    notify, stored = database.feedback.notify, database.record(statement("importing.names_in_use"))
    if groups := look_alikes(person_ids, stored["person_ids"]):
        notify(
            f"Warning: these person ids look alike, but count as different people: {list_groups(groups)}. "
            "If they are one person, write them the same way."
        )
    if groups := look_alikes(communities, stored["communities"], are_words=True):
        notify(
            f"Warning: these communities look alike, but their members are not paired: {list_groups(groups)}. "
            "If they are one community, write them the same way."
        )


def _noting_names(
    rows: Iterable[Request | Problem], person_ids: set[str], communities: set[str]
) -> Iterator[Request | Problem]:
    for row in rows:
        if isinstance(row, Request):
            if row.person_id:
                person_ids.add(row.person_id)
            if row.community:
                communities.add(row.community)
        yield row
