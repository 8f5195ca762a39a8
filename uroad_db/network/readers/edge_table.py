"""Read an edge table as osm2pgrouting 2.x or 3.x writes it, or one like it."""

import math
from collections.abc import Callable
from itertools import compress
from typing import Any

import numpy as np
import psycopg
import shapely
from numpy.typing import NDArray

from uroad_db.errors import UroadError
from uroad_db.network.graph import Junctions, RoadGraph
from uroad_db.network.readers import osm_tags
from uroad_db.network.readers.box import WORLD
from uroad_db.network.readers.directions import BOTH, Directions, OnewayLetters, oneway_meanings, open_by_cost
from uroad_db.network.readers.edge_table_rows import Edge, Tag, fetch_edges
from uroad_db.network.readers.road_speeds import limit_kmh, without_absurd_speeds
from uroad_db.network.readers.rows import RoadRow, as_lines, roads_from_rows

# osm2pgrouting keeps one tag for a way, which need not be `highway`. These others are found on car roads.
_ROAD_TAG_KEYS = ("junction", "cycleway")


def read_table(
    connection: psycopg.Connection[Any], table: str, letters: OnewayLetters | None, notify: Callable[[str], None]
) -> RoadGraph:
    edges, tags = fetch_edges(connection, table)
    if not tags and not any(edge.highway for edge in edges):
        notify(f"Found no road classes for {table}, so footpaths and motorways count as ordinary roads.")
    is_open = _directions(table, edges, letters, notify)
    kept = is_open.any(axis=1) & np.array([_is_road(tags.get(edge.class_id)) for edge in edges], dtype=np.bool_)
    if not kept.all():
        notify(f"Left out {np.count_nonzero(~kept):,} edges that are not roads open to cars.")
    edges = list(compress(edges, kept))

    lines = as_lines(shapely.from_wkb(np.array([edge.wkb for edge in edges], np.object_), on_invalid="ignore"))
    _check(table, edges, lines)
    # The vertex table adds nothing: a line starts at its source and ends at its target.
    end_ids = np.array([edge.source for edge in edges] + [edge.target for edge in edges], dtype=np.int64)
    end_points = shapely.get_coordinates(shapely.get_point(lines, [[0], [-1]]))
    ids, example, position = np.unique(end_ids, return_index=True, return_inverse=True)
    rows = [
        _road_row(edge, tags.get(edge.class_id), ends, directions)
        for edge, ends, directions in zip(
            edges, position.reshape(2, -1).T.tolist(), is_open[kept].tolist(), strict=True
        )
    ]
    roads = without_absurd_speeds(roads_from_rows(rows, lines), notify)
    return RoadGraph(Junctions(ids, end_points[example, 0], end_points[example, 1]), roads, osm_tags.ATTRIBUTION)


def _directions(
    table: str, edges: list[Edge], letters: OnewayLetters | None, notify: Callable[[str], None]
) -> NDArray[np.bool_]:
    """The costs decide. If they close nothing, they were not made with one-way streets in mind."""
    costs = np.array([(edge.cost, edge.reverse_cost) for edge in edges], dtype=np.float64).reshape(-1, 2)
    is_open = open_by_cost(costs, notify)
    if not is_open.all():
        return is_open
    meanings = oneway_meanings(f"Table {table}", (edge.oneway for edge in edges), letters)
    return np.array([meanings.get(edge.oneway.lower(), BOTH) for edge in edges], dtype=np.bool_).reshape(-1, 2)


def _is_road(tag: Tag | None) -> bool:
    return tag is None or tag.key in _ROAD_TAG_KEYS or _highway(tag) in osm_tags.DRIVABLE_CLASSES


def _highway(tag: Tag | None) -> str | None:
    return tag.value if tag and tag.key == "highway" else None


def _road_row(edge: Edge, tag: Tag | None, ends: list[int], directions: Directions) -> RoadRow:
    forward, backward = directions
    source, target = ends if forward else reversed(ends)
    limits = (edge.forward_limit, edge.backward_limit)
    along, against = limits if forward else reversed(limits)
    return RoadRow(
        id=edge.id,
        source=source,
        target=target,
        oneway=forward != backward,
        length_m=math.nan if edge.length_m is None else edge.length_m,
        maxspeed_kmh=_mapped_limit_kmh(along, tag),
        backward_maxspeed_kmh=_mapped_limit_kmh(against, tag),
        rough=any(osm_tags.is_rough(key, getattr(edge, key)) for key in osm_tags.SURFACE_KEYS),
        highway=_highway(tag) or edge.highway,
        name=edge.name,
        speed_kmh=math.nan if edge.speed_kmh is None else edge.speed_kmh,
        no_stopping=any(map(osm_tags.forbids_stopping, edge.no_stopping_values)),
        private=edge.access in osm_tags.PRIVATE_ACCESS,
    )


def _mapped_limit_kmh(text: str | None, tag: Tag | None) -> float:
    kmh = limit_kmh(text)
    return math.nan if tag and kmh == tag.assumed_limit_kmh else kmh


def _check(table: str, edges: list[Edge], lines: NDArray[np.object_]) -> None:
    for edge, line, in_range in zip(edges, lines, WORLD.covers(lines), strict=True):
        if None in (edge.id, edge.source, edge.target):
            fault = "its id, source or target is NULL. Fill it in"
        elif edge.length_m is not None and not 0 <= edge.length_m < math.inf:
            fault = f"length_m is {edge.length_m}. Give metres, or NULL to have the road measured"
        elif line is None:
            fault = "its geometry is not one line. Give it a LINESTRING"
        elif not in_range:
            fault = "its geometry is not in degrees. Set the column's SRID with UpdateGeometrySRID"
        else:
            continue
        raise UroadError(f"Table {table}, edge {edge.id}: {fault}, or delete the row.")
