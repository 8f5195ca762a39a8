"""Stores a file or a list of requests: all of them, or none."""

from collections import Counter
from collections.abc import Callable, Iterable, Iterator
from itertools import pairwise

import numpy as np

from uroad_db.database.arrays import Integers, multirange_literal, unpack
from uroad_db.database.session import Database
from uroad_db.database.statements import statement
from uroad_db.errors import UroadError
from uroad_db.feedback import counted, with_remainder
from uroad_db.importing.model import Problem
from uroad_db.importing.pipeline import NAMED_ROWS
from uroad_db.outcomes import ImportResult
from uroad_db.requests.columns import Kind, Request
from uroad_db.requests.distances import measure_trips
from uroad_db.routing.navigator import choose_navigator
from uroad_db.travel.terms import Terms, read_terms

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
