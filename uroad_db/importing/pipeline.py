"""Opens what a user gives as a table, be it a path, a stream or dicts, in the light of the current network."""

import os
from collections.abc import Iterable, Iterator, Mapping
from contextlib import contextmanager
from pathlib import Path
from typing import BinaryIO, TypeAlias, cast

from uroad_db.database.session import Database
from uroad_db.database.statements import statement
from uroad_db.errors import UroadError
from uroad_db.feedback import counted, one_line, with_remainder
from uroad_db.importing.model import Extent, Locale, Problem
from uroad_db.importing.options import ReadOptions
from uroad_db.importing.sources import Records, TableFile, open_file
from uroad_db.importing.spec import RowT, TableSpec

Source: TypeAlias = str | os.PathLike[str] | BinaryIO | Iterable[Mapping[str, object]]

NAMED_ROWS = 10
_SHOWN_CHARS = 80


@contextmanager
def open_source(
    database: Database, spec: TableSpec[RowT], source: Source, options: ReadOptions | None = None
) -> Iterator[TableFile[RowT] | Records[RowT]]:
    options = options or ReadOptions()
    locale, notify = current_locale(database), database.feedback.notify
    if isinstance(source, str | os.PathLike) or hasattr(source, "read"):
        file = Path(source) if isinstance(source, str | os.PathLike) else cast(BinaryIO, source)
        with open_file(file, spec, locale, options, notify) as table:
            yield table
    elif options != ReadOptions():
        raise UroadError("The options for reading apply to files only.")
    else:
        yield Records(source, spec, locale, notify)


def current_locale(database: Database) -> Locale:
    extents = database.records(statement("importing.network_extent"))
    return Locale(database.use_local_time(), Extent(**extents[0]) if extents else None)


def split_rows(table: TableFile[RowT] | Records[RowT]) -> tuple[list[RowT], list[Problem]]:
    rows: list[RowT] = []
    problems: list[Problem] = []
    for row in table.rows():
        if isinstance(row, Problem):
            problems.append(row)
        else:
            rows.append(row)
    return rows, problems


def refuse_bad_rows(table: TableFile[RowT] | Records[RowT], problems: Iterable[Problem], advice: str = "") -> None:
    """Raises if there are any."""
    if bad_rows := one_a_line(problems):
        heading = f"{table.name} has {counted(len(bad_rows), 'bad row')}, so nothing was stored."
        raise UroadError(f"{heading}\n{list_problems(bad_rows, table.row_word)}{advice}")


def one_a_line(problems: Iterable[Problem]) -> list[Problem]:
    """In order. A line that has several keeps the first that is given."""
    first_of_line: dict[int, Problem] = {}
    for problem in problems:
        first_of_line.setdefault(problem.line, problem)
    return sorted(first_of_line.values())


def list_problems(problems: list[Problem], row_word: str) -> str:
    lines = [f"  {row_word} {problem.line}: {_described(problem)}" for problem in sorted(problems)[:NAMED_ROWS]]
    return with_remainder(lines, len(problems))


def _described(problem: Problem) -> str:
    value = problem.value and f'"{one_line(problem.value[:_SHOWN_CHARS])}"'
    return " ".join(filter(None, (problem.column, value, problem.reason)))
