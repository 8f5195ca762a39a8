"""A short cut for requests of plain decimals and ISO times, which is how programs write large files."""

import re
from collections.abc import Sequence
from datetime import datetime
from operator import itemgetter
from typing import Any

from uroad_db.requests.files.columns import COORDINATE_COLUMNS, PERSON_ID, read_price
from uroad_db.requests.files.form import Holds, ShortCut
from uroad_db.requests.files.model import Request
from uroad_db.requests.files.row_parser import RowParser
from uroad_db.requests.files.values import parse_id
from uroad_db.tabular import is_blank

# `float` and `fromisoformat` alone take too much: `nan`, `1_0`, and `2027-03-01` as midnight.
_DEGREES = r"-?\d{1,3}+(?:\.\d*+)?+"
_TIME = r"2\d{3}-\d\d-\d\d[T ]\d\d:\d\d(?::\d\d(?:\.\d{1,6})?)?(?:Z|[+-](?:0\d|1[0-3]):[0-5]\d)?"
_PLAIN_TIME = re.compile(_TIME, re.ASCII)
_PLAIN_ROW = re.compile(r"\|".join([_DEGREES] * 4 + [_TIME] * 2), re.ASCII)


def plain_request_reader(parser: RowParser[Any], id_name: str, start: str, end: str) -> ShortCut[Request] | None:
    """It decides nothing that reading column by column would not, and leaves every doubt to that."""
    at = parser.positions
    if parser.zones or parser.defaults or not at.keys() >= set(COORDINATE_COLUMNS):
        return None
    plain_cells = itemgetter(*(at[name] for name in (*COORDINATE_COLUMNS, start, end)))
    days = [at[column.name] for column in parser.columns if column.holds == Holds.DATE]
    limits = [column.name for column in parser.columns if column.announced and column.holds == Holds.MOMENT]
    rules = [column for column in parser.columns if column.announced and column.name not in limits]
    localised, zone = parser.moments.localised, parser.conventions.locale.timezone

    def instant(text: str) -> datetime:
        moment = datetime.fromisoformat(text)
        return moment if moment.tzinfo else localised(moment, zone)

    def parse(line: int, cells: Sequence[Any]) -> Request | None:
        texts = plain_cells(cells)
        if not _PLAIN_ROW.fullmatch("|".join(texts)) or ("timezone" in at and cells[at["timezone"]]):
            return None
        origin_lon, origin_lat, destination_lon, destination_lat, starts_at, ends_at = texts
        for position in days:
            if cells[position] and not starts_at[:10] == cells[position] == ends_at[:10]:
                return None
        optional = parser.read(rules, cells, {}) if rules else {}
        for name in limits:
            if not is_blank(limit := cells[at[name]]):
                if not _PLAIN_TIME.fullmatch(limit):
                    return None
                optional[name] = instant(limit)
        return Request(
            line,
            parse_id(cells[at[id_name]]),
            parser.value(PERSON_ID, cells[at["person_id"]]) if "person_id" in at else None,
            float(origin_lon),
            float(origin_lat),
            float(destination_lon),
            float(destination_lat),
            instant(starts_at),
            instant(ends_at),
            read_price(cells[at["max_price"]], parser) if "max_price" in at else None,
            **optional,
        )

    return parse
