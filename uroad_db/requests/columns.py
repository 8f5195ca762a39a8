"""The columns of drivers' and riders' files, and the typed row that they are read into.

To read a new optional column, give `Request` a field of its name, and declare it in `_DRIVER_COLUMNS` or
`_RIDER_COLUMNS`. docs/development.md has the steps for storing it.
"""

import re
from collections.abc import Sequence
from dataclasses import replace
from datetime import datetime
from decimal import Decimal
from functools import partial
from operator import itemgetter
from typing import Any, Literal, NamedTuple, TypeAlias

from uroad_db.importing import columns
from uroad_db.importing.columns import cell_only, compounds, optional_column, time_words, timestamp_column, words
from uroad_db.importing.conventions import ValueType
from uroad_db.importing.formats.cells import cell_text, is_blank
from uroad_db.importing.spec import Column, FastPath, RowParser, TableSpec, UnreadColumnWarning, header_words
from uroad_db.importing.values import parse_id, parse_label, parse_price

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
    starts_at: datetime
    ends_at: datetime
    max_price: Decimal | None
    departs_by: datetime | None = None
    max_detour_minutes: Decimal | None = None
    seats: int | None = None
    dropoff_by: datetime | None = None
    round_trip_id: str | None = None
    community: str | None = None


_END_WORDS = compounds("end to", "time") | words("endsat windowend")
_END_DATE = Column("end_date", read=None, value_type=ValueType.DATE, required=False)

_DRIVER_COLUMNS = (
    columns.DEPARTS_AT,
    timestamp_column(
        "arrives_by",
        synonyms=time_words("arrive arrives arrival arr arriveby latestarrival deadline"),
        vague=_END_WORDS,
        assumed=words("end"),
        meaning="the latest time at which the driver may reach their destination",
        on="end_date",
        after="departs_at",
    ),
    timestamp_column(
        "departs_by",
        synonyms=time_words("departby departsby leaveby leavesby latestdeparture departurelatest")
        | compounds("depart departs departure leave leaves", "by until latest"),
        meaning="the latest time at which the driver may set off",
        after="departs_at",
        required=False,
    ),
    columns.MAX_DETOUR_MINUTES,
    columns.SEATS,
    replace(_END_DATE, synonyms=compounds("end to arrival arrive finish", "date day")),
)
_RIDER_COLUMNS = (
    timestamp_column(
        "earliest_pickup",
        synonyms=time_words("earliest earliestpickup") | compounds("pickup pickupwindow", "earliest from start after"),
        vague=columns.DEPARTS_AT.vague,
        assumed=words("start"),
        meaning="the earliest time at which the rider can be picked up",
        on="date",
    ),
    timestamp_column(
        "latest_pickup",
        synonyms=time_words("latest latestpickup") | compounds("pickup pickupwindow", "latest to until end by before"),
        vague=_END_WORDS,
        assumed=words("end"),
        meaning="the latest time at which the rider can be picked up",
        on="end_date",
        after="earliest_pickup",
    ),
    replace(columns.MAX_PRICE, vague=words("price fare")),
    timestamp_column(
        "dropoff_by",
        synonyms=time_words("dropoffby latestdropoff dropofflatest dropoffdeadline arriveby arrivesby latestarrival"),
        meaning="the latest time at which the rider may reach their destination",
        after="earliest_pickup",
        required=False,
    ),
    optional_column(
        "round_trip_id",
        cell_only(parse_label),
        synonyms=compounds("roundtrip", columns.ID_WORDS),
        meaning="a name shared by those rides of one person that are booked all or none",
    ),
    replace(_END_DATE, synonyms=compounds("end to latest finish", "date day")),
)


def _party_warning(nouns: str, other_names: frozenset[str], count_if_alone: int) -> UnreadColumnWarning:
    """Warns of a column that counts people. Its header has one of the `nouns`, or is one of the `other_names`."""

    def is_about(header: str) -> bool:
        parts = header_words(header)
        return "".join(parts) in other_names or ("id" not in parts and not words(nouns).isdisjoint(parts))

    def applies(cell: object) -> bool:
        count = re.match(r"\s*\+?(\d{1,2})(?!\d)", cell_text(cell))
        return count is not None and int(count[1]) > count_if_alone

    advice = "a request is one person, and takes one seat. Give each of a party a request; they may get different cars."
    return UnreadColumnWarning(is_about, applies, advice)


_PARTY_SIZE = _party_warning(
    "seats passengers riders party pax people persons travellers travelers adults occupants headcount",
    compounds("seat passenger rider person head group traveller traveler", "count size qty quantity"),
    count_if_alone=1,
)
_COMPANIONS = _party_warning(
    "guests companions children kids",
    compounds("extra additional", "seats passengers riders people")
    | compounds("guest child", "count")
    | words("plusones"),
    count_if_alone=0,
)


def _spec(kind: Kind, nouns: str, own_columns: tuple[Column, ...]) -> TableSpec[Request]:
    start, end = WINDOW_COLUMNS[kind]
    id_name = f"{kind}_id"
    id_column = Column(
        id_name,
        cell_only(parse_id),
        synonyms=compounds(nouns, columns.ID_WORDS),
        vague=words(f"id {nouns}") | compounds("request trip", columns.ID_WORDS),
        meaning=f"a name for the request that no other {kind}'s request has",
        shares_header_with="person_id",
    )
    first = (id_column, columns.PERSON_ID, *columns.TRIP_ENDS)
    last = (columns.COMMUNITY, columns.DATE, columns.TIMEZONE)

    def build(line: int, **values: Any) -> Request:
        renamed = {"request_id": values.pop(id_name), "starts_at": values.pop(start), "ends_at": values.pop(end)}
        return Request(line, **{"person_id": None, "max_price": None, **renamed, **values})

    return TableSpec(kind, (*first, *own_columns, *last), build, fast_path=partial(_fast_path, kind))


# `float` and `fromisoformat` accept too much on their own: `nan`, `1_0`, and `2027-03-01` as midnight.
_DEGREES = r"-?\d{1,3}+(?:\.\d*+)?+"
_TIME = r"2\d{3}-\d\d-\d\d[T ]\d\d:\d\d(?::\d\d(?:\.\d{1,6})?)?(?:Z|[+-](?:0\d|1[0-3]):[0-5]\d)?"
_PLAIN_TIME = re.compile(_TIME, re.ASCII)
_PLAIN_ROW = re.compile(r"\|".join([_DEGREES] * 4 + [_TIME] * 2), re.ASCII)


def _fast_path(kind: Kind, parser: RowParser[Any]) -> FastPath[Request] | None:
    """Returns a quick reader for rows of plain decimals and ISO times, which is how programs write large files.

    It must give the same request as reading column by column would. New optional columns need no change here.
    """
    at = parser.positions
    if parser.zones or parser.defaults or not at.keys() >= set(columns.COORDINATE_COLUMNS):
        return None
    plain_cells = itemgetter(*(at[name] for name in (*columns.COORDINATE_COLUMNS, *WINDOW_COLUMNS[kind])))
    id_position = at[f"{kind}_id"]
    date_positions = [at[column.name] for column in parser.columns if column.value_type == ValueType.DATE]
    optional = [column for column in parser.columns if column.notify_when_read]
    optional_times = [column.name for column in optional if column.value_type == ValueType.TIMESTAMP]
    others = [column for column in optional if column.name not in optional_times]
    localised, zone = parser.times.localised, parser.conventions.locale.timezone

    def parse_timestamp(text: str) -> datetime:
        timestamp = datetime.fromisoformat(text)
        return timestamp if timestamp.tzinfo else localised(timestamp, zone)

    def parse(line: int, cells: Sequence[Any]) -> Request | None:
        texts = plain_cells(cells)
        if not _PLAIN_ROW.fullmatch("|".join(texts)) or ("timezone" in at and cells[at["timezone"]]):
            return None
        origin_lon, origin_lat, destination_lon, destination_lat, starts_at, ends_at = texts
        for position in date_positions:
            if cells[position] and not starts_at[:10] == cells[position] == ends_at[:10]:
                return None
        values = parser.read(others, cells, {}) if others else {}
        for name in optional_times:
            if not is_blank(cell := cells[at[name]]):
                if not _PLAIN_TIME.fullmatch(cell):
                    return None
                values[name] = parse_timestamp(cell)
        return Request(
            line,
            parse_id(cells[id_position]),
            parser.value(columns.PERSON_ID, cells[at["person_id"]]) if "person_id" in at else None,
            float(origin_lon),
            float(origin_lat),
            float(destination_lon),
            float(destination_lat),
            parse_timestamp(starts_at),
            parse_timestamp(ends_at),
            parse_price(cells[at["max_price"]], parser.conventions) if "max_price" in at else None,
            **values,
        )

    return parse


_DRIVERS = _spec("driver", "driver", _DRIVER_COLUMNS)
_RIDERS = _spec("rider", "rider passenger", _RIDER_COLUMNS)
REQUESTS: dict[Kind, TableSpec[Request]] = {
    "driver": replace(_DRIVERS, confusable_with=_RIDERS),
    "rider": replace(_RIDERS, confusable_with=_DRIVERS, unread_warnings=(_PARTY_SIZE, _COMPANIONS)),
}
