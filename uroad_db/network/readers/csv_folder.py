"""Read a folder that holds nodes.csv and edges.csv."""

import re
from collections.abc import Callable
from functools import partial
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from uroad_db.errors import UroadError
from uroad_db.feedback import counted
from uroad_db.importing.formats import parse_number
from uroad_db.network.graph import Junctions, RoadGraph, Roads, take
from uroad_db.network.readers import csv_roads
from uroad_db.network.readers.csv_columns import Columns, Layout, read_columns
from uroad_db.network.readers.directions import OnewayLetters
from uroad_db.network.readers.osm_tags import NO_STOPPING_KEYS, SURFACE_KEYS
from uroad_db.network.readers.rows import ID_RANGE

_NODES = Layout(
    required={"id": ["node_id"], "lon": ["longitude", "lng", "long", "x"], "lat": ["latitude", "y"]},
    optional={},
)
_EDGES = Layout(
    required={"id": ["edge_id", "gid"], "source": ["from", "u"], "target": ["to", "v"]},
    optional={
        "length_m": ["lengthm"],
        "oneway": ["one_way"],
        "highway": [],
        "name": [],
        "geometry": ["wkt", "geom"],
        "speed_kmh": ["speed_kph"],
        "maxspeed_kmh": ["maxspeed"],
        "maxspeed_forward": [],
        "maxspeed_backward": [],
        "cost": [],
        "reverse_cost": ["rcost", "reverse_co"],  # A shapefile cuts names to ten letters.
        "access": [],
        **dict.fromkeys((*NO_STOPPING_KEYS, *SURFACE_KEYS), ()),
    },
)

# Data frames write 12.0 for 12. An exponent is refused, because the digits that it hides are lost.
_ID = re.compile(r"([+-]?[0-9]{1,30})(?:[.,]0)?")


def read_csv_folder(
    folder: Path, encoding: str | None, letters: OnewayLetters | None, notify: Callable[[str], None]
) -> RoadGraph:
    nodes_path, edges_path = _find_file(folder, "nodes"), _find_file(folder, "edges")
    nodes = read_columns(nodes_path, _NODES, encoding, notify)
    junctions = Junctions(_unique_ids(nodes), _degrees(nodes, "lon", 180), _degrees(nodes, "lat", 90))

    edges = read_columns(edges_path, _EDGES, encoding, notify)
    start, end = (_positions(edges, column, junctions, nodes_path) for column in ("source", "target"))
    forward, backward = csv_roads.read_directions(edges, letters, notify).T
    forward_kmh, backward_kmh = csv_roads.read_limits_kmh(edges, notify)
    roads = Roads(
        id=_unique_ids(edges),
        source=np.where(forward, start, end),
        target=np.where(forward, end, start),
        oneway=forward != backward,
        length_m=csv_roads.read_lengths_m(edges, nodes),
        maxspeed_kmh=np.where(forward, forward_kmh, backward_kmh),
        backward_maxspeed_kmh=backward_kmh,
        rough=csv_roads.read_rough(edges),
        highway=np.array([text and text.lower() for text in edges.texts("highway")], dtype=np.object_),
        name=np.array(edges.texts("name"), dtype=np.object_),
        geometry=csv_roads.read_geometry(edges),
        speed_kmh=csv_roads.read_speeds_kmh(edges),
        no_stopping=csv_roads.read_no_stopping(edges),
        private=csv_roads.read_private(edges, notify),
    )
    if closed_count := int(np.count_nonzero(~(forward | backward) | roads.private)):
        notify(f"No route uses {counted(closed_count, 'edge')}: private, or closed in both directions.")
    return RoadGraph(junctions, take(roads, forward | backward | roads.private))


def _find_file(folder: Path, stem: str) -> Path:
    found = sorted(path for path in folder.iterdir() if path.name.lower() in (f"{stem}.csv", f"{stem}.csv.gz"))
    if not found:
        raise UroadError(f"{folder} has no {stem}.csv or {stem}.csv.gz. Add it, or give the path of a map file.")
    if len(found) > 1:
        raise UroadError(f"{folder} has both {found[0].name} and {found[1].name}. Remove one.")
    return found[0]


def _ids(table: Columns, column: str) -> NDArray[np.int64]:
    return np.array(table.parse(column, _id, "Give a whole number with all its digits."), dtype=np.int64)


def _id(text: str) -> int:
    match = _ID.fullmatch(text)
    if match is None or (number := int(match[1])) not in ID_RANGE:
        raise ValueError("is not a 64-bit integer")
    return number


def _unique_ids(table: Columns) -> NDArray[np.int64]:
    ids = _ids(table, "id")
    repeated = np.ones(len(ids), dtype=np.bool_)
    repeated[np.unique(ids, return_index=True)[1]] = False
    table.refuse(repeated, "id", "is the id of an earlier row", "Give each row an id of its own.")
    return ids


def _positions(edges: Columns, column: str, junctions: Junctions, nodes_path: Path) -> NDArray[np.int64]:
    ids = _ids(edges, column)
    unknown = ~np.isin(ids, junctions.id)
    edges.refuse(unknown, column, f"is not an id in {nodes_path.name}", "Add the node, or remove the edge.")
    order = np.argsort(junctions.id)
    return order[np.searchsorted(junctions.id, ids, sorter=order)]


def _degrees(nodes: Columns, column: str, limit: int) -> NDArray[np.float64]:
    degrees = np.array(nodes.parse(column, partial(parse_number, thousands=False), csv_roads.DEGREES_FIX))
    nodes.refuse(np.abs(degrees) > limit, column, f"is not between -{limit} and {limit}", csv_roads.DEGREES_FIX)
    return degrees
