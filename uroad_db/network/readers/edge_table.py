"""Reads a table of edges in the database, as osm2pgrouting 2.x or 3.x writes it, or one like it."""

import math
from itertools import compress
from typing import Any, NamedTuple, TypeAlias

import numpy as np
import psycopg
import shapely
from numpy.typing import NDArray
from psycopg import sql
from psycopg.rows import namedtuple_row, tuple_row

from uroad_db.database.statements import statement
from uroad_db.errors import ConnectionLostError, UroadError
from uroad_db.feedback import Notify
from uroad_db.network.graph import WORLD, Junctions, RoadGraph
from uroad_db.network.readers import osm_tags
from uroad_db.network.readers.osm_tags import limit_kmh
from uroad_db.network.readers.rows import (
    BOTH,
    Directions,
    OnewayLetters,
    RoadRow,
    as_lines,
    junctions_at_ends,
    oneway_meanings,
    open_by_cost,
    roads_from_rows,
    without_absurd_speeds,
)

# The columns that the statement `edge_table_rows` needs, each with the names that it may have in a user's table.
_REQUIRED_COLUMNS = {
    "id": ("gid", "id"),
    "source": ("source",),
    "target": ("target",),
    "cost": ("cost",),
    "reverse_cost": ("reverse_cost",),
    "geometry": ("the_geom", "geom"),
}
_OPTIONAL_COLUMNS = (
    *("length_m", "name", "oneway", "speed_kmh", "maxspeed", "maxspeed_forward", "maxspeed_backward"),
    *("tag_id", "class_id", "highway", "access", "tunnel", "bridge", "motorroad", "surface", "smoothness", "tracktype"),
)
_FIX = "Give the ways table as osm2pgrouting writes it."

# osm2pgrouting keeps only one tag of a way, which need not be `highway`. These other keys occur on roads for cars.
_ROAD_TAG_KEYS = ("junction", "cycleway")

_EdgeRow: TypeAlias = Any  # A named tuple with the columns of the statement `edge_table_rows`.


class _RoadClass(NamedTuple):
    """The OpenStreetMap tag behind one of osm2pgrouting's class ids, such as highway=primary."""

    key: str
    value: str
    assumed_limit_kmh: float | None  # What osm2pgrouting writes for a way that has no speed limit.


def read_table(
    connection: psycopg.Connection[Any], table: str, letters: OnewayLetters | None, notify: Notify
) -> RoadGraph:
    try:
        with connection.transaction():  # A savepoint, so that a failed query does not spoil the caller's transaction.
            edges, road_classes = _fetch(connection, table)
    except psycopg.Error as error:
        kind = ConnectionLostError if connection.broken else UroadError
        raise kind(f"Cannot read table {table}: {error.diag.message_primary or error}. {_FIX}") from error
    if not road_classes and not any(edge.highway for edge in edges):
        notify(f"Found no road classes for {table}, so footpaths and motorways count as ordinary roads.")
    is_open = _directions(table, edges, letters, notify)
    kept = is_open.any(axis=1) & np.array([_is_road(road_classes.get(edge.class_id)) for edge in edges], dtype=np.bool_)
    if not kept.all():
        notify(f"Left out {np.count_nonzero(~kept):,} edges that are not roads open to cars.")
    edges = list(compress(edges, kept))

    lines = as_lines(shapely.from_wkb(np.array([edge.wkb for edge in edges], np.object_), on_invalid="ignore"))
    _check_edges(table, edges, lines)
    # Junctions are taken from the ends of the lines, so osm2pgrouting's table of vertices is not needed.
    end_ids = np.array([edge.source for edge in edges] + [edge.target for edge in edges], dtype=np.int64)
    end_points = shapely.get_coordinates(shapely.get_point(lines, [[0], [-1]]))
    junctions, ends = junctions_at_ends(Junctions(end_ids, *end_points.T))
    rows = [
        _road_row(edge, road_classes.get(edge.class_id), its_ends, directions)
        for edge, its_ends, directions in zip(edges, ends.T.tolist(), is_open[kept].tolist(), strict=True)
    ]
    return RoadGraph(junctions, without_absurd_speeds(roads_from_rows(rows, lines), notify), osm_tags.ATTRIBUTION)


def _fetch(connection: psycopg.Connection[Any], table: str) -> tuple[list[_EdgeRow], dict[int | None, _RoadClass]]:
    cursor = connection.cursor(row_factory=tuple_row)
    found = cursor.execute(statement("network.describe_edge_table"), {"table": table}).fetchone()
    if found is None:
        raise UroadError(f"There is no table {table}. Give its name as in SQL, such as ways or osm.ways.")
    schema, name, columns, has_configuration, has_way_classes = found

    query = sql.SQL(statement("network.edge_table_rows")).format(
        table=sql.Identifier(schema, name), **_column_names(table, columns)
    )
    edges = connection.cursor(row_factory=namedtuple_row, binary=True).execute(query).fetchall()

    if "tag_id" in columns and has_configuration:
        classes_query = statement("network.edge_table_classes")
    elif "class_id" in columns and has_way_classes:
        classes_query = statement("network.edge_table_classes_before_2_3")
    else:
        return edges, {}
    road_classes = cursor.execute(sql.SQL(classes_query).format(schema=sql.Identifier(schema)))
    return edges, {class_id: _RoadClass(*road_class) for class_id, *road_class in road_classes}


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


def _directions(table: str, edges: list[_EdgeRow], letters: OnewayLetters | None, notify: Notify) -> NDArray[np.bool_]:
    """Returns a row of `Directions` for each edge.

    The costs decide. If they close nothing, they were made without regard to one-way streets, so `oneway` decides.
    """
    costs = np.array([(edge.cost, edge.reverse_cost) for edge in edges], dtype=np.float64).reshape(-1, 2)
    is_open = open_by_cost(costs, notify)
    if not is_open.all():
        return is_open
    meanings = oneway_meanings(f"Table {table}", (edge.oneway for edge in edges), letters)
    return np.array([meanings.get(edge.oneway.lower(), BOTH) for edge in edges], dtype=np.bool_).reshape(-1, 2)


def _is_road(road_class: _RoadClass | None) -> bool:
    return road_class is None or road_class.key in _ROAD_TAG_KEYS or _highway(road_class) in osm_tags.DRIVABLE_CLASSES


def _highway(road_class: _RoadClass | None) -> str | None:
    return road_class.value if road_class and road_class.key == "highway" else None


def _road_row(edge: _EdgeRow, road_class: _RoadClass | None, ends: list[int], directions: Directions) -> RoadRow:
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
        maxspeed_kmh=_mapped_limit_kmh(along, road_class),
        backward_maxspeed_kmh=_mapped_limit_kmh(against, road_class),
        rough=any(osm_tags.is_rough(key, getattr(edge, key)) for key in osm_tags.SURFACE_KEYS),
        highway=_highway(road_class) or edge.highway,
        name=edge.name,
        speed_kmh=math.nan if edge.speed_kmh is None else edge.speed_kmh,
        no_stopping=any(map(osm_tags.forbids_stopping, edge.no_stopping_values)),
        private=edge.access in osm_tags.PRIVATE_ACCESS,
    )


def _mapped_limit_kmh(text: str | None, road_class: _RoadClass | None) -> float:
    """Returns the speed limit, or NaN if it is just the one that osm2pgrouting assumes for the road's class."""
    kmh = limit_kmh(text)
    return math.nan if road_class and kmh == road_class.assumed_limit_kmh else kmh


def _check_edges(table: str, edges: list[_EdgeRow], lines: NDArray[np.object_]) -> None:
    for edge, line, in_range in zip(edges, lines, WORLD.covers(lines), strict=True):
        if None in (edge.id, edge.source, edge.target):
            problem = "its id, source or target is NULL. Fill it in"
        elif edge.length_m is not None and not 0 <= edge.length_m < math.inf:
            problem = f"length_m is {edge.length_m}. Give metres, or NULL to have the road measured"
        elif line is None:
            problem = "its geometry is not one line. Give it a LINESTRING"
        elif not in_range:
            problem = "its geometry is not in degrees. Set the column's SRID with UpdateGeometrySRID"
        else:
            continue
        raise UroadError(f"Table {table}, edge {edge.id}: {problem}, or delete the row.")
