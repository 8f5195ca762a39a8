"""Requests and times that come from a program or an option, not from a file."""

from collections.abc import Iterable, Iterator, Mapping
from datetime import datetime
from typing import Any
from zoneinfo import ZoneInfo

from uroad_db.errors import UroadError
from uroad_db.requests.files.columns import COLUMNS
from uroad_db.requests.files.conventions import Conventions
from uroad_db.requests.files.model import Kind, Problem, Request
from uroad_db.requests.files.moments import MomentReader
from uroad_db.requests.files.row_parser import RowParser
from uroad_db.requests.files.values import shown


def parse_records(
    records: Iterable[Mapping[str, object]], kind: Kind, *, timezone: ZoneInfo
) -> Iterator[Request | Problem]:
    """One item for each record, keyed by our column names. Its `line` is its position, from 1."""
    names = [column.name for column in COLUMNS[kind]]
    parser = RowParser(kind, {name: at for at, name in enumerate(names)}, timezone, Conventions())
    for position, record in enumerate(records, start=1):
        if not isinstance(record, Mapping):
            raise UroadError(f"Record {position} is a {type(record).__name__}; give a dict for each request.")
        yield parser.parse(position, [_plain(record.get(name)) for name in names])


def parse_moment(text: str, timezone: ZoneInfo) -> datetime:
    """A date with a time, in any form that a file may use. Without an offset, it is local to `timezone`."""
    try:
        return MomentReader(Conventions().settle_date, None, has_options=False).moment(text, timezone, lambda: None)
    except ValueError as error:
        raise UroadError(f"{shown(text)!r} {error}.") from None


def _plain(value: Any) -> object:
    """The standard library's form of a NumPy time or a pandas gap, without importing either library."""
    type_name = type(value).__name__
    if type_name in ("NAType", "NaTType"):
        return None
    if type_name == "datetime64":
        return (value if value.dtype == "datetime64[D]" else value.astype("datetime64[us]")).item()
    return value
