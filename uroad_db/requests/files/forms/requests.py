"""Drivers' and riders' requests."""

import re
from dataclasses import replace
from typing import Any

from uroad_db.requests.files import columns
from uroad_db.requests.files.columns import ID_WORDS, alone, consulted, moment, optional, pairs, time_words, words
from uroad_db.requests.files.form import Caution, Column, Form, Holds, header_key, header_words
from uroad_db.requests.files.forms.plain_requests import plain_request_reader
from uroad_db.requests.files.model import Kind, Request
from uroad_db.requests.files.values import parse_id, parse_label
from uroad_db.tabular import cell_text

_END_WORDS = pairs("end to", "time") | words("endsat windowend")

_DRIVER_COLUMNS = (
    columns.DEPARTS_AT,
    moment(
        "arrives_by",
        time_words("arrive arrives arrival arr arriveby latestarrival deadline"),
        _END_WORDS,
        words("end"),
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
    consulted("end_date", pairs("end to arrival arrive finish", "date day"), holds=Holds.DATE),
)
_RIDER_COLUMNS = (
    moment(
        "earliest_pickup",
        time_words("earliest earliestpickup") | pairs("pickup pickupwindow", "earliest from start after"),
        columns.DEPARTS_AT.vague,
        words("start"),
        on="date",
    ),
    moment(
        "latest_pickup",
        time_words("latest latestpickup") | pairs("pickup pickupwindow", "latest to until end by before"),
        _END_WORDS,
        words("end"),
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
    consulted("end_date", pairs("end to latest finish", "date day"), holds=Holds.DATE),
)
_MEANINGS = {
    **columns.TRIP_END_MEANINGS,
    **columns.TERM_MEANINGS,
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


def _party_caution(nouns: str, other_names: frozenset[str], alone_counts: int) -> Caution:
    """About a column that counts people. Somebody who travels alone has `alone_counts` in it."""

    def is_about(header: str) -> bool:
        said = header_words(header)
        return header_key(header) in other_names or ("id" not in said and not words(nouns).isdisjoint(said))

    def applies(cell: object) -> bool:
        count = re.match(r"\s*\+?(\d{1,2})(?!\d)", cell_text(cell))
        return count is not None and int(count[1]) > alone_counts

    advice = "a request is one person, and takes one seat. Give each of a party a request; they may get different cars."
    return Caution(is_about, applies, advice)


_PARTIES = (
    _party_caution(
        "seats passengers riders party pax people persons travellers travelers adults occupants headcount",
        pairs("seat passenger rider person head group traveller traveler", "count size qty quantity"),
        alone_counts=1,
    ),
    _party_caution(
        "guests companions children kids",
        pairs("extra additional", "seats passengers riders people") | pairs("guest child", "count") | words("plusones"),
        alone_counts=0,
    ),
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
        meanings=_MEANINGS,
        short_cut=lambda parser: plain_request_reader(parser, id_name, start, end),
    )


_DRIVERS = _form("driver", "driver", _DRIVER_COLUMNS)
_RIDERS = _form("rider", "rider passenger", _RIDER_COLUMNS)
REQUESTS: dict[Kind, Form[Request]] = {
    "driver": replace(_DRIVERS, twin=_RIDERS),
    "rider": replace(_RIDERS, twin=_DRIVERS, cautions=_PARTIES),
}
