"""Functions that declare the usual kinds of column, and the columns that several tables share.

To read a new optional column, copy `MAX_DETOUR_MINUTES` below, list it in the table's `TableSpec`, and give it a field
in the table's row type. `Column`, in spec.py, explains every argument.
"""

from collections.abc import Callable
from functools import partial
from itertools import product
from typing import Any

from uroad_db.importing import values
from uroad_db.importing.conventions import ValueType
from uroad_db.importing.spec import Column, Read, RowParser
from uroad_db.importing.timestamps import read_timestamp

COORDINATE_COLUMNS = ("origin_lon", "origin_lat", "destination_lon", "destination_lat")

# Words from which `words` and `compounds` make the other names of a column.
ID_WORDS = "id no number ref"
HOME_WORDS = "home house residence"
WORK_WORDS = "work office workplace worksite"
MINUTE_WORDS = "minutes mins min inminutes"
_ORIGIN_WORDS = "origin orig o from start source src pickup departure"
_DESTINATION_WORDS = "destination dest dst d to end target dropoff arrival"
_POINT_WORDS = "point location coordinates coords position gps geom geometry wkt latlon latlng latlong lonlat lnglat"


def words(text: str) -> frozenset[str]:
    return frozenset(text.split())


def compounds(firsts: str, seconds: str) -> frozenset[str]:
    """Joins each first word to each second, both ways: ("max", "price fare") gives maxprice, pricemax, maxfare..."""
    return frozenset(word for a, b in product(firsts.split(), seconds.split()) for word in (a + b, b + a))


def time_words(stems: str) -> frozenset[str]:
    """Names for a column of times: "leave" gives leave, leavetime, leaveat..."""
    return words(stems) | compounds(stems, "time at datetime timestamp")


def cell_only(parse: Callable[[object], object]) -> Read:
    """Makes a column's `read` from a parser that needs only the cell, such as `parse_count`."""
    return lambda cell, row: parse(cell)


def optional_column(name: str, read: Read, **fields: Any) -> Column:
    """A column that may be left out. Here and below, `fields` are further arguments of `Column`."""
    return Column(name, read, required=False, notify_when_read=True, **fields)


def timestamp_column(name: str, *, on: str | None = None, after: str | None = None, **fields: Any) -> Column:
    """A date and time. A bare `7:30` takes its date from the column `on`, or else follows the column `after`."""
    read = partial(read_timestamp, name=name, day_column=on, start_column=after)
    is_optional = not fields.get("required", True)
    return Column(name, read, value_type=ValueType.TIMESTAMP, notify_when_read=is_optional, **fields)


def place_columns(name: str, where: str, stems: str, assumed_stems: str, *, is_first: bool = False) -> list[Column]:
    """The columns NAME_lon and NAME_lat, and NAME for both in one cell. Plain `lon` and `lat` are the first place's."""

    def axis(full_name: str, parse: Callable[[object], float], spellings: str, letter: str) -> Column:
        return Column(
            f"{name}_{full_name[:3]}",
            cell_only(parse),
            synonyms=compounds(stems, f"{spellings} {letter}"),
            vague=words(spellings if is_first else ""),
            assumed=compounds(assumed_stems, f"{spellings} {letter}"),
            meaning=f"the {full_name} of {where}, in degrees",
            value_type=ValueType.DEGREES,
        )

    lon = axis("longitude", values.parse_longitude, "lon lng long longitude", "x")
    lat = axis("latitude", values.parse_latitude, "lat latitude", "y")
    point = Column(
        name,
        lambda cell, row: values.parse_point(cell, row.conventions),
        synonyms=compounds(stems, _POINT_WORDS),
        vague=words(stems) - words("departure arrival start end"),  # On their own, these name times.
        assumed=words(assumed_stems) | compounds(assumed_stems, _POINT_WORDS),
        value_type=ValueType.POINT,
        required=False,
        stands_for=(lon.name, lat.name),
    )
    return [lon, lat, point]


def _read_person(cell: object, row: RowParser[Any]) -> str | None:
    if values.is_spreadsheet_error(cell):
        row.notify_read_as_empty("person_id", cell)
        return None
    return values.parse_id(cell)


TRIP_ENDS = (
    *place_columns("origin", "the trip's start", _ORIGIN_WORDS, HOME_WORDS, is_first=True),
    *place_columns("destination", "the trip's end", _DESTINATION_WORDS, WORK_WORDS),
)
DEPARTS_AT = timestamp_column(
    "departs_at",
    synonyms=time_words("depart departs departure dep leave leaves"),
    vague=compounds("start from", "time") | words("startsat windowstart"),
    assumed=time_words("earliestdeparture departfrom departurefrom leavefrom started departed") | words("start"),
    meaning="the time at which the driver can first set off",
    on="date",
)
DATE = Column(
    "date",
    read=None,
    synonyms=compounds("trip service travel ride departure pickup start", "date"),
    assumed=compounds("from depart earliest", "date"),
    value_type=ValueType.DATE,
    required=False,
)
TIMEZONE = Column("timezone", read=None, synonyms=words("tz"), required=False)
PERSON_ID = Column(
    "person_id",
    _read_person,
    synonyms=compounds("person user employee member", ID_WORDS),
    vague=words("person"),
    assumed=compounds("staff emp student personnel", ID_WORDS),
    required=False,
    names_if_shared=words("email emailaddress username login phone name fullname employee user member badge")
    | compounds("employee staff work", "name email")
    | compounds("badge payroll worker", ID_WORDS),
)
MAX_PRICE = Column(
    "max_price",
    lambda cell, row: values.parse_price(cell, row.conventions),
    synonyms=compounds("max maximum highest limit", "price fare cost") | words("budget"),
    meaning="the most that the rider will pay for one ride, in the currency's main unit",
    value_type=ValueType.PRICE,
)
SEATS = optional_column(
    "seats",
    cell_only(values.parse_count),
    synonyms=compounds("seats", "free spare available offered empty open passenger")
    | compounds("max maximum", "riders passengers"),
    meaning="how many seats the driver has free for riders",
)
MAX_DETOUR_MINUTES = optional_column(
    "max_detour_minutes",
    cell_only(values.parse_minutes),
    synonyms=compounds("maxdetour maximumdetour detourlimit maxdetourtime", MINUTE_WORDS),  # `Max detour (min)`
    meaning="the most minutes that riders may add to the driver's trip",
    value_type=ValueType.QUANTITY,
)
COMMUNITY = optional_column(
    "community",
    cell_only(values.parse_label),
    synonyms=compounds("community", "id name code"),
    meaning="the name of a group whose members share cars only with each other",
)
