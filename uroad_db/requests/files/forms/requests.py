"""Drivers' and riders' requests."""

import re
from collections.abc import Sequence
from dataclasses import replace
from datetime import datetime
from operator import itemgetter
from typing import Any

from uroad_db.requests.files import columns
from uroad_db.requests.files.columns import ID_WORDS, alone, consulted, moment, optional, pairs, time_words, words
from uroad_db.requests.files.form import Column, Form, Holds, ShortCut
from uroad_db.requests.files.model import Kind, Request
from uroad_db.requests.files.row_parser import RowParser
from uroad_db.requests.files.values import parse_id, parse_label

# `float` and `fromisoformat` alone take too much: `nan`, `1_0`, and `2027-03-01` as midnight.
_PLAIN_DEGREES = r"-?\d{1,3}+(?:\.\d*+)?+"
_PLAIN_TIME = r"2\d{3}-\d\d-\d\d[T ]\d\d:\d\d(?::\d\d(?:\.\d{1,6})?)?(?:Z|[+-](?:0\d|1[0-3]):[0-5]\d)?"
_PLAIN_ROW = re.compile(r"\|".join([_PLAIN_DEGREES] * 4 + [_PLAIN_TIME] * 2), re.ASCII)

_END_WORDS = pairs("end to", "time") | words("endsat windowend")

_DRIVER_COLUMNS = (
    columns.DEPARTS_AT,
    moment(
        "arrives_by",
        time_words("arrive arrives arrival arr arriveby latestarrival deadline"),
        _END_WORDS,
        on="end_date",
        after="departs_at",
    ),
    moment(
        "departs_by",
        time_words("departby departsby leaveby leavesby latestdeparture departurelatest")
        | pairs("depart departs departure leave leaves", "by until latest"),
        after="departs_at",
        required=False,
    ),
    columns.MAX_DETOUR_MINUTES,
    columns.SEATS,
    consulted("end_date", pairs("end to arrival arrive", "date"), holds=Holds.DATE),
)
_RIDER_COLUMNS = (
    moment(
        "earliest_pickup",
        time_words("earliest earliestpickup") | pairs("pickup pickupwindow", "earliest from start after"),
        columns.DEPARTS_AT.vague,
        on="date",
    ),
    moment(
        "latest_pickup",
        time_words("latest latestpickup") | pairs("pickup pickupwindow", "latest to until end by before"),
        _END_WORDS,
        on="end_date",
        after="earliest_pickup",
    ),
    Column("max_price", columns.read_price, columns.PRICE_WORDS, words("price fare"), holds=Holds.PRICE),
    moment(
        "dropoff_by",
        time_words("dropoffby latestdropoff dropofflatest dropoffdeadline arriveby arrivesby latestarrival"),
        after="earliest_pickup",
        required=False,
    ),
    optional("round_trip_id", alone(parse_label), pairs("roundtrip", ID_WORDS)),
    consulted("end_date", pairs("end to latest", "date"), holds=Holds.DATE),
)


def _form(kind: Kind, nouns: str, own_columns: tuple[Column, ...]) -> Form[Request]:
    id_name = f"{kind}_id"
    start, end = columns.WINDOW_COLUMNS[kind]
    vague_ids = words(f"id {nouns}") | pairs("request trip", ID_WORDS)
    id_column = Column(id_name, alone(parse_id), pairs(nouns, ID_WORDS), vague_ids, borrows="person_id")
    shared = (columns.COMMUNITY, columns.DATE, columns.TIMEZONE)

    def build(line: int, **values: Any) -> Request:
        renamed = {"request_id": values.pop(id_name), "starts_at": values.pop(start), "ends_at": values.pop(end)}
        return Request(line, **{"person_id": None, "max_price": None, **renamed, **values})

    return Form(
        kind,
        (id_column, columns.PERSON_ID, *columns.TRIP_ENDS, *own_columns, *shared),
        build,
        short_cut=lambda parser: _short_cut(parser, id_name, (*columns.COORDINATE_COLUMNS, start, end)),
    )


def _short_cut(parser: RowParser[Any], id_name: str, plain_names: tuple[str, ...]) -> ShortCut[Request] | None:
    """For plain decimals and ISO times. It decides nothing that reading column by column would not."""
    at = parser.positions
    if parser.zones or parser.defaults or set(at) - {"person_id", "max_price"} != {id_name, *plain_names}:
        return None
    plain_cells = itemgetter(*(at[name] for name in plain_names))
    localised, zone = parser.moments.localised, parser.conventions.locale.timezone

    def parse(line: int, cells: Sequence[object]) -> Request | None:
        texts = plain_cells(cells)
        if not _PLAIN_ROW.fullmatch("|".join(texts)):
            return None
        origin_lon, origin_lat, destination_lon, destination_lat, start, end = texts
        starts_at, ends_at = datetime.fromisoformat(start), datetime.fromisoformat(end)
        return Request(
            line,
            parse_id(cells[at[id_name]]),
            parser.value(columns.PERSON_ID, cells[at["person_id"]]) if "person_id" in at else None,
            float(origin_lon),
            float(origin_lat),
            float(destination_lon),
            float(destination_lat),
            starts_at if starts_at.tzinfo else localised(starts_at, zone),
            ends_at if ends_at.tzinfo else localised(ends_at, zone),
            columns.read_price(cells[at["max_price"]], parser) if "max_price" in at else None,
        )

    return parse


_DRIVERS = _form("driver", "driver", _DRIVER_COLUMNS)
_RIDERS = _form("rider", "rider passenger", _RIDER_COLUMNS)
REQUESTS: dict[Kind, Form[Request]] = {
    "driver": replace(_DRIVERS, twin=_RIDERS),
    "rider": replace(_RIDERS, twin=_DRIVERS),
}
