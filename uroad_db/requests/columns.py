"""The columns of drivers' and riders' files, and the typed row that they are read into.

docs/development.md shows how to add a column.
"""

import datetime as dt
import re
from collections.abc import Sequence
from dataclasses import replace
from datetime import datetime
from decimal import Decimal
from operator import itemgetter
from typing import Any, Literal, NamedTuple, TypeAlias

from uroad_db.importing import columns
from uroad_db.importing.columns import (
    COORDINATE_COLUMNS,
    ID_WORDS,
    PERSON_ID,
    auxiliary_column,
    cell_only,
    compounds,
    optional_column,
    read_price,
    time_words,
    timestamp_column,
    words,
)
from uroad_db.importing.conventions import ValueType
from uroad_db.importing.formats import cell_text, is_blank
from uroad_db.importing.spec import (
    Column,
    FastPath,
    RowParser,
    TableSpec,
    UnreadColumnWarning,
    header_key,
    header_words,
)
from uroad_db.importing.values import parse_id, parse_label

Kind: TypeAlias = Literal["driver", "rider"]

WINDOW_COLUMNS: dict[Kind, tuple[str, str]] = {
    "driver": ("departs_at", "arrives_by"),
    "rider": ("earliest_pickup", "latest_pickup"),
}


class Request(NamedTuple):
    """A request as it was read. The fields are those of `submission` in sql/schema/50_requests.sql, by name.

    starts_at and ends_at are a driver's departure and latest arrival, or a rider's pickup window.
    """

    line: int
    request_id: str
    person_id: str | None
    origin_lon: float
    origin_lat: float
    destination_lon: float
    destination_lat: float
    starts_at: dt.datetime
    ends_at: dt.datetime
    max_price: Decimal | None
    departs_by: dt.datetime | None = None
    max_detour_minutes: Decimal | None = None
    seats: int | None = None
    dropoff_by: dt.datetime | None = None
    round_trip_id: str | None = None
    community: str | None = None


_END_WORDS = compounds("end to", "time") | words("endsat windowend")

_DRIVER_COLUMNS = (
    columns.DEPARTS_AT,
    timestamp_column(
        "arrives_by",
        time_words("arrive arrives arrival arr arriveby latestarrival deadline"),
        _END_WORDS,
        words("end"),
        on="end_date",
        after="departs_at",
    ),
    timestamp_column(
        "departs_by",
        time_words("departby departsby leaveby leavesby latestdeparture departurelatest")
        | compounds("depart departs departure leave leaves", "by until latest"),
        after="departs_at",
        required=False,
    ),
    columns.MAX_DETOUR_MINUTES,
    columns.SEATS,
    auxiliary_column("end_date", compounds("end to arrival arrive finish", "date day"), value_type=ValueType.DATE),
)
_RIDER_COLUMNS = (
    timestamp_column(
        "earliest_pickup",
        time_words("earliest earliestpickup") | compounds("pickup pickupwindow", "earliest from start after"),
        columns.DEPARTS_AT.vague,
        words("start"),
        on="date",
    ),
    timestamp_column(
        "latest_pickup",
        time_words("latest latestpickup") | compounds("pickup pickupwindow", "latest to until end by before"),
        _END_WORDS,
        words("end"),
        on="end_date",
        after="earliest_pickup",
    ),
    Column("max_price", columns.read_price, columns.PRICE_WORDS, words("price fare"), value_type=ValueType.PRICE),
    timestamp_column(
        "dropoff_by",
        time_words("dropoffby latestdropoff dropofflatest dropoffdeadline arriveby arrivesby latestarrival"),
        after="earliest_pickup",
        required=False,
    ),
    optional_column("round_trip_id", cell_only(parse_label), compounds("roundtrip", ID_WORDS)),
    auxiliary_column("end_date", compounds("end to latest finish", "date day"), value_type=ValueType.DATE),
)
_MEANINGS = {
    **columns.TRIP_END_MEANINGS,
    **columns.LIMIT_MEANINGS,
    "driver_id": "a name for the request that no other driver's request has",
    "rider_id": "a name for the request that no other rider's request has",
    "departs_at": "the time at which the driver can first set off",
    "departs_by": "the latest time at which the driver may set off",
    "arrives_by": "the latest time at which the driver may reach their destination",
    "earliest_pickup": "the earliest time at which the rider can be picked up",
    "latest_pickup": "the latest time at which the rider can be picked up",
    "dropoff_by": "the latest time at which the rider may reach their destination",
    "round_trip_id": "a name shared by those rides of one person that are booked all or none",
}


def _party_caution(nouns: str, other_names: frozenset[str], alone_counts: int) -> UnreadColumnWarning:
    """Returns a warning about a column that counts people. Somebody who travels alone has `alone_counts` in it."""

    def is_about(header: str) -> bool:
        said = header_words(header)
        return header_key(header) in other_names or ("id" not in said and not words(nouns).isdisjoint(said))

    def applies(cell: object) -> bool:
        count = re.match(r"\s*\+?(\d{1,2})(?!\d)", cell_text(cell))
        return count is not None and int(count[1]) > alone_counts

    advice = "a request is one person, and takes one seat. Give each of a party a request; they may get different cars."
    return UnreadColumnWarning(is_about, applies, advice)


_PARTIES = (
    _party_caution(
        "seats passengers riders party pax people persons travellers travelers adults occupants headcount",
        compounds("seat passenger rider person head group traveller traveler", "count size qty quantity"),
        alone_counts=1,
    ),
    _party_caution(
        "guests companions children kids",
        compounds("extra additional", "seats passengers riders people")
        | compounds("guest child", "count")
        | words("plusones"),
        alone_counts=0,
    ),
)


def _spec(kind: Kind, nouns: str, own_columns: tuple[Column, ...]) -> TableSpec[Request]:
    id_name = f"{kind}_id"
    start, end = WINDOW_COLUMNS[kind]
    vague_ids = words(f"id {nouns}") | compounds("request trip", ID_WORDS)
    id_column = Column(
        id_name, cell_only(parse_id), compounds(nouns, ID_WORDS), vague_ids, shares_header_with="person_id"
    )
    shared = (columns.COMMUNITY, columns.DATE, columns.TIMEZONE)

    def build(line: int, **values: Any) -> Request:
        renamed = {"request_id": values.pop(id_name), "starts_at": values.pop(start), "ends_at": values.pop(end)}
        return Request(line, **{"person_id": None, "max_price": None, **renamed, **values})

    return TableSpec(
        kind,
        (id_column, columns.PERSON_ID, *columns.TRIP_ENDS, *own_columns, *shared),
        build,
        meanings=_MEANINGS,
        fast_path=lambda parser: plain_request_reader(parser, id_name, start, end),
    )


_DRIVERS = _spec("driver", "driver", _DRIVER_COLUMNS)
_RIDERS = _spec("rider", "rider passenger", _RIDER_COLUMNS)
REQUESTS: dict[Kind, TableSpec[Request]] = {
    "driver": replace(_DRIVERS, confusable_with=_RIDERS),
    "rider": replace(_RIDERS, confusable_with=_DRIVERS, unread_warnings=_PARTIES),
}


# `float` and `fromisoformat` alone take too much: `nan`, `1_0`, and `2027-03-01` as midnight.
_DEGREES = r"-?\d{1,3}+(?:\.\d*+)?+"
_TIME = r"2\d{3}-\d\d-\d\d[T ]\d\d:\d\d(?::\d\d(?:\.\d{1,6})?)?(?:Z|[+-](?:0\d|1[0-3]):[0-5]\d)?"
_PLAIN_TIME = re.compile(_TIME, re.ASCII)
_PLAIN_ROW = re.compile(r"\|".join([_DEGREES] * 4 + [_TIME] * 2), re.ASCII)


def plain_request_reader(parser: RowParser[Any], id_name: str, start: str, end: str) -> FastPath[Request] | None:
    """Returns a fast parser for rows of plain decimals and ISO times, which is how programs write large files.

    It gives the same request as reading column by column would. For any other row it gives None, and that is done.
    """
    at = parser.positions
    if parser.zones or parser.defaults or not at.keys() >= set(COORDINATE_COLUMNS):
        return None
    plain_cells = itemgetter(*(at[name] for name in (*COORDINATE_COLUMNS, start, end)))
    days = [at[column.name] for column in parser.columns if column.value_type == ValueType.DATE]
    limits = [
        column.name for column in parser.columns if column.notify_when_read and column.value_type == ValueType.TIMESTAMP
    ]
    others = [column for column in parser.columns if column.notify_when_read and column.name not in limits]
    localised, zone = parser.times.localised, parser.conventions.locale.timezone

    def parse_timestamp(text: str) -> datetime:
        timestamp = datetime.fromisoformat(text)
        return timestamp if timestamp.tzinfo else localised(timestamp, zone)

    def parse(line: int, cells: Sequence[Any]) -> Request | None:
        texts = plain_cells(cells)
        if not _PLAIN_ROW.fullmatch("|".join(texts)) or ("timezone" in at and cells[at["timezone"]]):
            return None
        origin_lon, origin_lat, destination_lon, destination_lat, starts_at, ends_at = texts
        for position in days:
            if cells[position] and not starts_at[:10] == cells[position] == ends_at[:10]:
                return None
        values = parser.read(others, cells, {}) if others else {}
        for name in limits:
            if not is_blank(limit := cells[at[name]]):
                if not _PLAIN_TIME.fullmatch(limit):
                    return None
                values[name] = parse_timestamp(limit)
        return Request(
            line,
            parse_id(cells[at[id_name]]),
            parser.value(PERSON_ID, cells[at["person_id"]]) if "person_id" in at else None,
            float(origin_lon),
            float(origin_lat),
            float(destination_lon),
            float(destination_lat),
            parse_timestamp(starts_at),
            parse_timestamp(ends_at),
            read_price(cells[at["max_price"]], parser) if "max_price" in at else None,
            **values,
        )

    return parse
