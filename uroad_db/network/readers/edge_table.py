"""Read an edge table as osm2pgrouting 2.x or 3.x writes it."""

import math
from collections.abc import Callable
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np
import psycopg
import shapely
from numpy.typing import NDArray
from psycopg import sql
from psycopg.rows import class_row, tuple_row

from uroad_db.database.statements import statement
from uroad_db.errors import ConnectionLostError, UroadError
from uroad_db.network.graph import Junctions, RoadGraph
from uroad_db.network.readers.box import WORLD
from uroad_db.network.readers.osm_tags import ATTRIBUTION, DRIVABLE_CLASSES
from uroad_db.network.readers.road_speeds import lowest_kmh, without_absurd_speeds
from uroad_db.network.readers.rows import RoadRow, as_lines, roads_from_rows

# What edge_table_rows.sql needs, and the names under which a table may have it.
_REQUIRED_COLUMNS = {
    "id": ("gid", "id"),
    "source": ("source",),
    "target": ("target",),
    "cost": ("cost",),
    "reverse_cost": ("reverse_cost",),
    "geometry": ("the_geom", "geom"),
}
_OPTIONAL_COLUMNS = ("length_m", "name", "speed_kmh", "maxspeed_forward", "maxspeed_backward", "tag_id", "class_id")

# osm2pgrouting keeps one tag for a way, which need not be `highway`. These others are found on car roads.
_ROAD_TAG_KEYS = ("junction", "cycleway")
_FIX = "Give the ways table as osm2pgrouting writes it."


class _Edge(NamedTuple):
    id: int
    source: int | None
    target: int | None
    forward: bool
    backward: bool
    length_m: float | None
    speed_kmh: float | None
    forward_limit_kmh: float | None
    backward_limit_kmh: float | None
    class_id: int | None
    name: str | None
    wkb: bytes | None


class _Tag(NamedTuple):
    key: str
    value: str
    assumed_limit_kmh: float | None  # What osm2pgrouting writes for a way that has no speed limit.


def read_table(connection: psycopg.Connection[Any], table: str, notify: Callable[[str], None]) -> RoadGraph:
    try:
        # A savepoint, so that a failed query does not spoil the caller's transaction.
        with connection.transaction():
            edges, tags = _fetch(connection, table)
    except psycopg.Error as error:
        kind = ConnectionLostError if connection.broken else UroadError
        raise kind(f"Cannot read table {table}: {error.diag.message_primary or error}. {_FIX}") from error

    if not tags:
        notify(f"Found no road classes for {table}, so footpaths and motorways count as ordinary roads.")
    kept = [edge for edge in edges if (edge.forward or edge.backward) and _is_road(tags.get(edge.class_id))]
    if len(kept) < len(edges):
        notify(f"Left out {len(edges) - len(kept):,} edges that are not roads open to cars.")
    graph = _graph(table, kept, tags)
    return replace(graph, roads=without_absurd_speeds(graph.roads, notify))


def _fetch(connection: psycopg.Connection[Any], table: str) -> tuple[list[_Edge], dict[int | None, _Tag]]:
    cursor = connection.cursor(row_factory=tuple_row)
    found = cursor.execute(statement("network/edge_table_describe"), {"table": table}).fetchone()
    if found is None:
        raise UroadError(f"There is no table {table}. Give its name as in SQL, such as ways or osm.ways.")
    schema, name, columns, has_configuration, has_way_classes = found

    query = sql.SQL(statement("network/edge_table_rows")).format(
        table=sql.Identifier(schema, name), **_column_names(table, columns)
    )
    edges = connection.cursor(row_factory=class_row(_Edge), binary=True).execute(query).fetchall()

    if "tag_id" in columns and has_configuration:
        tags_query = statement("network/edge_table_tags")
    elif "class_id" in columns and has_way_classes:
        tags_query = statement("network/edge_table_way_classes")
    else:
        return edges, {}
    tags = cursor.execute(sql.SQL(tags_query).format(schema=sql.Identifier(schema)))
    return edges, {class_id: _Tag(*tag) for class_id, *tag in tags}


def _column_names(table: str, columns: list[str]) -> dict[str, sql.Composable]:
    names: dict[str, sql.Composable] = {
        name: sql.Identifier(name) if name in columns else sql.NULL for name in _OPTIONAL_COLUMNS
    }
    for role, choices in _REQUIRED_COLUMNS.items():
        present = [name for name in choices if name in columns]
        if not present:
            raise UroadError(f"Table {table} has no column {' or '.join(choices)}. {_FIX}")
        names[role] = sql.Identifier(present[0])
    return names


def _is_road(tag: _Tag | None) -> bool:
    return tag is None or tag.key in _ROAD_TAG_KEYS or _highway(tag) in DRIVABLE_CLASSES


def _highway(tag: _Tag | None) -> str | None:
    return tag.value if tag and tag.key == "highway" else None


def _limit_kmh(edge: _Edge, tag: _Tag | None) -> float:
    limits_kmh = [edge.forward_limit_kmh] * edge.forward + [edge.backward_limit_kmh] * edge.backward
    return lowest_kmh(limit for limit in limits_kmh if limit and not (tag and limit == tag.assumed_limit_kmh))


def _graph(table: str, edges: list[_Edge], tags: dict[int | None, _Tag]) -> RoadGraph:
    lines = as_lines(shapely.from_wkb(np.array([edge.wkb for edge in edges], np.object_), on_invalid="ignore"))
    _check(table, edges, lines)
    # The vertex table adds nothing: a line starts at its source and ends at its target.
    end_ids = np.array([edge.source for edge in edges] + [edge.target for edge in edges], dtype=np.int64)
    end_points = shapely.get_coordinates(shapely.get_point(lines, [[0], [-1]]))
    ids, example, position = np.unique(end_ids, return_index=True, return_inverse=True)
    rows = [
        RoadRow(
            id=edge.id,
            source=start if edge.forward else end,
            target=end if edge.forward else start,
            oneway=edge.forward != edge.backward,
            length_m=math.nan if edge.length_m is None else edge.length_m,
            maxspeed_kmh=_limit_kmh(edge, tags.get(edge.class_id)),
            highway=_highway(tags.get(edge.class_id)),
            name=edge.name or None,
            speed_kmh=math.nan if edge.speed_kmh is None else edge.speed_kmh,
        )
        for edge, (start, end) in zip(edges, position.reshape(2, -1).T.tolist(), strict=True)
    ]
    junctions = Junctions(ids, end_points[example, 0], end_points[example, 1])
    return RoadGraph(junctions, roads_from_rows(rows, lines), ATTRIBUTION)


def _check(table: str, edges: list[_Edge], lines: NDArray[np.object_]) -> None:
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
