"""What the attributes of an OSMnx edge say.

OSMnx merges a chain of ways into one edge, and writes a Python list where their tags differ.
"""

import ast
import math
from collections.abc import Iterator
from contextlib import suppress

from uroad_db.network.readers import limits, osm_tags, unfollowed
from uroad_db.network.readers.graphml import Attributes, Edge
from uroad_db.network.readers.road_speeds import limit_kmh, lowest_kmh
from uroad_db.network.readers.rows import ID_RANGE, RoadRow

_NO_VALUE = "nan"  # What a graph has for a missing tag once it has passed through a data frame.
EDGE_ATTRIBUTES = {
    *osm_tags.ROAD_KEYS,
    *osm_tags.ACCESS_KEYS,
    *osm_tags.NO_STOPPING_KEYS,
    *osm_tags.LIMIT_KEYS,
    *osm_tags.SURFACE_KEYS,
    *unfollowed.CONDITIONAL_KEYS,
    *("oneway", "junction", "from", "to", "reversed"),
    *("osmid", "length", "speed_kph", "name", "geometry"),
}


def is_road(attributes: Attributes) -> bool:
    """Whether every way in the chain is open to cars, or else private. An edge with no class is taken for a road."""
    return all(
        osm_tags.is_road(tags) and (any(osm_tags.open_directions(tags)) or osm_tags.is_private(tags))
        for tags in _each_tag(attributes)
    )


def is_barrier(node: Attributes) -> bool:
    tags = _given(node)
    return "barrier" in tags and osm_tags.stops_cars(tags)


def count_conditional_tags(attributes: Attributes) -> int:
    return unfollowed.count_conditional_tags(_given(attributes))


def has_limit_by_direction(attributes: Attributes) -> bool:
    return any(_values(attributes, f"maxspeed:{side}") for side in osm_tags.SIDES)


def is_tagged_two_way(attributes: Attributes) -> bool:
    """Whether the tags of every way in the chain let a car go both ways."""
    tags = {key: values[0] for key in ("highway", "junction") if (values := _values(attributes, key))}
    each_way = ({"highway": "road", **tags, "oneway": value} for value in _values(attributes, "oneway") or [""])
    # OSMnx takes Geofabrik's letters F and T for one-way too.
    return all(all(osm_tags.open_directions(way)) and way["oneway"] not in ("F", "T") for way in each_way)


def road_row(edge: Edge, positions: dict[str, int], fallback_id: int) -> RoadRow:
    """Raises a ValueError whose text is the reason."""
    attributes = edge.attributes
    private = any(map(osm_tags.is_private, _each_tag(attributes)))
    source, target, oneway = (edge.source, edge.target, edge.directed) if private else _direction(edge)
    for node in (source, target):
        if node not in positions:
            raise ValueError(f"the file has no node {node!r}")
    way_ids = (way_id for way_id in map(as_id, _values(attributes, "osmid")) if way_id is not None)
    # The highest class, so that nobody is picked up on the motorway part of a chain.
    highway = min(_values(attributes, "highway"), key=osm_tags.DRIVABLE_CLASSES.index, default=None)
    maxspeed_kmh = _maxspeed_kmh(edge, highway)
    return RoadRow(
        id=min(way_ids, default=fallback_id),
        source=positions[source],
        target=positions[target],
        oneway=oneway,
        length_m=_length_m(attributes.get("length", _NO_VALUE)),
        maxspeed_kmh=maxspeed_kmh,
        backward_maxspeed_kmh=maxspeed_kmh,
        rough=any(osm_tags.is_rough(key, value) for key in osm_tags.SURFACE_KEYS for value in _values(attributes, key)),
        highway=highway,
        name=" / ".join(sorted(_values(attributes, "name"))) or None,
        speed_kmh=_speed_kmh(attributes.get("speed_kph", _NO_VALUE)),
        no_stopping=any(
            osm_tags.forbids_stopping(value) for key in osm_tags.NO_STOPPING_KEYS for value in _values(attributes, key)
        ),
        private=private,
    )


def as_id(text: str) -> int | None:
    with suppress(ValueError):
        if (number := int(text)) in ID_RANGE:
            return number
    return None


def geometry_wkt(attributes: Attributes) -> str | None:
    text = attributes.get("geometry")
    return None if text == _NO_VALUE else text


def _given(attributes: Attributes) -> Attributes:
    return {key: value for key, value in attributes.items() if value != _NO_VALUE}


def _maxspeed_kmh(edge: Edge, highway: str | None) -> float:
    """The lowest limit that can apply along the edge."""
    attributes = edge.attributes
    tags = {"highway": highway or ""}
    for key in osm_tags.LIMIT_KEYS:
        if values := _values(attributes, key):
            tags[key] = min(values, key=lambda value: math.inf if math.isnan(kmh := limit_kmh(value)) else kmh)
    of_sides = [osm_tags.maxspeed_kmh(tags, side) for side in _sides(edge)]
    # In a chain, the limit for one direction may belong to another way than the plain one.
    is_chain = len(_values(attributes, "osmid")) > 1
    return lowest_kmh([*of_sides, limit_kmh(tags.get("maxspeed"))] if is_chain else of_sides)


def _sides(edge: Edge) -> tuple[osm_tags.Side, ...]:
    """The directions of its ways in which an edge may run. OSMnx turns a one-way street round without a mark."""
    marks = {value.lower() for value in _values(edge.attributes, "reversed")}
    if edge.directed and len(marks) == 1 and is_tagged_two_way(edge.attributes):
        return ("backward",) if marks == {"true"} else ("forward",)
    return osm_tags.SIDES


def _each_tag(attributes: Attributes) -> Iterator[Attributes]:
    """Each tag that could close the edge, as a way of its own, since the lists do not say which go together."""
    access_key = [key for key in osm_tags.ACCESS_KEYS if _values(attributes, key)][:1]
    for key in (*osm_tags.ROAD_KEYS, *access_key, "oneway"):
        for value in _values(attributes, key):
            yield {"highway": "road", key: value}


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
    if (text := attributes.get(name)) is None:
        return []
    if len(text) > limits.MAX_TAG_CHARS:
        raise ValueError(f"a value of {name} is over the limit of {limits.MAX_TAG_CHARS:,} characters")
    items = _list_items(text) if text.startswith("[") else None
    return [value for value in items or [text] if value != _NO_VALUE]


def _list_items(text: str) -> list[str] | None:
    """`ast.literal_eval` would stop at a bare nan. None means that the text is no list."""
    with suppress(SyntaxError, ValueError, RecursionError, MemoryError):
        if isinstance(parsed := ast.parse(text, mode="eval").body, ast.List):
            items = [str(item.value) if isinstance(item, ast.Constant) else ast.unparse(item) for item in parsed.elts]
            # An escape can spell a NUL or half a character, neither of which a database stores.
            return None if b"\0" in "".join(items).encode() else items
    return None
