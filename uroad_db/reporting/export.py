"""Streams a run's results to a file or to standard output."""

import sys
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import nullcontext
from datetime import date, datetime
from functools import lru_cache
from itertools import chain
from pathlib import Path
from typing import TextIO

from uroad_db.database.session import Database, Record, TextRows
from uroad_db.database.statements import statement
from uroad_db.errors import UroadError
from uroad_db.feedback import counted
from uroad_db.reporting.formats import to_json, write_json, write_table
from uroad_db.reporting.results import Subject, select_results
from uroad_db.writers import (
    escape_formula,
    extension_of,
    refuse_other_format,
    replacing_text,
    write_csv_rows,
    write_xlsx,
)

FILE_FORMATS = ("csv", "xlsx", "json", "geojson")
_GEOMETRY_STATEMENTS: dict[Subject, str] = {
    "matches": "reporting.geometry_of_matches",
    "candidates": "reporting.geometry_of_candidates",
    "unmatched": "reporting.geometry_of_unmatched",
    "cars": "reporting.geometry_of_cars",
}
_TO_THE_SECOND = len("2000-01-01 00:00:00")


def _iso_timestamp(text: str) -> str:
    """Converts PostgreSQL's text to ISO 8601. Only the ending is parsed, since few differ and parsing is slow."""
    return text[:_TO_THE_SECOND].replace(" ", "T") + _iso_ending(text[_TO_THE_SECOND:])


@lru_cache(4096)
def _iso_ending(fraction_and_offset: str) -> str:
    """Spells out the ending of a timestamp: `.25-08` gives `.250000-08:00`."""
    return datetime.fromisoformat(f"2000-01-01 00:00:00{fraction_and_offset}").isoformat()[_TO_THE_SECOND:]


# For each SQL type, what turns PostgreSQL's text into a CSV cell. None means that the text needs no change, and a type
# that is not listed is treated as users' text.
_CSV_CONVERTERS: dict[str, Callable[[str], str] | None] = {
    **dict.fromkeys(("int2", "int4", "int8", "numeric", "date"), None),
    **dict.fromkeys(("timestamp", "timestamptz"), _iso_timestamp),
    "bool": {"t": "true", "f": "false"}.__getitem__,
    "float8": lambda text: str(float(text)),
}


def export(
    database: Database,
    subject: Subject,
    run_id: int | None,
    day: date | None,
    path: Path | None,
    file_format: str | None,
) -> None:
    """Writes the subject's rows to `path`, or to standard output if that is None."""
    file_format = _choose_format(path, file_format)
    query, parameters = select_results(database, subject, run_id, day)
    description = database.connection.execute(f"{query} LIMIT 0", parameters).description or ()
    sql_types = {column.name: column.type_display.partition("(")[0] for column in description}
    names = list(sql_types)
    if subject == "cars" and file_format == "table":
        names = names[: names.index("price") + 1]  # The rest are for programs, and would not fit a screen.
    if file_format == "geojson":
        if subject == "matches":
            from uroad_db.routing.booked_routes import store_routes_if_allowed

            store_routes_if_allowed(database, run_id)
        query = f"SELECT *, ({statement(_GEOMETRY_STATEMENTS[subject])}) AS geometry FROM ({query}) AS result"

    written = 0
    with database.feedback.progress(f"Exporting {subject}", None, "rows") as advance:

        def count(rows: int) -> None:
            nonlocal written
            written += rows
            if path:
                advance(rows)

        def records() -> Iterator[Record]:
            for record in database.stream(query, parameters):
                count(1)
                yield record

        def csv_rows() -> Iterator[Sequence[str | None]]:
            for batch in database.stream_text(query, parameters):
                count(len(batch))
                yield from _as_csv_cells(batch, sql_types.values())

        if path and file_format == "xlsx":
            widths = {name: _xlsx_width(name, sql_type) for name, sql_type in sql_types.items()}
            write_xlsx((record.values() for record in records()), path, subject, widths)
        else:
            with replacing_text(path) if path else nullcontext(sys.stdout) as out:
                if file_format == "csv":
                    write_csv_rows(chain([names], csv_rows()), out, verbatim=True)
                elif file_format == "geojson":
                    _write_geojson(records(), out)
                elif file_format == "json":
                    write_json(records(), out)
                else:
                    write_table(names, records(), out)
    if path:
        database.feedback.step(f"Wrote {counted(written, 'row')} to {path}.")


def _choose_format(path: Path | None, given: str | None) -> str:
    chosen = given or (extension_of(path) if path else "table")
    if path and not given and chosen not in FILE_FORMATS:
        refuse_other_format(path, *FILE_FORMATS)
        raise UroadError(
            f"{path.name} does not show a format. End it in .csv, .xlsx, .json or .geojson, or give --format."
        )
    if chosen == "xlsx" and path is None:
        raise UroadError("A workbook needs a file. Name one with -o.")
    return chosen


def _xlsx_width(name: str, sql_type: str) -> int:
    """Returns a column's width in characters."""
    if name.endswith("_place"):  # The names of all the roads that meet at a stop.
        return 50
    return 21 if sql_type.startswith("timestamp") else max(13, len(name) + 3)


def _write_geojson(records: Iterable[Record], out: TextIO) -> None:
    out.write('{"type": "FeatureCollection", "features": [')
    for position, record in enumerate(records):
        geometry = record.pop("geometry") or "null"
        feature = f'{{"type": "Feature", "geometry": {geometry}, "properties": {to_json(record)}}}'
        out.write(f"{',' if position else ''}\n{feature}")
    out.write("\n]}\n")


def _as_csv_cells(batch: TextRows, sql_types: Iterable[str]) -> Iterator[Sequence[str | None]]:
    """Converts PostgreSQL's own text, a column at a time, to what `write_csv_rows` makes of the same values.

    Most of that text, such as every integer, is already what the file needs. Parsing all of it into Python's values
    and printing those again would take several times as long as the query.
    """
    columns = []
    for sql_type, texts in zip(sql_types, zip(*batch, strict=True), strict=True):
        convert = _CSV_CONVERTERS.get(sql_type, escape_formula)
        columns.append([text and convert(text) for text in texts] if convert else texts)
    return zip(*columns, strict=True)
