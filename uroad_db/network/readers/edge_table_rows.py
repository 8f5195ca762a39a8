"""Fetches the rows of an edge table, and the road classes that osm2pgrouting keeps beside it."""

from typing import Any, NamedTuple

import psycopg
from psycopg import sql
from psycopg.rows import class_row, tuple_row

from uroad_db.database.statements import statement
from uroad_db.errors import ConnectionLostError, UroadError

# What edge_table_rows.sql needs, and the names under which a table may have it.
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


class Edge(NamedTuple):
    id: int
    source: int | None
    target: int | None
    cost: float | None
    reverse_cost: float | None
    oneway: str
    length_m: float | None
    speed_kmh: float | None
    forward_limit: str | None
    backward_limit: str | None
    surface: str | None
    smoothness: str | None
    tracktype: str | None
    class_id: int | None
    highway: str | None
    name: str | None
    access: str | None
    no_stopping_values: list[str | None]
    wkb: bytes | None


class Tag(NamedTuple):
    key: str
    value: str
    assumed_limit_kmh: float | None  # What osm2pgrouting writes for a way that has no speed limit.


def fetch_edges(connection: psycopg.Connection[Any], table: str) -> tuple[list[Edge], dict[int | None, Tag]]:
    try:
        # A savepoint, so that a failed query does not spoil the caller's transaction.
        with connection.transaction():
            return _fetch(connection, table)
    except psycopg.Error as error:
        kind = ConnectionLostError if connection.broken else UroadError
        raise kind(f"Cannot read table {table}: {error.diag.message_primary or error}. {_FIX}") from error


def _fetch(connection: psycopg.Connection[Any], table: str) -> tuple[list[Edge], dict[int | None, Tag]]:
    cursor = connection.cursor(row_factory=tuple_row)
    found = cursor.execute(statement("network.edge_table_describe"), {"table": table}).fetchone()
    if found is None:
        raise UroadError(f"There is no table {table}. Give its name as in SQL, such as ways or osm.ways.")
    schema, name, columns, has_configuration, has_way_classes = found

    query = sql.SQL(statement("network.edge_table_rows")).format(
        table=sql.Identifier(schema, name), **_column_names(table, columns)
    )
    edges = connection.cursor(row_factory=class_row(Edge), binary=True).execute(query).fetchall()

    if "tag_id" in columns and has_configuration:
        tags_query = statement("network.edge_table_tags")
    elif "class_id" in columns and has_way_classes:
        tags_query = statement("network.edge_table_way_classes")
    else:
        return edges, {}
    tags = cursor.execute(sql.SQL(tags_query).format(schema=sql.Identifier(schema)))
    return edges, {class_id: Tag(*tag) for class_id, *tag in tags}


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
