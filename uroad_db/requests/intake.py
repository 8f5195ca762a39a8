"""Imports drivers' or riders' requests.

The rows are copied to a temporary table, and `submit` in sql/schema/51_intake.sql then checks, snaps and stores them.
"""

from collections import Counter
from collections.abc import Iterator
from itertools import chain, islice
from typing import Any

import numpy as np

from uroad_db.database.arrays import Integers, multirange_literal, unpack
from uroad_db.database.session import Database
from uroad_db.database.statements import statement
from uroad_db.feedback import counted, with_remainder
from uroad_db.importing.conventions import ReadOptions
from uroad_db.importing.pipeline import NAMED_ROWS, SKIP_BAD_ADVICE, FilePath, Import, Source, open_import
from uroad_db.importing.spec import Problem
from uroad_db.outcomes import ImportResult
from uroad_db.requests.columns import REQUESTS, Kind, Request
from uroad_db.requests.look_alikes import warn_of_look_alikes
from uroad_db.requests.trips import measure_trips
from uroad_db.routing.navigator import choose_navigator
from uroad_db.travel.terms import Terms, read_terms

_ROWS_PER_BATCH = 10_000
_COLUMN_NAMES = ", ".join(Request._fields)


def import_requests(
    database: Database,
    kind: Kind,
    source: Source,
    *,
    rejects: FilePath | None = None,
    check: bool = False,
    measure: bool = True,
    **reading: Any,
) -> ImportResult:
    """Stores every row, or none if any is bad. With `rejects`, the bad rows go to that file and the rest are stored.

    With `check`, nothing is stored. Without `measure`, the next run measures the trips. `reading` has the
    fields of ReadOptions.
    """
    options = ReadOptions(**reading)
    database.execute("SELECT current_network()")  # Raises if there is none, since local times need its zone.
    with (
        open_import(database, REQUESTS[kind], source, options, rejects=rejects, check=check) as table,
        database.holding_network(and_locations=False) as network,
    ):
        with database.connection.transaction(force_rollback=check):
            batches = _stage(database, kind, table)
            outcomes, versions = _submit(database, kind, batches, store=not check)
            skipped = _reject_refused(database, table)
            names = database.record(statement("requests.staged_names"))
        if not check and len(versions):
            refresh_statistics(database, outcomes["added"])
            if measure:
                terms = read_terms(database)
                measure_trips(choose_navigator(database, network), terms.time_metric, versions)
                warn_of_doubtful(database, kind, terms, versions)
    warn_of_look_alikes(database, names["person_ids"], names["communities"])
    return ImportResult(outcomes["added"], outcomes["updated"], outcomes["unchanged"], skipped)


def _stage(database: Database, kind: Kind, table: Import[Request]) -> list[tuple[int, int]]:
    """Copies requests to the table `staged`, and problems to `refused`. Returns each batch's first and last line."""
    database.execute(statement("requests.create_staging_tables"))
    columns = database.connection.execute(f"SELECT {_COLUMN_NAMES} FROM staged").description or []
    column_types = [column.type_code for column in columns]
    rows, batches = table.rows(), []
    with database.feedback.progress(f"Reading {table.name}", None, "rows") as advance:
        for first_row in rows:
            lines = _stage_batch(database, chain([first_row], islice(rows, _ROWS_PER_BATCH - 1)), column_types)
            batches.append((lines[0], lines[-1]))
            advance(len(lines))
    if not batches:
        database.feedback.notify(f"{table.name} holds no {kind}s.")
    database.execute("CREATE INDEX ON staged (line)")
    database.execute(statement("requests.refuse_repeated_ids"), {"kind": kind})
    return batches


def _stage_batch(database: Database, rows: Iterator[Request | Problem], column_types: list[int]) -> list[int]:
    """Copies one batch, and returns its rows' line numbers."""
    lines, problems = [], []
    with database.connection.cursor().copy(f"COPY staged ({_COLUMN_NAMES}) FROM STDIN (FORMAT binary)") as copy:
        copy.set_types(column_types)
        for row in rows:
            lines.append(row.line)
            if isinstance(row, Request):
                copy.write_row(row)
            else:
                problems.append(row._replace(value=row.value.replace("\0", "\\0")))  # PostgreSQL's text has no NUL.
    if problems:
        with database.connection.cursor().copy("COPY refused FROM STDIN") as copy:
            for problem in problems:
                copy.write_row(problem)
    return lines


def _submit(
    database: Database, kind: Kind, batches: list[tuple[int, int]], *, store: bool
) -> tuple[Counter[str], Integers]:
    """Returns how many of the staged requests had each outcome, and the version keys of those that are stored."""
    outcomes: Counter[str] = Counter()
    versions = [np.zeros(0, dtype=np.int64)]
    if store:
        database.execute("SELECT lock_imports()")
    submit_batch = statement("requests.submit_batch")
    total = database.value("SELECT count(*) FROM staged")
    with database.feedback.progress(f"Snapping {kind}s", total, "rows") as advance:
        for first_line, last_line in batches:
            batch = {"kind": kind, "first_line": first_line, "last_line": last_line, "store": store}
            for outcome, count, packed_versions in database.connection.execute(submit_batch, batch, binary=True):
                outcomes[outcome] += count
                versions.append(unpack(packed_versions))
                advance(count)
    return outcomes, np.concatenate(versions)


def _reject_refused(database: Database, table: Import[Request]) -> int:
    """Streams the problems to the pipeline, since every row of a large file may have one. Returns their number."""
    if not (count := database.value("SELECT count(*) FROM refused")):
        return 0
    with database.connection.cursor("problems") as cursor:
        cursor.itersize = _ROWS_PER_BATCH
        problems = map(Problem._make, cursor.execute("SELECT * FROM refused ORDER BY line"))
        return table.reject(problems, count, advice=SKIP_BAD_ADVICE)


def refresh_statistics(database: Database, added: int) -> None:
    """Renews the planner's statistics after a large import, since a run may follow before autovacuum does."""
    known = database.value("SELECT reltuples FROM pg_class WHERE oid = 'request'::regclass")
    if added > max(1000, known / 4):
        database.execute("ANALYZE (SKIP_LOCKED) request (kind, state, starts_at, request_id, version_key, replaced_at)")


def warn_of_doubtful(database: Database, kind: str, terms: Terms, versions: Integers) -> None:
    """Names those of these stored requests that have a `warning`: see sql/schema/50_requests.sql."""
    found = database.records(
        statement("requests.warnings"),
        {"versions": multirange_literal(versions), "row_limit": NAMED_ROWS, "terms": terms.literal},
    )
    if not found:
        return
    trouble = "who cannot be matched at the current settings"
    if found[0]["only_far"]:
        trouble = "whose coordinates may be wrong"
    elif found[0]["any_far"]:
        trouble += ", or whose coordinates may be wrong"
    total = found[0]["total"]
    listing = with_remainder([f"  {kind} {row['request_id']}: {row['warning']}" for row in found], total)
    database.feedback.notify(f"Warning: stored {counted(total, kind)} {trouble}:\n{listing}")
