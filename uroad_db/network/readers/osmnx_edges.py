"""What the attributes of an OSMnx edge say.

OSMnx merges a chain of ways into one edge, and writes a Python list where their tags differ.
"""

import ast
import math
from contextlib import suppress

from uroad_db.network.readers import osm_tags
from uroad_db.network.readers.graphml import Attributes, Edge
from uroad_db.network.readers.road_speeds import limit_kmh, lowest_kmh
from uroad_db.network.readers.rows import ID_RANGE, RoadRow

_NO_VALUE = "nan"  # What a graph has for a missing tag once it has passed through a data frame.
_CLASS_TAGS = ("highway", "area", "service")
_DIRECTION_TAGS = ("oneway", "from", "to")
EDGE_ATTRIBUTES = {
    *_CLASS_TAGS,
    *_DIRECTION_TAGS,
    "access",
    "osmid",
    "length",
    "maxspeed",
    "speed_kph",
    "name",
    "geometry",
}


def is_open_to_cars(attributes: Attributes) -> bool:
    """Every way in the chain must be open. An edge with no class is taken for a road."""
    parts = ({"highway": "road", tag: value} for tag in _CLASS_TAGS for value in _values(attributes, tag))
    return all(map(osm_tags.is_road, parts)) and all(map(osm_tags.allows_cars, _values(attributes, "access")))


def road_row(edge: Edge, positions: dict[str, int], fallback_id: int) -> RoadRow:
    """Raises a ValueError whose text is the reason."""
    attributes = edge.attributes
    source, target, oneway = _direction(edge)
    for node in (source, target):
        if node not in positions:
            raise ValueError(f"the file has no node {node!r}")
    way_ids = (way_id for way_id in map(as_id, _values(attributes, "osmid")) if way_id is not None)
    return RoadRow(
        id=min(way_ids, default=fallback_id),
        source=positions[source],
        target=positions[target],
        oneway=oneway,
        length_m=_length_m(attributes.get("length", _NO_VALUE)),
        maxspeed_kmh=lowest_kmh(map(limit_kmh, _values(attributes, "maxspeed"))),
        # The highest class, so that nobody is picked up on the motorway part of a chain.
        highway=min(_values(attributes, "highway"), key=osm_tags.DRIVABLE_CLASSES.index, default=None),
        name=" / ".join(sorted(_values(attributes, "name"))) or None,
        speed_kmh=_speed_kmh(attributes.get("speed_kph", _NO_VALUE)),
    )


def as_id(text: str) -> int | None:
    with suppress(ValueError):
        if (number := int(text)) in ID_RANGE:
            return number
    return None


def geometry_wkt(attributes: Attributes) -> str | None:
    text = attributes.get("geometry")
    return None if text == _NO_VALUE else text


def _direction(edge: Edge) -> tuple[str, str, bool]:
    """The source, the target, and whether the edge runs only that way."""
    oneway = {value.lower() for value in _values(edge.attributes, "oneway")} & {"true", "yes", "1"}
    if edge.directed or not oneway:
        return edge.source, edge.target, edge.directed
    source, target = edge.attributes.get("from", ""), edge.attributes.get("to", "")
    if {source, target} != {edge.source, edge.target}:
        raise ValueError("it is one-way, but the graph is undirected and does not say which way")
    return source, target, True


def _length_m(text: str) -> float:
    if text == _NO_VALUE:
        return math.nan
    with suppress(ValueError):
        if 0 <= (length_m := float(text)) < math.inf:
            return length_m
    raise ValueError(f"its length {text!r} is not a number of metres")


def _speed_kmh(text: str) -> float:
    try:
        return float(text)
    except ValueError:
        raise ValueError(f"its speed_kph {text!r} is not a number") from None


def _values(attributes: Attributes, name: str) -> list[str]:
    text = attributes.get(name, _NO_VALUE)
    items = _list_items(text) if text.startswith("[") else None
    return [value for value in items or [text] if value != _NO_VALUE]


def _list_items(text: str) -> list[str] | None:
    """`ast.literal_eval` would stop at a bare nan. None means that the text is no list."""
    try:
        parsed = ast.parse(text, mode="eval").body
    except (SyntaxError, ValueError, RecursionError, MemoryError):
        return None
    if not isinstance(parsed, ast.List):
        return None
    return [str(item.value) if isinstance(item, ast.Constant) else ast.unparse(item) for item in parsed.elts]
