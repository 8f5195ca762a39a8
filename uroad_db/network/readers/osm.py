"""Read the ways that cars may use from an OpenStreetMap file."""

from array import array
from collections.abc import Callable
from pathlib import Path
from tempfile import TemporaryFile

import numpy as np
import osmium

from uroad_db.errors import UroadError
from uroad_db.feedback import counted
from uroad_db.network.graph import RoadGraph
from uroad_db.network.readers import limits, osm_tags, unfollowed
from uroad_db.network.readers.box import WORLD, Box
from uroad_db.network.readers.osm_checks import XmlMarks, check_pbf_expansion
from uroad_db.network.readers.osm_nodes import Nodes, scan
from uroad_db.network.readers.osm_versions import Versions
from uroad_db.network.readers.osm_ways import Way, WayNodes, split_ways

_UNITS_PER_DEGREE = 1e7  # Of osmium's integer coordinates. An unknown location lies beyond 180 degrees.
_WKB_HEADER_HEX_DIGITS = 18


def read_osm(path: Path, box: Box | None, notify: Callable[[str], None]) -> RoadGraph:
    try:
        ways, nodes, barrier_ids = _read(path, box, notify)
    except (RuntimeError, ValueError, IndexError, OverflowError, osmium.InvalidLocationError) as error:
        raise UroadError(
            f"{path} cannot be read as an OpenStreetMap file: {error}. "
            "If it is cut short or damaged, download or export it again."
        ) from error

    located = WORLD.contains(nodes.lon, nodes.lat)
    if len(located) and not located.any():
        raise UroadError(f"{path} has ways but none of their nodes. Export it again with the nodes included.")
    if not located.all():
        cut_count = len(np.unique(nodes.way[~located]))
        notify(f"{cut_count:,} ways have nodes that the file lacks; the stretches that it has are kept.")
    return split_ways(ways, nodes, (box or WORLD).contains(nodes.lon, nodes.lat), barrier_ids)


def _read(path: Path, box: Box | None, notify: Callable[[str], None]) -> tuple[list[Way], WayNodes, set[int]]:
    """Nodes and ways are read in a pass each, so their order in the file does not matter."""
    marks = XmlMarks()
    if path.name.lower().endswith(".pbf"):
        file_format = "pbf"
        check_pbf_expansion(path)
    else:
        file_format = f"osm{limits.packing(path)}"
        marks.read(path)
        marks.check_remarks(path, notify)
    # Osmium would take a relative path that starts with "http:" for an address.
    file = osmium.io.File(str(path.absolute()), file_format)

    allowance = limits.ItemAllowance(path)
    with TemporaryFile() as scratch:
        nodes, versions, found = Nodes(file, scratch), Versions(allowance), _Ways(box, allowance)
        nodes.read()
        drivable = osmium.filter.TagFilter(*(("highway", name) for name in osm_tags.DRIVABLE_CLASSES))
        restricting = osmium.filter.KeyFilter(*unfollowed.RESTRICTION_KEYS)
        drivable.enable_for(osmium.osm.WAY)
        restricting.enable_for(osmium.osm.RELATION)
        for item in scan(file, osmium.osm.WAY | osmium.osm.RELATION, versions, drivable, restricting, nodes.locations):
            kind, add = ("way", found.add) if item.is_way() else ("relation", found.add_restriction)
            if not item.deleted and item.id not in marks.deleted_ids[kind]:
                add(item)
        way_nodes = versions.keep_newest(path, found.ways, found.nodes(), notify)
        nodes.correct(way_nodes, marks.deleted_ids["node"], marks.invisible_node_ids)

    if found.closed_count:
        notify(f"No route uses {counted(found.closed_count, 'way')}: closed to cars, or driveways or car parks.")
    barriers_on_roads = np.intersect1d(list(nodes.conditional_tags), way_nodes.id).tolist()
    conditional_tags = [*found.conditional_tags.values(), *(nodes.conditional_tags[node] for node in barriers_on_roads)]
    unfollowed.note_unfollowed(found.count_restrictions(), sum(conditional_tags), notify)
    return found.ways, way_nodes, nodes.barrier_ids


class _Ways:
    """Collects the open and the private ways that reach into the box, and the turn restrictions among them."""

    def __init__(self, box: Box | None, allowance: limits.ItemAllowance) -> None:
        self.ways: list[Way] = []
        self.closed_count = 0
        self.conditional_tags: dict[int, int] = {}  # How many, for each way that has any.
        self._restricted_ways: dict[int, list[int]] = {}  # The ways from and to which each restriction leads.
        self._box, self._allowance = box, allowance
        self._node_rows = array("q")
        self._wkb = osmium.geom.WKBFactory()

    def add(self, way: osmium.osm.Way) -> None:
        self._allowance.spend(len(way.nodes))
        if self._box is not None and self._lies_outside(way, self._box):
            return
        tags = dict(way.tags)
        forward, backward = osm_tags.open_directions(tags)
        closed = not (forward or backward)
        self.closed_count += closed
        if count := unfollowed.count_conditional_tags(tags):
            self.conditional_tags[way.id] = count
        if closed and not (osm_tags.is_road(tags) and osm_tags.is_private(tags)):
            return
        is_turned = backward and not forward
        along, against = reversed(osm_tags.SIDES) if is_turned else osm_tags.SIDES
        for node in reversed(way.nodes) if is_turned else way.nodes:
            location = node.location
            self._node_rows.extend((len(self.ways), node.ref, location.x, location.y))
        self.ways.append(
            Way(
                id=way.id,
                version=way.version,
                oneway=forward != backward,
                maxspeed_kmh=osm_tags.maxspeed_kmh(tags, along),
                backward_maxspeed_kmh=osm_tags.maxspeed_kmh(tags, against),
                rough=any(osm_tags.is_rough(key, tags.get(key)) for key in osm_tags.SURFACE_KEYS),
                highway=tags["highway"],
                name=tags.get("name") or None,
                no_stopping=any(osm_tags.forbids_stopping(tags.get(key)) for key in osm_tags.NO_STOPPING_KEYS),
                private=closed,
            )
        )

    def add_restriction(self, relation: osmium.osm.Relation) -> None:
        self._allowance.spend(1 + len(relation.members))
        if unfollowed.restricts_cars(relation.tags):
            ends = (member for member in relation.members if member.type == "w" and member.role in ("from", "to"))
            self._restricted_ways[relation.id] = [member.ref for member in ends]

    def count_restrictions(self) -> int:
        """Only those between ways that routes use, since a turn into any other is never made."""
        open_ids = {way.id for way in self.ways if not way.private}
        return sum(bool(way_ids) and open_ids.issuperset(way_ids) for way_ids in self._restricted_ways.values())

    def nodes(self) -> WayNodes:
        way_position, node_id, x, y = np.frombuffer(self._node_rows, dtype=np.int64).reshape(-1, 4).T
        return WayNodes(way_position, node_id, x / _UNITS_PER_DEGREE, y / _UNITS_PER_DEGREE)

    def _lies_outside(self, way: osmium.osm.Way, box: Box) -> bool:
        """A quick test. Asking for a whole line costs less than asking for its nodes one by one."""
        try:
            line = self._wkb.create_linestring(way.nodes)
        except (osmium.InvalidLocationError, RuntimeError):
            return False
        degrees = array("d", bytes.fromhex(line[_WKB_HEADER_HEX_DIGITS:]))
        lon, lat = degrees[::2], degrees[1::2]
        return max(lon) < box.west or min(lon) > box.east or max(lat) < box.south or min(lat) > box.north
