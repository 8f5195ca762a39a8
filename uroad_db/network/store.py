"""Copies a prepared network into its tables."""

import numpy as np
import pyproj
import shapely
import sqlalchemy as sa
from numpy.typing import NDArray

from uroad_db.database import tables
from uroad_db.database.arrays import copy_columns
from uroad_db.database.connections import Connection
from uroad_db.database.statements import statement
from uroad_db.feedback import Feedback
from uroad_db.network.graph import Roads
from uroad_db.network.prepare import Stretches
from uroad_db.network.snapping import PrivateRoads
from uroad_db.routing.core import Core
from uroad_db.routing.graph import Edges, store_edges
from uroad_db.routing.router import LENGTH

_ROADS_PER_WRITE = 20_000


def store_graph(
    connection: Connection,
    stretches: Stretches,
    core: Core,
    plane_cm: NDArray[np.float64],
    road_keys: NDArray[np.int64],
    oneway: NDArray[np.bool_],
    node_takes_stops: NDArray[np.bool_],
) -> None:
    source, target = stretches.source, stretches.target
    (lon, lat), (x_cm, y_cm) = stretches.node_lon_lat.T, plane_cm.T
    node_keys = np.arange(len(lon))
    nodes = {
        "node_key": ("i4", node_keys),
        "pocket": ("i4", core.pocket),
        "lon": ("f8", lon),
        "lat": ("f8", lat),
        "plane_x_cm": ("f8", x_cm),
        "plane_y_cm": ("f8", y_cm),
        "takes_stops": ("?", node_takes_stops),
    }
    copy_columns(connection, "node", nodes)
    store_edges(connection, LENGTH, Edges(road_keys, source, target, oneway, stretches.length_cm), core, plane_cm)


def store_roads(
    connection: Connection,
    stretches: Stretches,
    roads: Roads,
    road_keys: NDArray[np.int64],
    takes_stops: NDArray[np.bool_],
    feedback: Feedback,
) -> None:
    plain = {
        "road_key": ("int4", road_keys),
        "road_id": ("int8", roads.id),
        "source": ("int4", stretches.source),
        "target": ("int4", stretches.target),
        "length_cm": ("int4", stretches.length_cm),
        "oneway": ("bool", roads.oneway),
        "highway": ("text", roads.highway),
        "name": ("text", roads.name),
        "maxspeed_kmh": ("float8", _null_if_unknown(roads.maxspeed_kmh)),
        "speed_kmh": ("float8", _null_if_unknown(roads.speed_kmh)),
        "rough": ("bool", roads.rough),
    }
    with (
        feedback.progress("Storing roads", len(road_keys), "stretches") as advance,
        connection.cursor().copy(f"COPY road ({', '.join(plain)}, line, stop_line) FROM STDIN (FORMAT binary)") as copy,
    ):
        copy.set_types([*(kind for kind, _ in plain.values()), "bytea", "bytea"])
        for start in range(0, len(road_keys), _ROADS_PER_WRITE):
            rows = slice(start, start + _ROADS_PER_WRITE)
            lines = stretches.line[rows]
            stop_lines = _in_mercator(lines)
            stop_lines[~takes_stops[rows]] = None
            columns = [values[rows].tolist() for _, values in plain.values()]
            for row in zip(*columns, _ewkb(lines, 4326), _ewkb(stop_lines, 3395), strict=True):
                copy.write_row(row)
            advance(len(lines))


def store_private_roads(connection: Connection, roads: PrivateRoads, node_keys: NDArray[np.int64]) -> None:
    columns = {
        "private_road_key": ("int4", range(len(roads.line))),
        "source_exit": ("int4", node_keys[roads.source_exit].tolist()),
        "target_exit": ("int4", node_keys[roads.target_exit].tolist()),
        "source_share": ("float8", roads.source_share.tolist()),
        "line": ("bytea", _ewkb(_in_mercator(roads.line), 3395)),
    }
    with connection.cursor().copy(f"COPY private_road ({', '.join(columns)}) FROM STDIN (FORMAT binary)") as copy:
        copy.set_types([kind for kind, _ in columns.values()])
        for row in zip(*(values for _, values in columns.values()), strict=True):
            copy.write_row(row)


def _in_mercator(lines: NDArray[np.object_]) -> NDArray[np.object_]:
    mercator = pyproj.Transformer.from_crs(4326, 3395, always_xy=True)
    return np.asarray(shapely.transform(lines, lambda xy: np.column_stack(mercator.transform(*xy.T))))


def _null_if_unknown(values: NDArray[np.float64]) -> NDArray[np.object_]:
    return np.where(np.isnan(values), np.array(None), values)


def _ewkb(lines: NDArray[np.object_], srid: int) -> list[bytes | None]:
    return list(shapely.to_wkb(shapely.set_srid(lines, srid), include_srid=True))


def network_digest(connection: Connection) -> str:
    [(digest,)] = connection.execute(statement("network.network_digest"))
    return str(digest)


def retire_network(connection: sa.Connection) -> bool:
    """Deletes what past runs and rides do not need of the current network. Returns whether it had an index."""
    network, road = tables.network.network, tables.network.road
    connection.execute(sa.delete(tables.routing.landmarks))
    had_index = connection.execute(sa.delete(tables.routing.distance_index)).rowcount > 0
    connection.execute(
        sa.update(network).where(network.c.replaced_at.is_(None)).values(replaced_at=sa.func.clock_timestamp())
    )
    # TRUNCATE would block readers, and show an empty network to those with an older snapshot.
    for table in (tables.network.node, tables.routing.edge, tables.routing.core_edge, tables.routing.gate):
        connection.execute(sa.delete(table))
    connection.execute(sa.delete(tables.network.private_road))
    connection.execute(sa.select(sa.func.forget_unused_roads()))
    connection.execute(sa.update(road).where(road.c.stop_line.is_not(None)).values(stop_line=None))
    return had_index
