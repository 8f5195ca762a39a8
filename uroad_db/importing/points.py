"""A longitude and a latitude in one cell: `POINT (-118.29 34.05)`, `34.05, -118.29` or `34.05 N 118.29 W`."""

import re
from contextlib import suppress
from functools import cache, partial
from typing import Literal, TypeAlias

from uroad_db.importing.conventions import Conventions, Prove
from uroad_db.importing.formats import cell_text, is_blank, plain_typography
from uroad_db.importing.model import Extent
from uroad_db.importing.spec import ValueType
from uroad_db.importing.values import parse_latitude, parse_longitude

Point: TypeAlias = tuple[float, float]
First: TypeAlias = Literal["longitude", "latitude"]

# A point may lie a little outside the network's outermost roads.
_MARGIN_DEGREES = 0.1
_MAX_CHARS = 200
_WKT = re.compile(r"(?:SRID=4326;)?POINT ?Z? ?\( ?(\S+) (\S+)(?: \S+)? ?\)", re.IGNORECASE)
# The first of these that parts the text in two. A bare comma comes late, as it may be a decimal mark.
_SEPARATORS = tuple(map(re.compile, (" ?[;/] ?", " ?, ", ",", "(?<=[NSEW]) ", " ")))


def parse_point(cell: object, conventions: Conventions) -> Point:
    """Longitude and latitude, in whichever order puts the point on the network."""
    if is_blank(cell):
        raise ValueError("is empty")
    readings, is_wkt = _readings(cell)
    extent = conventions.locale.extent
    fitting = _fitting(readings, extent)
    if len(fitting) == 1:
        [first] = fitting
    elif is_wkt or not fitting or len(set(readings.values())) == 1:
        # The database will say how far a point that fits neither way is from the network.
        return readings["longitude"] if is_wkt else readings["latitude"]
    elif len(proofs := conventions.proofs(ValueType.POINT, _prover(extent))) == 1:
        [first] = proofs
    else:
        raise ValueError("could have its latitude or its longitude first; write POINT (lon lat), or use two columns")
    if len(readings) > 1 and not (is_wkt and first == "longitude"):
        conventions.tell(f"reading points with the {first} first, as that puts them on the network.")
    return readings[first]


def _readings(cell: object) -> tuple[dict[First, Point], bool]:
    """What the cell could mean, and whether it is WKT. Letters such as N and W leave one reading."""
    text = " ".join(plain_typography(cell_text(cell)[:_MAX_CHARS]).split())
    wkt = _WKT.fullmatch(text)
    splits = [wkt.groups()] if wkt else (separator.split(text.strip("()[] ")) for separator in _SEPARATORS)
    for a, b in (parts for parts in splits if len(parts) == 2):
        readings: dict[First, Point] = {}
        with suppress(ValueError):
            readings["longitude"] = (parse_longitude(a), parse_latitude(b))
        with suppress(ValueError):
            readings["latitude"] = (parse_longitude(b), parse_latitude(a))
        if readings:
            return readings, bool(wkt)
    raise ValueError("is not a point like 34.05, -118.29 or POINT (-118.29 34.05); addresses are not looked up")


def _fitting(readings: dict[First, Point], extent: Extent | None) -> list[First]:
    if len(readings) == 1:
        return list(readings)
    west, south, east, north = extent or (-180, -90, 180, 90)
    return [
        first
        for first, (lon, lat) in readings.items()
        if max(west - lon, lon - east, south - lat, lat - north) <= _MARGIN_DEGREES
    ]


@cache
def _prover(extent: Extent | None) -> Prove[First]:
    """The same function each time, since a file's proofs are remembered by it."""
    return partial(_order_shown, extent=extent)


def _order_shown(cell: object, extent: Extent | None) -> First | None:
    with suppress(ValueError):
        readings, is_wkt = _readings(cell)
        if not is_wkt and len(fitting := _fitting(readings, extent)) == 1:
            return fitting[0]
    return None
