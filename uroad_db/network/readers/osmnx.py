"""Read a street network that OSMnx saved as GraphML."""

import re
from collections import Counter
from collections.abc import Callable, Hashable
from pathlib import Path

import numpy as np
import shapely
from numpy.typing import NDArray

from uroad_db.errors import UroadError
from uroad_db.network.graph import Junctions, RoadGraph
from uroad_db.network.readers.box import WORLD
from uroad_db.network.readers.graphml import Document, Edge, read_graphml
from uroad_db.network.readers.osm_tags import ATTRIBUTION
from uroad_db.network.readers.osmnx_edges import (
    EDGE_ATTRIBUTES,
    as_id,
    geometry_wkt,
    is_open_to_cars,
    road_row,
)
from uroad_db.network.readers.road_speeds import without_absurd_speeds
from uroad_db.network.readers.rows import RoadRow, parse_lines, roads_from_rows

_Projection = Callable[[NDArray[np.float64]], NDArray[np.float64]]  # Rows of x, y to rows of lon, lat.

# Early OSMnx versions wrote +init=epsg:4326 or {'init': 'epsg:4326'}.
_OLD_STYLE_CRS = re.compile(r"init\W+(epsg:\d+)", re.IGNORECASE)
_FIX = "Save the directed, unprojected graph with osmnx.save_graphml."


def read_osmnx(path: Path, notify: Callable[[str], None]) -> RoadGraph:
    document = read_graphml(path, wanted={"crs", "x", "y", *EDGE_ATTRIBUTES})
    edges = [edge for edge in document.edges if is_open_to_cars(edge.attributes)]
    try:
        to_degrees = _projection(document.attributes.get("crs", "epsg:4326"))
        junctions = _junctions(document, to_degrees)
        rows = _rows(edges, {name: position for position, (name, _) in enumerate(document.nodes)})
        lines = _lines(edges, to_degrees)
    except ValueError as error:
        raise UroadError(f"{path}: {error}. {_FIX}") from error

    if len(edges) < len(document.edges):
        notify(f"Left out {len(document.edges) - len(edges):,} edges that are not roads open to cars.")
    kept = _merge_mirrors(rows, lines)
    roads = roads_from_rows(list(kept.values()), lines[list(kept)])
    return RoadGraph(junctions, without_absurd_speeds(roads, notify), ATTRIBUTION)


def _projection(crs: str) -> _Projection:
    if old_style := _OLD_STYLE_CRS.search(crs):
        crs = old_style[1]
    if crs.lower() == "epsg:4326":
        return lambda points: points

    import pyproj

    try:
        transformer = pyproj.Transformer.from_crs(crs, "epsg:4326", always_xy=True)
    except pyproj.exceptions.ProjError:
        raise ValueError(f"its crs {crs!r} is not known") from None
    return lambda points: np.column_stack(transformer.transform(points[:, 0], points[:, 1]))


def _junctions(document: Document, to_degrees: _Projection) -> Junctions:
    names = [name for name, _ in document.nodes]
    if len(set(names)) < len(names):
        name, count = Counter(names).most_common(1)[0]
        raise ValueError(f"{count} nodes have the id {name!r}")
    points = np.empty((len(names), 2))
    for position, (name, attributes) in enumerate(document.nodes):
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


def _lines(edges: list[Edge], to_degrees: _Projection) -> NDArray[np.object_]:
    given, unreadable = parse_lines([geometry_wkt(edge.attributes) for edge in edges])
    lines: NDArray[np.object_] = shapely.transform(given, to_degrees)
    if (bad := unreadable | ~WORLD.covers(lines)).any():
        raise _edge_fault(edges[bad.argmax()], "its geometry is not one line in WKT and in the graph's crs")
    return lines


def _edge_fault(edge: Edge, reason: str) -> ValueError:
    return ValueError(f"edge from {edge.source!r} to {edge.target!r}: {reason}")


def _merge_mirrors(rows: list[RoadRow], lines: NDArray[np.object_]) -> dict[int, RoadRow]:
    """Make one two-way road of two edges that are each other's reverse. The keys are positions in `rows`."""
    shapes, reversed_shapes = shapely.to_wkb(lines), shapely.to_wkb(shapely.reverse(lines))
    kept: dict[int, RoadRow] = {}
    unpaired: dict[Hashable, list[int]] = {}
    for position, row in enumerate(rows):
        # The two directions add up the same segments in another order, so their last digits differ.
        traits = row.highway, f"{row.length_m:.3f} {row.maxspeed_kmh} {row.speed_kmh}"
        mirrors = unpaired.get((row.target, row.source, reversed_shapes[position], traits))
        if row.oneway and mirrors:
            mirror = mirrors.pop()
            kept[mirror] = kept[mirror]._replace(oneway=False)
            continue
        kept[position] = row
        if row.oneway:
            unpaired.setdefault((row.source, row.target, shapes[position], traits), []).append(position)
    return kept
