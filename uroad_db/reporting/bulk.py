"""Large exports stay in PostgreSQL's own text, and are converted a column at a time.

Most of that text, such as every number, is already what a file needs. Parsing it into Python's values and printing
those again would take several times as long as the query.
"""

import re
from collections.abc import Callable, Iterable, Mapping, Sequence
from datetime import datetime
from functools import lru_cache
from typing import Literal, NamedTuple, TextIO

import psycopg

from uroad_db.database.session import TextRows
from uroad_db.writers import escape_formula

Kind = Literal["number", "float", "boolean", "day", "moment", "text"]
_KINDS: dict[str, Kind] = {
    **dict.fromkeys(("int2", "int4", "int8", "numeric"), "number"),
    **dict.fromkeys(("timestamp", "timestamptz"), "moment"),
    "float8": "float",
    "bool": "boolean",
    "date": "day",
}
_NEEDS_QUOTES = re.compile(r'[,"\r\n]')
_TO_THE_SECOND = len("2000-01-01 00:00:00")


class Column(NamedTuple):
    name: str
    kind: Kind


def describe(column: psycopg.Column) -> Column:
    return Column(column.name, _KINDS.get(column.type_display.partition("(")[0], "text"))


def convert_columns(
    columns: Sequence[Column], rows: TextRows, converters: Mapping[Kind, Callable[[str], str]], null: str
) -> Iterable[tuple[str, ...]]:
    """The rows, with each value passed through the converter of its column's kind, if it has one."""
    converted = []
    for column, values in zip(columns, zip(*rows, strict=True), strict=True):
        convert = converters.get(column.kind)
        if convert is None:
            converted.append([null if value is None else value for value in values])
        else:
            converted.append([null if value is None else convert(value) for value in values])
    return zip(*converted, strict=True)


def write_bulk_csv(columns: Sequence[Column], batches: Iterable[TextRows], out: TextIO) -> None:
    """Byte for byte what `formats.write_csv` makes of the same rows."""
    out.write(",".join(column.name for column in columns) + "\r\n")
    for rows in batches:
        out.write("\r\n".join(map(",".join, convert_columns(columns, rows, _TO_CSV, null=""))) + "\r\n")


def _csv_text(text: str) -> str:
    text = escape_formula(text)
    return '"' + text.replace('"', '""') + '"' if _NEEDS_QUOTES.search(text) else text


def _iso_moment(text: str) -> str:
    return text[:_TO_THE_SECOND].replace(" ", "T") + _iso_ending(text[_TO_THE_SECOND:])


@lru_cache(4096)
def _iso_ending(fraction_and_offset: str) -> str:
    """PostgreSQL's `.25-08` is `.250000-08:00` in full."""
    return datetime.fromisoformat(f"2000-01-01 00:00:00{fraction_and_offset}").isoformat()[_TO_THE_SECOND:]


_TO_CSV: dict[Kind, Callable[[str], str]] = {
    "text": _csv_text,
    "moment": _iso_moment,
    "boolean": {"t": "true", "f": "false"}.__getitem__,
    "float": lambda text: str(float(text)),
}
