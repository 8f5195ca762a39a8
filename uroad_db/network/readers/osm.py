"""Read the ways that cars may use from an OpenStreetMap file."""

import math
from array import array
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import Any

import numpy as np
import osmium

from uroad_db.errors import UroadError
from uroad_db.network.graph import RoadGraph
from uroad_db.network.readers import osm_tags
from uroad_db.network.readers.box import WORLD, Box
from uroad_db.network.readers.osm_ways import Way, WayNodes, split_ways

_UNITS_PER_DEGREE = 1e7  # Of osmium's integer coordinates. An unknown location lies beyond 180 degrees.
_WKB_HEADER_HEX_DIGITS = 18


def read_osm(path: Path, file_format: str, box: Box | None, notify: Callable[[str], None]) -> RoadGraph:
    # Osmium would take a relative path that starts with "http:" for an address.
    extract = _Extract(osmium.io.File(str(path.absolute()), file_format))
    try:
        barrier_ids = extract.read_nodes()
        ways, nodes, closed_count = extract.read_ways(box)
    except (RuntimeError, ValueError, IndexError, osmium.InvalidLocationError) as error:
        raise UroadError(
            f"{path} cannot be read as an OpenStreetMap .{file_format} file: {error}. "
            "If it is cut short or damaged, download or export it again."
        ) from error

    if closed_count:
        notify(f"Left out {closed_count:,} ways that are closed to cars, or are driveways or car parks.")
    located = WORLD.contains(nodes.lon, nodes.lat)
    if ways and not located.any():
        raise UroadError(f"{path} has ways but none of their nodes. Export it again with the nodes included.")
    if not located.all():
        cut_count = len(np.unique(nodes.way[~located]))
        notify(f"{cut_count:,} ways have nodes that the file lacks; the stretches that it has are kept.")
    return split_ways(ways, nodes, (box or WORLD).contains(nodes.lon, nodes.lat), barrier_ids)


class _Extract:
    """Nodes and ways are read in a pass each, so their order in the file does not matter.

    Osmium's filters run in C++: buildings, footpaths and plain nodes never reach Python.
    """

    def __init__(self, file: osmium.io.File) -> None:
        self._file = file
        # A temporary file, because a large region's nodes take gigabytes at 16 bytes each.
        self._store = osmium.index.create_map("sparse_file_array")
        self._locations = osmium.NodeLocationsForWays(self._store)
        self._locations.ignore_errors()
        self._wkb = osmium.geom.WKBFactory()

    def read_nodes(self) -> list[int]:
        """Remember where every node lies, and return the ids of those that stop a car."""
        barriers = self._scan(osmium.osm.NODE, self._locations, osmium.filter.KeyFilter("barrier"))
        return [node.id for node in barriers if osm_tags.stops_cars(node.tags)]

    def read_ways(self, box: Box | None) -> tuple[list[Way], WayNodes, int]:
        """Return the open ways, their nodes, and how many ways of a drivable class are closed."""
        drivable = osmium.filter.TagFilter(*(("highway", name) for name in osm_tags.DRIVABLE_CLASSES))
        ways: list[Way] = []
        node_rows = array("q")
        closed_count = 0
        for way in self._scan(osmium.osm.WAY, drivable, self._locations):
            if way.deleted or (box is not None and self._lies_outside(way, box)):
                continue
            tags = way.tags
            forward, backward = osm_tags.open_directions(tags)
            if not (forward or backward):
                closed_count += 1
                continue
            for node in way.nodes if forward else reversed(way.nodes):
                location = node.location
                node_rows.extend((len(ways), node.ref, location.x, location.y))
            limit_kmh = osm_tags.maxspeed_kmh(tags, forward, backward)
            ways.append(Way(way.id, forward != backward, limit_kmh, tags["highway"], tags.get("name") or None))

        way_position, node_id, x, y = np.frombuffer(node_rows, dtype=np.int64).reshape(-1, 4).T
        nodes = WayNodes(way_position, node_id, x / _UNITS_PER_DEGREE, y / _UNITS_PER_DEGREE)
        self._locate_drafts(nodes)
        return ways, nodes, closed_count

    def _lies_outside(self, way: osmium.osm.Way, box: Box) -> bool:
        """A quick test. Asking for a whole line costs less than asking for its nodes one by one."""
        try:
            line = self._wkb.create_linestring(way.nodes)
        except (osmium.InvalidLocationError, RuntimeError):
            return False
        degrees = array("d", bytes.fromhex(line[_WKB_HEADER_HEX_DIGITS:]))
        lon, lat = degrees[::2], degrees[1::2]
        return max(lon) < box.west or min(lon) > box.east or max(lat) < box.south or min(lat) > box.north

    def _locate_drafts(self, nodes: WayNodes) -> None:
        """Editors give nodes negative ids until they are uploaded, and osmium's store drops those."""
        drafts = np.flatnonzero(nodes.id < 0)
        if not len(drafts):
            return
        places = {
            node.id: (node.lon, node.lat)
            for node in self._scan(osmium.osm.NODE)
            if node.id < 0 and node.location.valid()
        }
        found = [places.get(node_id, (math.nan, math.nan)) for node_id in nodes.id[drafts].tolist()]
        nodes.lon[drafts], nodes.lat[drafts] = np.transpose(found)

    def _scan(self, kind: osmium.osm.osm_entity_bits, *handlers: Any) -> Iterator[Any]:
        processor = osmium.FileProcessor(self._file, kind)
        for handler in handlers:
            processor.with_filter(handler)
        return iter(processor)
