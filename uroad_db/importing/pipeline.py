"""The one pipeline for every table that a user brings: requests, the staff list, speeds, traffic and timed trips.

1. `open_import` opens the source, which is a path, a binary stream or dicts, and finds the spec's columns in it.
2. `rows` or `read_all` parses it. Each row becomes a typed row or a `Problem`.
3. The feature checks the typed rows against each other and against the database, and finds more problems.
4. `reject` refuses the whole table for those problems, or writes their rows to the file of rejects.
5. The feature stores the good rows.
"""

import os
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from dataclasses import fields
from itertools import chain, islice
from pathlib import Path
from typing import BinaryIO, Generic, TypeAlias, cast

from uroad_db.database.session import Database
from uroad_db.database.statements import statement
from uroad_db.errors import UroadError
from uroad_db.feedback import counted, one_line, with_remainder
from uroad_db.importing.conventions import Extent, Locale, ReadOptions
from uroad_db.importing.sources import InputRecord, Records, TableFile, open_file
from uroad_db.importing.spec import Problem, RowT, TableSpec

FilePath: TypeAlias = str | os.PathLike[str]
Source: TypeAlias = FilePath | BinaryIO | Iterable[InputRecord]

NAMED_ROWS = 10
SKIP_BAD_ADVICE = "Fix them, or store the other rows with --skip-bad."
_SHOWN_CHARS = 80


class _FileOptionError(UroadError, TypeError):
    """A file's option was given with records. Released programs catch this as either class."""


class Import(Generic[RowT]):
    """A table that is being imported. `name` and `row_word` are what messages call it and one of its rows."""

    def __init__(
        self, database: Database, table: TableFile[RowT] | Records[RowT], rejects: FilePath | None, check: bool
    ) -> None:
        self.name = table.name
        self.row_word = table.row_word
        self._table = table
        self._rejects = None if rejects is None else Path(rejects)
        self._check = check
        self._notify = database.feedback.notify

    def rows(self) -> Iterator[RowT | Problem]:
        """Streams the rows, for a table that may be too large to hold."""
        return self._table.rows()

    def read_all(self) -> tuple[list[RowT], list[Problem]]:
        items = list(self.rows())
        problems = [item for item in items if isinstance(item, Problem)]
        return [item for item in items if not isinstance(item, Problem)], problems

    def reject(self, problems: Iterable[Problem], count: int | None = None, *, advice: str = "") -> int:
        """Refuses the table if it has bad rows, or sets them aside if there is a file of rejects. Returns their number.

        `advice` is about the command line, so it ends the refusal of a file but not that of records.
        A caller that streams its problems gives their `count`, and one problem for each bad row, in line order.
        """
        if count is None:
            problems = _first_of_each_line(problems)
            count = len(problems)
        if not count:
            return 0
        remaining = iter(problems)
        first = list(islice(remaining, NAMED_ROWS))
        heading, listing = f"{self.name} has {counted(count, 'bad row')}", self.list_problems(first, count)
        if self._rejects is None:
            ending = f"\n{advice}" if advice and isinstance(self._table, TableFile) else ""
            raise UroadError(f"{heading}, so nothing was stored.\n{listing}{ending}")
        if self._check:
            self._notify(f"{heading}:\n{listing}")
        else:
            self._table.write_rejects(chain(first, remaining), self._rejects)
            self._notify(f"{heading}:\n{listing}")
            self._notify(f"They are in {self._rejects}. Fix that file and import it.")
        return count

    def list_problems(self, problems: Iterable[Problem], count: int) -> str:
        """The first few problems, a line each, and how many more of `count` there are."""
        lines = [f"  {self.row_word} {problem.line}: {_describe(problem)}" for problem in sorted(problems)[:NAMED_ROWS]]
        return with_remainder(lines, count)


@contextmanager
def open_import(
    database: Database,
    spec: TableSpec[RowT],
    source: Source,
    options: ReadOptions | None = None,
    *,
    rejects: FilePath | None = None,
    check: bool = False,
) -> Iterator[Import[RowT]]:
    """Opens a table for reading. `rejects` is the file for its bad rows, which a mere `check` does not write."""
    options = options or ReadOptions()
    locale, notify = _network_locale(database), database.feedback.notify
    if isinstance(source, str | os.PathLike) or hasattr(source, "read"):
        file = Path(source) if isinstance(source, str | os.PathLike) else cast(BinaryIO, source)
        with open_file(file, spec, locale, options, notify) as table:
            yield Import(database, table, rejects, check)
    elif given := [option.name for option in fields(options) if getattr(options, option.name)]:
        raise _FileOptionError(f"The options for reading apply to files only: {', '.join(given)}.")
    else:
        records = source if rejects is None else list(source)  # Writing the rejects reads the records again.
        yield Import(database, Records(records, spec, locale, notify), rejects, check)


def _network_locale(database: Database) -> Locale:
    extents = database.records(statement("importing.network_extent"))
    return Locale(database.use_local_time(), Extent(**extents[0]) if extents else None)


def _first_of_each_line(problems: Iterable[Problem]) -> list[Problem]:
    first: dict[int, Problem] = {}
    for problem in problems:
        first.setdefault(problem.line, problem)
    return sorted(first.values())


def _describe(problem: Problem) -> str:
    value = problem.value and f'"{one_line(problem.value[:_SHOWN_CHARS])}"'
    return " ".join(filter(None, (problem.column, value, problem.reason)))
