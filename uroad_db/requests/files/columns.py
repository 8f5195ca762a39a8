"""Our columns, and the other names that people give them."""

import re
from dataclasses import dataclass
from enum import IntEnum
from functools import lru_cache
from itertools import product

from uroad_db.requests.files.model import Kind
from uroad_db.tabular import Cell, cell_text, normalise_header

# The first column of a file of rejected rows, and the sign by which such a file is known.
REASON_COLUMN = "uroad_problem"

# Words that may end a header and change nothing. `utc` and `cents` would change the meaning.
_UNITS = re.compile(r"(_(in|decimal|deg|degrees|dd|wgs_?84|usd|eur|gbp|local|optional|required))+$")
_TAG = re.compile(r"\s*\[(\w+)\]$")


class Fit(IntEnum):
    """How surely a header names a column. The surest header takes the column."""

    NONE = 0
    VAGUE = 1
    SYNONYM = 2
    EXACT = 3
    TAGGED = 4


@dataclass(frozen=True)
class Column:
    name: str
    synonyms: frozenset[str] = frozenset()
    vague: frozenset[str] = frozenset()
    required: bool = True

    def fit(self, header: Cell) -> Fit:
        tag = _TAG.search(cell_text(header))
        if tag and tag[1] in _ALL_NAMES:
            return Fit.TAGGED if tag[1] == self.name else Fit.NONE
        key = _key(cell_text(header))
        if key == self.name.replace("_", ""):
            return Fit.EXACT
        if key in self.synonyms:
            return Fit.SYNONYM
        return Fit.VAGUE if key in self.vague else Fit.NONE


@lru_cache(maxsize=20_000)
def _key(header: str) -> str:
    return _UNITS.sub("", normalise_header(header)).replace("_", "")


def tagged(header: Cell, name: str) -> str:
    """A header that carries its own `--column`: `Leaves [departs_at]`."""
    return f"{untagged(header)} [{name}]"


def untagged(header: Cell) -> str:
    return _TAG.sub(lambda tag: "" if tag[1] in _ALL_NAMES else tag[0], cell_text(header))


def _words(text: str) -> frozenset[str]:
    return frozenset(text.split())


def _pairs(firsts: str, seconds: str) -> frozenset[str]:
    """Every first word joined to every second word, in either order."""
    return frozenset(word for a, b in product(firsts.split(), seconds.split()) for word in (a + b, b + a))


def _time(stems: str) -> frozenset[str]:
    return _words(stems) | _pairs(stems, "time at datetime timestamp")


_ORIGIN = "origin orig o from start source src pickup departure"
_DESTINATION = "destination dest dst d to end target dropoff arrival"
_LON = "lon lng long longitude"
_LAT = "lat latitude"
_ID = "id no number ref"

_COORDINATES = (
    Column("origin_lon", _pairs(_ORIGIN, f"{_LON} x"), _words(_LON)),
    Column("origin_lat", _pairs(_ORIGIN, f"{_LAT} y"), _words(_LAT)),
    Column("destination_lon", _pairs(_DESTINATION, f"{_LON} x")),
    Column("destination_lat", _pairs(_DESTINATION, f"{_LAT} y")),
)
_OPTIONAL = (
    Column("person_id", _pairs("person user employee member", _ID), _words("person"), required=False),
    Column("date", _pairs("trip service travel ride departure pickup start", "date"), required=False),
    Column("timezone", _words("tz"), required=False),
    Column("community", _pairs("community", "id name code"), required=False),
)
_REQUEST_ID = _words("id") | _pairs("request trip", _ID)
_START = _pairs("start from", "time") | _words("startsat windowstart")
_END = _pairs("end to", "time") | _words("endsat windowend")

# The required columns come first, in the order of the fields of a Request.
COLUMNS: dict[Kind, tuple[Column, ...]] = {
    "driver": (
        Column("driver_id", _pairs("driver", _ID), _REQUEST_ID | {"driver"}),
        *_COORDINATES,
        Column("departs_at", _time("depart departs departure dep leave leaves"), _START),
        Column("arrives_by", _time("arrive arrives arrival arr arriveby latestarrival deadline"), _END),
        Column(
            "departs_by",
            _time("departby departsby leaveby leavesby latestdeparture departurelatest")
            | _pairs("depart departs departure leave leaves", "by until latest"),
            required=False,
        ),
        Column(
            "max_detour_minutes",
            _pairs("maxdetour maximumdetour detourlimit maxdetourtime", "minutes mins min inminutes"),
            required=False,
        ),
        Column(
            "seats",
            _pairs("seats", "free spare available offered empty open passenger")
            | _pairs("max maximum", "riders passengers"),
            required=False,
        ),
        *_OPTIONAL,
    ),
    "rider": (
        Column("rider_id", _pairs("rider passenger", _ID), _REQUEST_ID | {"rider", "passenger"}),
        *_COORDINATES,
        Column(
            "earliest_pickup",
            _time("earliest earliestpickup") | _pairs("pickup pickupwindow", "earliest from start after"),
            _START,
        ),
        Column(
            "latest_pickup",
            _time("latest latestpickup") | _pairs("pickup pickupwindow", "latest to until end by before"),
            _END,
        ),
        Column(
            "max_price",
            _pairs("max maximum highest limit", "price fare cost") | _words("budget"),
            _words("price fare"),
        ),
        Column(
            "dropoff_by",
            _time("dropoffby latestdropoff dropofflatest dropoffdeadline arriveby arrivesby latestarrival"),
            required=False,
        ),
        Column("round_trip_id", _pairs("roundtrip", _ID), required=False),
        *_OPTIONAL,
    ),
}
_ALL_NAMES = {column.name for columns in COLUMNS.values() for column in columns}

COORDINATE_COLUMNS = tuple(column.name for column in _COORDINATES)
WINDOW_COLUMNS: dict[Kind, tuple[str, str]] = {
    "driver": ("departs_at", "arrives_by"),
    "rider": ("earliest_pickup", "latest_pickup"),
}
# The optional columns that change who can be matched, so an import says which it read.
RULE_COLUMNS = ("departs_by", "max_detour_minutes", "seats", "dropoff_by", "round_trip_id", "community")
LIMIT_COLUMNS = ("departs_by", "dropoff_by")


def required_names(kind: Kind) -> list[str]:
    return [column.name for column in COLUMNS[kind] if column.required]
