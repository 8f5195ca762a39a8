"""Writes a prepared network to its tables, and retires the network before it."""

from dataclasses import dataclass

import numpy as np
import pyproj
import shapely
import sqlalchemy as sa
from numpy.typing import NDArray

from uroad_db.database.arrays import Integers, copy_columns
from uroad_db.database.connections import Connection
from uroad_db.database.tables import network as tables
from uroad_db.feedback import Feedback
from uroad_db.network.graph import RoadGraph, Roads
from uroad_db.network.prepare import Stretches
from uroad_db.network.snapping import PrivateRoads, junctions_taking_stops
from uroad_db.routing.core import Core
from uroad_db.routing.graph import LENGTH, Edges, store_edges

_ROADS_PER_WRITE = 20_000
_WGS84_SRID, _MERCATOR_SRID = 4326, 3395


@dataclass(frozen=True)
class PreparedNetwork:
    """Everything that is computed from a map before the loading transaction starts."""

    main: RoadGraph
    junctions_left_out: int
    roads_left_out: int
    stretches: Stretches
    roads: Roads  # For each stretch, the road that it is a piece of.
    takes_stops: NDArray[np.bool_]  # For each stretch, whether a car may stop on it.
    plane_cm: NDArray[np.float64]  # Each node's x and y, by node key.
    core: Core
    private_roads: PrivateRoads
    node_keys: Integers  # The node key of each junction, by its position in `main`.


def retire_network(connection: sa.Connection) -> bool:
    """Deletes what past runs and rides do not need of the current network. Returns whether it had an index."""
    network, road = tables.network, tables.road
    connection.execute(sa.delete(tables.landmarks))
    had_index = connection.execute(sa.delete(tables.distance_index)).rowcount > 0
    connection.execute(
        sa.update(network).where(network.c.replaced_at.is_(None)).values(replaced_at=sa.func.clock_timestamp())
    )
    # TRUNCATE would block readers, and show an empty network to those with an older snapshot.
    for table in (tables.node, tables.edge, tables.core_edge, tables.gate, tables.private_road):
        connection.execute(sa.delete(table))
    connection.execute(sa.select(sa.func.forget_unused_roads()))
    connection.execute(sa.update(road).where(road.c.stop_line.is_not(None)).values(stop_line=None))
    return had_index


def insert_network(connection: sa.Connection, prepared: PreparedNetwork, *, source: str, timezone: str) -> Integers:
    """Adds the row of the table `network`. Returns a road key for each stretch, which no earlier network has used."""
    network, main, stretches = tables.network, prepared.main, prepared.stretches
    first_key = 1 + (connection.scalar(sa.select(sa.func.max(network.c.last_road_key))) or 0)
    road_keys: Integers = first_key + np.arange(len(stretches.road))
    corners = [*stretches.node_lon_lat.min(axis=0).tolist(), *stretches.node_lon_lat.max(axis=0).tolist()]
    connection.execute(
        sa.insert(network).values(
            source=source,
            attribution=main.attribution,
            timezone=timezone,
            junctions=len(main.junctions.id),
            roads=len(main.roads.id),
            oneway_roads=int(main.roads.oneway.sum()),
            junctions_left_out=prepared.junctions_left_out,
            roads_left_out=prepared.roads_left_out,
            nodes=len(prepared.plane_cm),
            first_road_key=first_key,
            last_road_key=int(road_keys[-1]),
            length_cm=int(stretches.length_cm.sum()),
            extent=sa.func.ST_MakeEnvelope(*corners, _WGS84_SRID),
        )
    )
    return road_keys


def copy_network(connection: Connection, prepared: PreparedNetwork, road_keys: Integers, feedback: Feedback) -> None:
    stretches = prepared.stretches
    (lon, lat), (x_cm, y_cm) = stretches.node_lon_lat.T, prepared.plane_cm.T
    nodes = {
        "node_key": ("i4", np.arange(len(lon))),
        "pocket": ("i4", prepared.core.pocket),
        "lon": ("f8", lon),
        "lat": ("f8", lat),
        "plane_x_cm": ("f8", x_cm),
        "plane_y_cm": ("f8", y_cm),
        "takes_stops": ("?", junctions_taking_stops(stretches, prepared.roads)),
    }
    copy_columns(connection, "node", nodes)
    edges = Edges(road_keys, stretches.source, stretches.target, prepared.roads.oneway, stretches.length_cm)
    store_edges(connection, LENGTH, edges, prepared.core, prepared.plane_cm)
    _copy_roads(connection, prepared, road_keys, feedback)
    _copy_private_roads(connection, prepared.private_roads, prepared.node_keys)


def _copy_roads(connection: Connection, prepared: PreparedNetwork, road_keys: Integers, feedback: Feedback) -> None:
    """Writes a row of `road` for each stretch. Points snap to its `stop_line`, which is NULL where no car may stop."""
    stretches, roads = prepared.stretches, prepared.roads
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
            stop_lines[~prepared.takes_stops[rows]] = None
            columns = [values[rows].tolist() for _, values in plain.values()]
            for row in zip(*columns, _ewkb(lines, _WGS84_SRID), _ewkb(stop_lines, _MERCATOR_SRID), strict=True):
                copy.write_row(row)
            advance(len(lines))


def _copy_private_roads(connection: Connection, roads: PrivateRoads, node_keys: Integers) -> None:
    columns = {
        "private_road_key": ("int4", range(len(roads.line))),
        "source_exit": ("int4", node_keys[roads.source_exit].tolist()),
        "target_exit": ("int4", node_keys[roads.target_exit].tolist()),
        "source_share": ("float8", roads.source_share.tolist()),
        "line": ("bytea", _ewkb(_in_mercator(roads.line), _MERCATOR_SRID)),
    }
    with connection.cursor().copy(f"COPY private_road ({', '.join(columns)}) FROM STDIN (FORMAT binary)") as copy:
        copy.set_types([kind for kind, _ in columns.values()])
        for row in zip(*(values for _, values in columns.values()), strict=True):
            copy.write_row(row)


def _in_mercator(lines: NDArray[np.object_]) -> NDArray[np.object_]:
    mercator = pyproj.Transformer.from_crs(_WGS84_SRID, _MERCATOR_SRID, always_xy=True)
    return np.asarray(shapely.transform(lines, lambda xy: np.column_stack(mercator.transform(*xy.T))))


def _null_if_unknown(values: NDArray[np.float64]) -> NDArray[np.object_]:
    return np.where(np.isnan(values), np.array(None), values)


def _ewkb(lines: NDArray[np.object_], srid: int) -> list[bytes | None]:
    return list(shapely.to_wkb(shapely.set_srid(lines, srid), include_srid=True))
