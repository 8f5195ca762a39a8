"""Reads a street network that OSMnx saved as GraphML."""

import ast
import math
import re
from collections.abc import Callable, Hashable, Iterator
from contextlib import suppress
from itertools import chain, compress
from pathlib import Path

import numpy as np
import pyproj
import shapely
from numpy.typing import NDArray

from uroad_db.errors import UroadError
from uroad_db.feedback import Notify, counted
from uroad_db.network.graph import WORLD, Junctions, RoadGraph, close_barriers
from uroad_db.network.readers import limits, osm_tags
from uroad_db.network.readers.graphml import Attributes, Document, Edge, read_graphml
from uroad_db.network.readers.osm_tags import limit_kmh, lowest_kmh
from uroad_db.network.readers.rows import ID_RANGE, RoadRow, parse_lines, roads_from_rows, without_absurd_speeds

_FIX = "Save the directed, unprojected graph with osmnx.save_graphml."
_NO_VALUE = "nan"  # A missing tag, in a graph that has passed through a data frame.
_EDGE_ATTRIBUTES = {
    *osm_tags.ROAD_KEYS,
    *osm_tags.ACCESS_KEYS,
    *osm_tags.NO_STOPPING_KEYS,
    *osm_tags.LIMIT_KEYS,
    *osm_tags.SURFACE_KEYS,
    *osm_tags.CONDITIONAL_KEYS,
    *("oneway", "junction", "from", "to", "reversed"),
    *("osmid", "length", "speed_kph", "name", "geometry"),
}

_Projection = Callable[[NDArray[np.float64]], NDArray[np.float64]]  # Rows of x, y to rows of lon, lat.

# Early OSMnx versions wrote +init=epsg:4326 or {'init': 'epsg:4326'}.
_OLD_STYLE_CRS = re.compile(r"init\W{1,9}(epsg:\d+)", re.IGNORECASE)


def read_osmnx(path: Path, notify: Notify) -> RoadGraph:
    document = read_graphml(path, wanted={"crs", "created_with", "x", "y", *osm_tags.BARRIER_KEYS, *_EDGE_ATTRIBUTES})
    try:
        edges = _with_two_way_roads([edge for edge in document.edges if _is_road(edge.attributes)], document, notify)
        to_degrees = _projection_to_degrees(document.attributes.get("crs", "epsg:4326"))
        junctions = _junctions(document, to_degrees)
        rows = _rows(edges, {name: position for position, name in enumerate(document.nodes)})
        lines = _lines(edges, to_degrees)
    except ValueError as error:
        raise UroadError(f"{path}: {error}. {_FIX}") from error

    if closed_count := len(document.edges) - sum(not row.private for row in rows):
        notify(f"No route uses {counted(closed_count, 'edge')}: not roads open to cars.")
    kept = _merge_mirrors(edges, rows, lines)
    node_tags = [_without_missing(node) for node in document.nodes.values()]
    edge_tags = (_without_missing(edges[position].attributes) for position in kept)
    conditional_count = sum(map(osm_tags.count_conditional_tags, chain(node_tags, edge_tags)))
    osm_tags.report_ignored_rules(0, conditional_count, notify)  # OSMnx keeps no turn restrictions.
    roads = roads_from_rows(list(kept.values()), lines[list(kept)])
    graph = RoadGraph(junctions, without_absurd_speeds(roads, notify), osm_tags.ATTRIBUTION)
    is_barrier = ["barrier" in tags and osm_tags.stops_cars(tags) for tags in node_tags]
    return close_barriers(graph, np.array(is_barrier, dtype=np.bool_))


def _with_two_way_roads(edges: list[Edge], document: Document, notify: Notify) -> list[Edge]:
    """Marks the two-way edges as undirected, if the graph was saved with OSMnx's `all_oneway` setting.

    OSMnx normally gives a two-way road an edge each way. With that setting it gives one, and only the tags show that
    the road is two-way. We assume the setting if most edges that are tagged two-way have no reverse.
    """
    from_osmnx = document.attributes.get("created_with", "").startswith("OSMnx")
    if not (from_osmnx or any("oneway" in edge.attributes for edge in edges)):
        return edges
    arcs = {(edge.source, edge.target) for edge in edges}
    two_way = [edge.directed and _is_tagged_two_way(edge.attributes) for edge in edges]
    has_reverse = [(edge.target, edge.source) in arcs for edge in compress(edges, two_way)]
    if 2 * sum(has_reverse) >= len(has_reverse):
        return edges
    notify("The graph has one edge for a two-way road, as with OSMnx's all_oneway setting, so its oneway tags decide.")
    return [edge._replace(directed=False) if both else edge for edge, both in zip(edges, two_way, strict=True)]


def _projection_to_degrees(crs: str) -> _Projection:
    if old_style := _OLD_STYLE_CRS.search(crs):
        crs = old_style[1]
    if crs.lower() == "epsg:4326":
        return lambda points: points
    try:
        transformer = pyproj.Transformer.from_crs(crs, "epsg:4326", always_xy=True)
    except pyproj.exceptions.ProjError:
        raise ValueError(f"its crs {crs[:100]!r} is not known") from None
    return lambda points: np.column_stack(transformer.transform(points[:, 0], points[:, 1]))


def _junctions(document: Document, to_degrees: _Projection) -> Junctions:
    names = list(document.nodes)
    points = np.empty((len(names), 2))
    for position, (name, attributes) in enumerate(document.nodes.items()):
        try:
            points[position] = float(attributes["x"]), float(attributes["y"])
        except (KeyError, ValueError):
            raise ValueError(f"node {name!r} has no numbers for x and y") from None
    lon, lat = to_degrees(points).T
    if (stray := ~WORLD.contains(lon, lat)).any():
        name, (x, y) = names[stray.argmax()], points[stray.argmax()]
        raise ValueError(f"node {name!r} at x {x}, y {y} is out of range for the graph's crs")

    ids = [_as_id(name) for name in names]
    # Nodes are renumbered unless all names are distinct integers. Consolidated intersections have names like 12-0.
    usable = None not in ids and len(set(ids)) == len(ids)
    return Junctions(np.array(ids if usable else range(1, len(ids) + 1), dtype=np.int64), lon, lat)


def _rows(edges: list[Edge], positions: dict[str, int]) -> list[RoadRow]:
    rows = []
    for number, edge in enumerate(edges, start=1):
        try:
            rows.append(_road_row(edge, positions, fallback_id=number))
        except ValueError as error:
            raise _edge_error(edge, str(error)) from None
    return rows


def _lines(edges: list[Edge], to_degrees: _Projection) -> NDArray[np.object_]:
    texts = (edge.attributes.get("geometry") for edge in edges)
    given, unreadable = parse_lines([None if text == _NO_VALUE else text for text in texts])
    lines: NDArray[np.object_] = shapely.transform(given, to_degrees)
    if (bad := unreadable | ~WORLD.covers(lines)).any():
        raise _edge_error(edges[bad.argmax()], "its geometry is not one line in WKT and in the graph's crs")
    return lines


def _edge_error(edge: Edge, reason: str) -> ValueError:
    return ValueError(f"edge from {edge.source!r} to {edge.target!r}: {reason}")


def _merge_mirrors(edges: list[Edge], rows: list[RoadRow], lines: NDArray[np.object_]) -> dict[int, RoadRow]:
    """Makes one two-way road of two edges that are each other's reverse. Returns roads by position in `rows`."""
    shapes, reversed_shapes = shapely.to_wkb(lines), shapely.to_wkb(shapely.reverse(lines))
    kept: dict[int, RoadRow] = {}
    unpaired: dict[Hashable, list[int]] = {}
    for position, row in enumerate(rows):
        # Only the two directions of one way may differ in their limits.
        has_limit_by_side = any(_values(edges[position].attributes, f"maxspeed:{side}") for side in osm_tags.SIDES)
        limit = f"way {row.id}" if has_limit_by_side else row.maxspeed_kmh
        # Lengths are rounded, since the two directions add up the same segments in opposite orders.
        traits = row.highway, row.no_stopping, row.private, row.rough, f"{row.length_m:.3f} {limit} {row.speed_kmh}"
        mirrors = unpaired.get((row.target, row.source, reversed_shapes[position], traits))
        if row.oneway and mirrors:
            mirror = mirrors.pop()
            kept[mirror] = kept[mirror]._replace(oneway=False, backward_maxspeed_kmh=row.maxspeed_kmh)
            continue
        kept[position] = row
        if row.oneway:
            unpaired.setdefault((row.source, row.target, shapes[position], traits), []).append(position)
    return kept


# --- The attributes of one edge or node ---
# OSMnx merges a chain of ways into one edge, and writes a Python list wherever their tags differ.


def _is_road(attributes: Attributes) -> bool:
    """Whether every way in the chain is open to cars, or else private. An edge with no class is taken for a road."""
    return all(
        osm_tags.is_road(tags) and (any(osm_tags.open_directions(tags)) or osm_tags.is_private(tags))
        for tags in _single_tag_ways(attributes)
    )


def _is_tagged_two_way(attributes: Attributes) -> bool:
    """Whether the tags of every way in the chain let a car go both ways."""
    tags = {key: values[0] for key in ("highway", "junction") if (values := _values(attributes, key))}
    each_way = ({"highway": "road", **tags, "oneway": value} for value in _values(attributes, "oneway") or [""])
    # OSMnx takes Geofabrik's letters F and T for one-way too.
    return all(all(osm_tags.open_directions(way)) and way["oneway"] not in ("F", "T") for way in each_way)


def _road_row(edge: Edge, positions: dict[str, int], fallback_id: int) -> RoadRow:
    attributes = edge.attributes
    private = any(map(osm_tags.is_private, _single_tag_ways(attributes)))
    source, target, oneway = (edge.source, edge.target, edge.directed) if private else _direction(edge)
    for node in (source, target):
        if node not in positions:
            raise ValueError(f"the file has no node {node!r}")
    way_ids = (way_id for way_id in map(_as_id, _values(attributes, "osmid")) if way_id is not None)
    # A chain takes its highest class, so that nobody is picked up on the motorway part of a chain.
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


def _as_id(text: str) -> int | None:
    with suppress(ValueError):
        if (number := int(text)) in ID_RANGE:
            return number
    return None


def _without_missing(attributes: Attributes) -> Attributes:
    return {key: value for key, value in attributes.items() if value != _NO_VALUE}


def _maxspeed_kmh(edge: Edge, highway: str | None) -> float:
    """Returns the lowest limit that can apply along the edge."""
    attributes = edge.attributes
    tags = {"highway": highway or ""}
    for key in osm_tags.LIMIT_KEYS:
        if values := _values(attributes, key):
            tags[key] = min(values, key=lambda value: math.inf if math.isnan(kmh := limit_kmh(value)) else kmh)
    of_sides = [osm_tags.maxspeed_kmh(tags, side) for side in _sides(edge)]
    # In a chain, `maxspeed:forward` and plain `maxspeed` may come from different ways, so both can apply.
    is_chain = len(_values(attributes, "osmid")) > 1
    return lowest_kmh([*of_sides, limit_kmh(tags.get("maxspeed"))] if is_chain else of_sides)


def _sides(edge: Edge) -> tuple[osm_tags.Side, ...]:
    """Returns whether the edge runs forward or backward along its ways, or both if that is unknown.

    `reversed` can be trusted only on a two-way street, since OSMnx turns a one-way street round without setting it.
    """
    marks = {value.lower() for value in _values(edge.attributes, "reversed")}
    if edge.directed and len(marks) == 1 and _is_tagged_two_way(edge.attributes):
        return ("backward",) if marks == {"true"} else ("forward",)
    return osm_tags.SIDES


def _single_tag_ways(attributes: Attributes) -> Iterator[Attributes]:
    """Yields a made-up way for each tag that could close the edge. The lists do not say which tags go together."""
    access_key = [key for key in osm_tags.ACCESS_KEYS if _values(attributes, key)][:1]
    for key in (*osm_tags.ROAD_KEYS, *access_key, "oneway"):
        for value in _values(attributes, key):
            yield {"highway": "road", key: value}


def _direction(edge: Edge) -> tuple[str, str, bool]:
    """Returns the source, the target, and whether the edge runs only from one to the other."""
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
    """Returns the items of a Python list, or None if the text is not one. `ast.literal_eval` fails on a bare nan."""
    with suppress(SyntaxError, ValueError, RecursionError, MemoryError):
        if isinstance(parsed := ast.parse(text, mode="eval").body, ast.List):
            items = [str(item.value) if isinstance(item, ast.Constant) else ast.unparse(item) for item in parsed.elts]
            # An escape can spell a NUL or half a character, neither of which PostgreSQL can store.
            return None if b"\0" in "".join(items).encode() else items
    return None
