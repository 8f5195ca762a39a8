"""Writes rows as an aligned table, CSV or JSON, one row at a time."""

import json
from collections.abc import Iterable, Mapping, Sequence
from datetime import date, datetime, time
from decimal import Decimal
from itertools import chain, islice
from typing import Any, TextIO

from uroad_db.feedback import one_line

NamedValues = Mapping[str, Any]
_ROWS_THAT_SET_WIDTHS = 1000  # Only these are held in memory. A wider cell further down pushes its row out of line.


def to_json(value: object) -> str:
    return json.dumps(value, default=_json_value)


def _json_value(value: date | time | Decimal) -> str | float:
    return float(value) if isinstance(value, Decimal) else value.isoformat()


def write_json(rows: Iterable[NamedValues], out: TextIO) -> None:
    out.write("[")
    for position, row in enumerate(rows):
        out.write(f"{',' if position else ''}\n{to_json(row)}")
    out.write("\n]\n")


def write_csv(columns: Sequence[str], rows: Iterable[NamedValues], out: TextIO) -> None:
    from uroad_db.writers import write_csv_rows  # Imported late, to keep `uroad --help` quick.

    write_csv_rows(chain([columns], ([row[name] for name in columns] for row in rows)), out)


def write_table(columns: Sequence[str], rows: Iterable[NamedValues], out: TextIO) -> None:
    rows = iter(rows)
    first_rows = list(islice(rows, _ROWS_THAT_SET_WIDTHS))
    widths = {name: max([len(name), *(len(for_people(name, row[name])) for row in first_rows)]) for name in columns}
    numeric = {name for name in columns if any(_is_number(row[name]) for row in first_rows)}
    for row in chain([dict(zip(columns, columns, strict=True))], first_rows, rows):
        cells = (f"{for_people(name, row[name]):{'>' if name in numeric else '<'}{widths[name]}}" for name in columns)
        out.write("  ".join(cells).rstrip() + "\n")


def for_people(name: str, value: object) -> str:
    """Returns a value as a table shows it. The column's name tells a quantity (`5,433`) from an id (`5433`)."""
    if value is None:
        return ""
    if isinstance(value, bool):
        return "yes" if value else "no"
    if isinstance(value, datetime):
        return value.isoformat(" ", "seconds")
    if isinstance(value, float) and name.endswith("seconds"):
        return f"{value:,.2f}"
    if _is_number(value) and not name.endswith(("_id", "_key", "port")):
        return f"{value:,}"
    return one_line(value)


def _is_number(value: object) -> bool:
    return isinstance(value, int | float | Decimal) and not isinstance(value, bool)
