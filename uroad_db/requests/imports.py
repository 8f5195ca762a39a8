"""Imports requests from a file or from a program's records."""

from collections.abc import Iterable, Iterator, Mapping
from pathlib import Path
from typing import BinaryIO

from uroad_db.database.session import Database
from uroad_db.outcomes import ImportResult
from uroad_db.requests.files import Problem, ReadOptions, open_requests, parse_records
from uroad_db.requests.files.model import Kind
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
    with open_requests(source, kind, timezone=database.use_local_time(), options=options, notify=notify) as file:

        def set_aside(problems: Iterator[Problem]) -> None:
            if rejects and not check:
                file.write_rejects(problems, rejects)

        result = store_requests(
            database,
            kind,
            file.rows(),
            name=file.name,
            check=check,
            measure=measure,
            on_bad_rows=set_aside if rejects else None,
            advice="\nMend them, or store the other rows with --skip-bad.",
        )
    if result.skipped and not check:
        notify(f"They are in {rejects}. Mend that file and import it.")
    return result


def import_records(
    database: Database,
    kind: Kind,
    records: Iterable[Mapping[str, object]],
    *,
    check: bool = False,
    measure: bool = True,
) -> ImportResult:
    rows = parse_records(records, kind, timezone=database.use_local_time())
    return store_requests(database, kind, rows, name="The list", row_word="record", check=check, measure=measure)
