"""Streams a run's results to a file or to standard output."""

import sys
from collections.abc import Iterable, Sequence
from datetime import date
from pathlib import Path
from typing import TextIO

from uroad_db.database.session import Database, Record, TextRows
from uroad_db.database.statements import statement
from uroad_db.errors import UroadError
from uroad_db.feedback import counted
from uroad_db.reporting.bulk import describe, write_bulk_csv
from uroad_db.reporting.formats import to_json, write_json, write_table
from uroad_db.reporting.results import Subject, select_results
from uroad_db.reporting.xlsx import write_xlsx
from uroad_db.writers import extension_of, refuse_other_format, replacing

FILE_FORMATS = ("csv", "xlsx", "json", "geojson")
_SHAPES: dict[Subject, str] = {
    "matches": "reporting.geometry_of_matches",
    "candidates": "reporting.geometry_of_candidates",
    "unmatched": "reporting.geometry_of_unmatched",
    "cars": "reporting.geometry_of_cars",
}


def export(
    database: Database,
    subject: Subject,
    run_id: int | None,
    day: date | None,
    path: Path | None,
    file_format: str | None,
) -> None:
    file_format = _choose_format(path, file_format)
    query, parameters = select_results(database, subject, run_id, day)
    description = database.connection.execute(f"{query} LIMIT 0", parameters).description or ()
    columns = [describe(column) for column in description]
    names = [column.name for column in columns]
    if subject == "cars" and file_format == "table":
        names = names[: names.index("price") + 1]  # The rest are for programs, and would not fit a screen.
    if file_format == "geojson":
        if subject == "matches":
            from uroad_db.routing.booked_routes import store_routes_if_allowed

            store_routes_if_allowed(database, run_id)
        query = f"SELECT *, ({statement(_SHAPES[subject])}) AS shape FROM ({query}) AS result"

    written = 0
    with database.feedback.progress(f"Exporting {subject}", None, "rows") as advance:

        def count(rows: int) -> None:
            nonlocal written
            written += rows
            if path:
                advance(rows)

        def records() -> Iterable[Record]:
            for record in database.stream(query, parameters):
                count(1)
                yield record

        def batches() -> Iterable[TextRows]:
            for rows in database.stream_text(query, parameters):
                count(len(rows))
                yield rows

        def write_text(out: TextIO) -> None:
            if file_format == "csv":
                write_bulk_csv(columns, batches(), out)
            else:
                _write_records(file_format, names, records(), out)

        if path is None:
            write_text(sys.stdout)
            return
        with replacing(path) as draft:
            if file_format == "xlsx":
                write_xlsx(subject, columns, batches(), draft)
            else:
                with draft.open("w", encoding="utf-8", newline="") as out:
                    write_text(out)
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


def _write_records(file_format: str, columns: Sequence[str], rows: Iterable[Record], out: TextIO) -> None:
    if file_format == "geojson":
        out.write('{"type": "FeatureCollection", "features": [')
        for position, row in enumerate(rows):
            shape = row.pop("shape") or "null"
            out.write(
                f'{"," if position else ""}\n{{"type": "Feature", "geometry": {shape}, "properties": {to_json(row)}}}'
            )
        out.write("\n]}\n")
    elif file_format == "json":
        write_json(rows, out)
    else:
        write_table(columns, rows, out)
