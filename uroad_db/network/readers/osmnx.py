"""Read a street network that OSMnx saved as GraphML."""

from collections.abc import Callable, Hashable
from itertools import compress
from pathlib import Path

import numpy as np
import shapely
from numpy.typing import NDArray

from uroad_db.errors import UroadError
from uroad_db.feedback import counted
from uroad_db.network.graph import Junctions, RoadGraph
from uroad_db.network.readers.barriers import close_barriers
from uroad_db.network.readers.box import WORLD
from uroad_db.network.readers.crs import Projection, projection_to_degrees
from uroad_db.network.readers.graphml import Document, Edge, read_graphml
from uroad_db.network.readers.osm_tags import ATTRIBUTION, BARRIER_KEYS
from uroad_db.network.readers.osmnx_edges import (
    EDGE_ATTRIBUTES,
    as_id,
    count_conditional_tags,
    geometry_wkt,
    has_limit_by_direction,
    is_barrier,
    is_road,
    is_tagged_two_way,
    road_row,
)
from uroad_db.network.readers.road_speeds import without_absurd_speeds
from uroad_db.network.readers.rows import RoadRow, parse_lines, roads_from_rows
from uroad_db.network.readers.unfollowed import note_unfollowed

_FIX = "Save the directed, unprojected graph with osmnx.save_graphml."


def read_osmnx(path: Path, notify: Callable[[str], None]) -> RoadGraph:
    document = read_graphml(path, wanted={"crs", "created_with", "x", "y", *BARRIER_KEYS, *EDGE_ATTRIBUTES})
    try:
        edges = _with_two_way_roads([edge for edge in document.edges if is_road(edge.attributes)], document, notify)
        to_degrees = projection_to_degrees(document.attributes.get("crs", "epsg:4326"))
        junctions = _junctions(document, to_degrees)
        rows = _rows(edges, {name: position for position, name in enumerate(document.nodes)})
        lines = _lines(edges, to_degrees)
    except ValueError as error:
        raise UroadError(f"{path}: {error}. {_FIX}") from error

    if closed_count := len(document.edges) - sum(not row.private for row in rows):
        notify(f"No route uses {counted(closed_count, 'edge')}: not roads open to cars.")
    kept = _merge_mirrors(edges, rows, lines)
    tagged = [*(edges[position].attributes for position in kept), *document.nodes.values()]
    note_unfollowed(0, sum(map(count_conditional_tags, tagged)), notify)  # OSMnx keeps no turn restrictions.
    roads = roads_from_rows(list(kept.values()), lines[list(kept)])
    graph = RoadGraph(junctions, without_absurd_speeds(roads, notify), ATTRIBUTION)
    return close_barriers(graph, np.array([is_barrier(node) for node in document.nodes.values()], dtype=np.bool_))


def _with_two_way_roads(edges: list[Edge], document: Document, notify: Callable[[str], None]) -> list[Edge]:
    """OSMnx gives a two-way road an edge each way. With its `all_oneway` setting it gives one, and leaves the tags."""
    from_osmnx = document.attributes.get("created_with", "").startswith("OSMnx")
    if not (from_osmnx or any("oneway" in edge.attributes for edge in edges)):
        return edges
    arcs = {(edge.source, edge.target) for edge in edges}
    two_way = [edge.directed and is_tagged_two_way(edge.attributes) for edge in edges]
    has_reverse = [(edge.target, edge.source) in arcs for edge in compress(edges, two_way)]
    if 2 * sum(has_reverse) >= len(has_reverse):
        return edges
    notify("The graph has one edge for a two-way road, as with OSMnx's all_oneway setting, so its oneway tags decide.")
    return [edge._replace(directed=False) if both else edge for edge, both in zip(edges, two_way, strict=True)]


def _junctions(document: Document, to_degrees: Projection) -> Junctions:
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

    ids = [as_id(name) for name in names]
    # Consolidating intersections leaves names such as 12-0.
    usable = None not in ids and len(set(ids)) == len(ids)
    return Junctions(np.array(ids if usable else range(1, len(ids) + 1), dtype=np.int64), lon, lat)


def _rows(edges: list[Edge], positions: dict[str, int]) -> list[RoadRow]:
    rows = []
    for number, edge in enumerate(edges, start=1):
        try:
            rows.append(road_row(edge, positions, fallback_id=number))
        except ValueError as error:
            raise _edge_fault(edge, str(error)) from None
    return rows


def _lines(edges: list[Edge], to_degrees: Projection) -> NDArray[np.object_]:
    given, unreadable = parse_lines([geometry_wkt(edge.attributes) for edge in edges])
    lines: NDArray[np.object_] = shapely.transform(given, to_degrees)
    if (bad := unreadable | ~WORLD.covers(lines)).any():
        raise _edge_fault(edges[bad.argmax()], "its geometry is not one line in WKT and in the graph's crs")
    return lines


def _edge_fault(edge: Edge, reason: str) -> ValueError:
    return ValueError(f"edge from {edge.source!r} to {edge.target!r}: {reason}")


def _merge_mirrors(edges: list[Edge], rows: list[RoadRow], lines: NDArray[np.object_]) -> dict[int, RoadRow]:
    """Make one two-way road of two edges that are each other's reverse. The keys are positions in `rows`."""
    shapes, reversed_shapes = shapely.to_wkb(lines), shapely.to_wkb(shapely.reverse(lines))
    kept: dict[int, RoadRow] = {}
    unpaired: dict[Hashable, list[int]] = {}
    for position, row in enumerate(rows):
        # Only the two directions of one way may differ in their limits.
        limit = f"way {row.id}" if has_limit_by_direction(edges[position].attributes) else row.maxspeed_kmh
        # The two directions add up the same segments in another order, so their last digits differ.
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
