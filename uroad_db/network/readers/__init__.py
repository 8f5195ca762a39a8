"""Turns a user's map into a `RoadGraph`. docs/network-sources.md says how each source is read.

Each reader is imported only when it is needed, since their libraries are slow to import.
"""

from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING, Any

from uroad_db.errors import UroadError
from uroad_db.feedback import Notify, counted
from uroad_db.importing.formats.unpacking import cannot_read
from uroad_db.network.graph import Box, RoadGraph, clip, split_by_direction
from uroad_db.network.readers.rows import OnewayLetters

if TYPE_CHECKING:
    import psycopg

_OSM_ENDINGS = (".pbf", ".osm", ".osm.gz", ".osm.bz2")
_GRAPHML_ENDINGS = (".graphml", ".graphml.gz")
_KNOWN_SOURCES = (
    "Give an OpenStreetMap file (.osm.pbf, .osm, .osm.gz, .osm.bz2), an OSMnx .graphml file, "
    "or the folder that holds nodes.csv and edges.csv."
)


def read_network(
    path: Path,
    *,
    bbox: str | Sequence[float] | None = None,
    oneway_letters: OnewayLetters | None = None,
    encoding: str | None = None,
    notify: Notify,
) -> RoadGraph:
    """Reads an OpenStreetMap file, an OSMnx GraphML file or a folder of CSV files.

    `bbox` is west, south, east, north in degrees. `encoding` is that of CSV files; the other formats state their own.
    """
    box = None if bbox is None else Box.checked(bbox)
    try:
        graph = _read_path(path, box, encoding, oneway_letters, notify)
    except MemoryError:
        raise UroadError(f"{path} does not fit in memory. Cut it to a smaller area.") from None
    except OSError as error:
        raise cannot_read(path, error) from error
    return _finish(graph, str(path), box, notify)


def read_edge_table(
    connection: "psycopg.Connection[Any]",
    table: str,
    *,
    bbox: str | Sequence[float] | None = None,
    oneway_letters: OnewayLetters | None = None,
    notify: Notify,
) -> RoadGraph:
    """Reads a table as osm2pgrouting writes it. `table` is spelled as in SQL, with or without a schema."""
    from uroad_db.network.readers.edge_table import read_table

    box = None if bbox is None else Box.checked(bbox)
    return _finish(read_table(connection, table, oneway_letters, notify), f"Table {table}", box, notify)


def _read_path(
    path: Path, box: Box | None, encoding: str | None, letters: OnewayLetters | None, notify: Notify
) -> RoadGraph:
    if not path.exists():
        raise UroadError(f"{path} does not exist. {_KNOWN_SOURCES}")
    if path.is_dir():
        from uroad_db.network.readers.csv_folder import read_csv_folder

        return read_csv_folder(path, encoding, letters, notify)

    if encoding is not None:
        notify(f"--encoding applies to CSV folders only, and is ignored for {path.name}.")
    name = path.name.lower()
    if name.endswith(_GRAPHML_ENDINGS):
        from uroad_db.network.readers.osmnx import read_osmnx

        return read_osmnx(path, notify)
    if name.endswith(_OSM_ENDINGS):
        from uroad_db.network.readers.osm import read_osm

        return read_osm(path, box, notify)
    raise UroadError(f"The name {path.name} does not show a known kind of network. {_KNOWN_SOURCES}")


def _finish(graph: RoadGraph, source: str, box: Box | None, notify: Notify) -> RoadGraph:
    """Clips a graph to the box, splits the roads that have two speed limits, and refuses a graph with no open road."""
    if box is not None:
        graph = clip(graph, box, notify)
    roads = graph.roads
    if not roads.private.all():
        if rough_count := int((roads.rough & ~roads.private).sum()):
            notify(f"A loose or very bad surface caps the speed of {counted(rough_count, 'road')}.")
        return replace(graph, roads=split_by_direction(roads))
    if box is None:
        raise UroadError(f"{source} has no roads that cars may use. Check that it is the map you meant.")
    raise UroadError(
        f"{source} has no roads for cars inside the box {box}. "
        "Check that the map covers the box, and that its order is west,south,east,north."
    )
