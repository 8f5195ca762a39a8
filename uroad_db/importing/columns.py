"""The columns that several forms share, and the words from which other names for a column are made."""

from collections.abc import Callable
from decimal import Decimal
from functools import partial
from itertools import product
from typing import Any

from uroad_db.importing.conventions import ValueType
from uroad_db.importing.spec import Column, Read, RowParser
from uroad_db.importing.timestamps import read_timestamp
from uroad_db.importing.values import (
    is_spreadsheet_error,
    parse_count,
    parse_id,
    parse_label,
    parse_latitude,
    parse_longitude,
    parse_minutes,
    parse_point,
    parse_price,
)

COORDINATE_COLUMNS = ("origin_lon", "origin_lat", "destination_lon", "destination_lat")

ID_WORDS = "id no number ref"
HOME_WORDS = "home house residence"
WORK_WORDS = "work office workplace worksite"
ORIGIN_WORDS = "origin orig o from start source src pickup departure"
DESTINATION_WORDS = "destination dest dst d to end target dropoff arrival"
MINUTE_WORDS = "minutes mins min inminutes"
_LON = "lon lng long longitude"
_LAT = "lat latitude"
_POINT = "point location coordinates coords position gps geom geometry wkt latlon latlng latlong lonlat lnglat"


def words(text: str) -> frozenset[str]:
    return frozenset(text.split())


def compounds(firsts: str, seconds: str) -> frozenset[str]:
    """Every first word joined to every second word, in either order."""
    return frozenset(word for a, b in product(firsts.split(), seconds.split()) for word in (a + b, b + a))


def time_words(stems: str) -> frozenset[str]:
    return words(stems) | compounds(stems, "time at datetime timestamp")


def cell_only(parse: Callable[[object], object]) -> Read:
    """For a value that needs nothing but its own cell."""
    return lambda cell, row: parse(cell)


def optional_column(
    name: str, read: Read, *other_names: frozenset[str], value_type: ValueType = ValueType.TEXT
) -> Column:
    return Column(name, read, *other_names, value_type=value_type, required=False, announced=True)


def timestamp_column(
    name: str, *other_names: frozenset[str], on: str | None = None, after: str | None = None, required: bool = True
) -> Column:
    """A bare time is on the day in the column `on`. Failing that, it follows the moment in the column `after`."""
    read = partial(read_timestamp, name=name, day_column=on, start_column=after)
    return Column(name, read, *other_names, value_type=ValueType.TIMESTAMP, required=required, announced=not required)


def auxiliary_column(name: str, *other_names: frozenset[str], value_type: ValueType = ValueType.TEXT) -> Column:
    """A column with no value of its own, which is looked at when a time needs it."""
    return Column(name, None, *other_names, value_type=value_type, required=False)


def place_columns(name: str, stems: str, assumed_stems: str, *, is_first: bool = False) -> tuple[Column, ...]:
    """A longitude and a latitude, or one column that holds both. Plain `lon` and `lat` mean a table's first place."""

    def axis(suffix: str, parse: Callable[[object], float], names: str, letter: str) -> Column:
        synonyms, assumed = (compounds(firsts, f"{names} {letter}") for firsts in (stems, assumed_stems))
        vague = words(names if is_first else "")
        return Column(f"{name}_{suffix}", cell_only(parse), synonyms, vague, assumed, value_type=ValueType.DEGREES)

    lon, lat = axis("lon", parse_longitude, _LON, "x"), axis("lat", parse_latitude, _LAT, "y")
    both = Column(
        name,
        lambda cell, row: parse_point(cell, row.conventions),
        compounds(stems, _POINT),
        words(stems) - words("departure arrival start end"),  # On their own, these are times.
        words(assumed_stems) | compounds(assumed_stems, _POINT),
        value_type=ValueType.POINT,
        required=False,
        stands_for=(lon.name, lat.name),
    )
    return lon, lat, both


def place_meanings(name: str, where: str) -> dict[str, str]:
    return {
        f"{name}_lon": f"the longitude of {where}, in degrees",
        f"{name}_lat": f"the latitude of {where}, in degrees",
    }


def read_price(cell: object, row: RowParser[Any]) -> Decimal:
    return parse_price(cell, row.conventions.decimal_mark)


def _read_person(cell: object, row: RowParser[Any]) -> str | None:
    if is_spreadsheet_error(cell):
        row.notify_read_as_empty("person_id", cell)
        return None
    return parse_id(cell)


TRIP_ENDS = (
    *place_columns("origin", ORIGIN_WORDS, HOME_WORDS, is_first=True),
    *place_columns("destination", DESTINATION_WORDS, WORK_WORDS),
)
DEPARTS_AT = timestamp_column(
    "departs_at",
    time_words("depart departs departure dep leave leaves"),
    compounds("start from", "time") | words("startsat windowstart"),
    time_words("earliestdeparture departfrom departurefrom leavefrom started departed") | words("start"),
    on="date",
)
DATE = auxiliary_column(
    "date",
    compounds("trip service travel ride departure pickup start", "date"),
    frozenset(),
    compounds("from depart earliest", "date"),
    value_type=ValueType.DATE,
)
TIMEZONE = auxiliary_column("timezone", words("tz"))
PERSON_ID = Column(
    "person_id",
    _read_person,
    compounds("person user employee member", ID_WORDS),
    words("person"),
    compounds("staff emp student personnel", ID_WORDS),
    required=False,
    names_if_shared=words("email emailaddress username login phone name fullname employee user member badge")
    | compounds("employee staff work", "name email")
    | compounds("badge payroll worker", ID_WORDS),
)
PRICE_WORDS = compounds("max maximum highest limit", "price fare cost") | words("budget")
SEATS = optional_column(
    "seats",
    cell_only(parse_count),
    compounds("seats", "free spare available offered empty open passenger")
    | compounds("max maximum", "riders passengers"),
)
MAX_DETOUR_MINUTES = optional_column(
    "max_detour_minutes",
    cell_only(parse_minutes),
    compounds("maxdetour maximumdetour detourlimit maxdetourtime", MINUTE_WORDS),
    value_type=ValueType.QUANTITY,
)
COMMUNITY = optional_column("community", cell_only(parse_label), compounds("community", "id name code"))

TRIP_END_MEANINGS = place_meanings("origin", "the trip's start") | place_meanings("destination", "the trip's end")
LIMIT_MEANINGS = {
    "max_price": "the most that the rider will pay for one ride, in the currency's main unit",
    "seats": "how many seats the driver has free for riders",
    "max_detour_minutes": "the most minutes that riders may add to the driver's trip",
    "community": "the name of a group whose members share cars only with each other",
}


pairs = compounds  # RENAMED
alone = cell_only  # RENAMED
consulted = auxiliary_column  # RENAMED
moment = timestamp_column  # RENAMED
optional = optional_column  # RENAMED
place = place_columns  # RENAMED
TERM_MEANINGS = LIMIT_MEANINGS  # RENAMED
