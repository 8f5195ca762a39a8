"""Imports requests from a file or from a program's records.

Stores a file or a list of requests: all of them, or none.
"""

from collections import Counter
from collections.abc import Callable, Collection, Iterable, Iterator, Mapping
from itertools import pairwise
from pathlib import Path
from typing import BinaryIO

import numpy as np

from uroad_db.database.arrays import Integers, multirange_literal, unpack
from uroad_db.database.session import Database
from uroad_db.database.statements import statement
from uroad_db.errors import UroadError
from uroad_db.feedback import counted, with_remainder
from uroad_db.importing.model import Problem
from uroad_db.importing.options import ReadOptions
from uroad_db.importing.pipeline import NAMED_ROWS, current_locale
from uroad_db.importing.sources import Records, open_file
from uroad_db.outcomes import ImportResult
from uroad_db.requests.columns import REQUESTS, Kind, Request
from uroad_db.requests.look_alikes import list_groups, look_alikes
from uroad_db.requests.trips import measure_trips
from uroad_db.routing.navigator import choose_navigator
from uroad_db.travel.terms import Terms, read_terms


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


_ROWS_PER_STEP = 10_000
_STAGED_TYPES = [
    "int8",
    "text",
    "text",
    *["float8"] * 4,
    "timestamptz",
    "timestamptz",
    "numeric",
    *("timestamptz", "numeric", "int4", "timestamptz", "text", "text"),
    *["text"] * 3,
]


def store_requests(
    database: Database,
    kind: Kind,
    rows: Iterable[Request | Problem],
    *,
    name: str,
    row_word: str = "line",
    check: bool = False,
    measure: bool = True,
    on_bad_rows: Callable[[Iterator[Problem]], None] | None = None,
    advice: str = "",
) -> ImportResult:
    """With `on_bad_rows`, those are handed over in order and the rest are stored. With `check`, nothing is."""
    with database.holding_network(and_locations=False) as network:
        with database.connection.transaction(force_rollback=check):
            lines = _stage(database, kind, rows, name)
            outcomes, versions = _submit(database, kind, lines, store=not check)
            if bad_rows := database.value("SELECT count(DISTINCT line) FROM refused"):
                listing = _list_problems(database, bad_rows, row_word)
                if on_bad_rows is None:
                    raise UroadError(
                        f"{name} has {counted(bad_rows, 'bad row')}, so nothing was stored.\n{listing}{advice}"
                    )
                on_bad_rows(_problems(database))
                database.feedback.notify(f"{name} has {counted(bad_rows, 'bad row')}:\n{listing}")
        if not check and len(versions):
            refresh_statistics(database, outcomes["added"])
            if measure:
                terms = read_terms(database)
                measure_trips(choose_navigator(database, network), terms.time_metric, versions)
                warn_of_doubtful(database, kind, terms, versions)
    return ImportResult(outcomes["added"], outcomes["updated"], outcomes["unchanged"], bad_rows)


def _stage(database: Database, kind: Kind, rows: Iterable[Request | Problem], name: str) -> list[int]:
    """Copies the rows to a temporary table. Returns line numbers that divide them into steps."""
    database.execute(statement("requests.import_tables"))
    steps, count = [], 0
    with (
        database.feedback.progress(f"Reading {name}", None, "rows") as advance,
        database.connection.cursor().copy("COPY staged FROM STDIN (FORMAT binary)") as copy,
    ):
        copy.set_types(_STAGED_TYPES)
        for count, row in enumerate(rows, start=1):
            if isinstance(row, Request):
                copy.write_row((*row, None, None, None))
            else:
                copy.write_row(
                    (
                        row.line,
                        *[None] * (len(Request._fields) - 1),
                        row.column,
                        row.value.replace("\0", "\\0"),
                        row.reason,
                    )
                )
            if count % _ROWS_PER_STEP == 1:
                steps.append(row.line)
            elif count % _ROWS_PER_STEP == 0:
                advance(_ROWS_PER_STEP)
    if not count:
        database.feedback.notify(f"{name} holds no {kind}s.")
        return []
    database.execute("CREATE INDEX ON staged (line)")
    database.execute(statement("requests.import_repeats"), {"kind": kind})
    return [*steps, row.line + 1]


def _submit(database: Database, kind: Kind, lines: list[int], *, store: bool) -> tuple[Counter[str], Integers]:
    """The count of each outcome, and the stored versions of the rows."""
    outcomes: Counter[str] = Counter()
    versions = [np.zeros(0, dtype=np.int64)]
    if store:
        database.execute("SELECT lock_imports()")
    total = database.value("SELECT count(*) FROM staged WHERE reason IS NULL")
    with database.feedback.progress(f"Snapping {kind}s", total, "rows") as advance:
        for first, beyond in pairwise(lines):
            step = {"kind": kind, "first": first, "beyond": beyond, "store": store}
            for outcome, count, packed in database.connection.execute(
                statement("requests.import_step"), step, binary=True
            ):
                outcomes[outcome] += count
                versions.append(unpack(packed))
                advance(count)
    return outcomes, np.concatenate(versions)


def _problems(database: Database) -> Iterator[Problem]:
    with database.connection.cursor("problems") as cursor:
        cursor.itersize = _ROWS_PER_STEP
        yield from map(Problem._make, cursor.execute("SELECT * FROM refused ORDER BY line"))


def _list_problems(database: Database, bad_rows: int, row_word: str) -> str:
    first = database.connection.execute(statement("requests.import_first_problems"), {"row_limit": NAMED_ROWS})
    lines = [f"  {row_word} {line}: {description}" for line, description in first]
    return with_remainder(lines, bad_rows)


def refresh_statistics(database: Database, added: int) -> None:
    """A run may follow at once, before autovacuum has seen the new rows."""
    known = database.value("SELECT reltuples FROM pg_class WHERE oid = 'request'::regclass")
    if added > max(1000, known / 4):
        database.execute("ANALYZE (SKIP_LOCKED) request (kind, state, starts_at, request_id, version_key, replaced_at)")


def warn_of_doubtful(database: Database, kind: str, terms: Terms, versions: Integers) -> None:
    found = database.records(
        statement("requests.import_warnings"),
        {"versions": multirange_literal(versions), "named": NAMED_ROWS, "terms": terms.literal},
    )
    if found:
        total = found[0]["total"]
        listing = with_remainder([f"  {kind} {row['request_id']}: {row['warning']}" for row in found], total)
        trouble = "who may be misplaced" if found[0]["only_far"] else "who cannot be matched at the current settings"
        if found[0]["any_far"] and not found[0]["only_far"]:
            trouble += ", or may be misplaced"
        heading = f"Warning: stored {counted(total, kind)} {trouble}:"
        database.feedback.notify(f"{heading}\n{listing}")
