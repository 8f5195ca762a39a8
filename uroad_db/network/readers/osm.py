"""Reads an OpenStreetMap file: collects the ways that cars may use, and splits them into roads at their junctions."""

import math
from array import array
from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path
from tempfile import TemporaryFile
from typing import IO, Any, NamedTuple

import numpy as np
import osmium
import shapely
from numpy.typing import NDArray

from uroad_db.errors import UroadError
from uroad_db.feedback import Notify, counted
from uroad_db.importing.formats.limits import Allowance
from uroad_db.network.graph import WORLD, Box, Junctions, RoadGraph, close_barriers, take
from uroad_db.network.readers import limits, osm_tags
from uroad_db.network.readers.osm_checks import DeletionsAndRemarks, check_pbf_expansion
from uroad_db.network.readers.rows import RoadRow, junctions_at_ends, roads_from_rows

# Osmium's coordinates are integers. It gives an unknown location a value beyond 180 degrees.
_UNITS_PER_DEGREE = 1e7
_WKB_HEADER_HEX_DIGITS = 18
_STORE_ENTRY = np.dtype([("id", np.int64), ("location", np.int64)])  # How osmium's store of nodes lies in its file.
_ENTRIES_PER_READ = 2**20


class _WayNodes(NamedTuple):
    """Parallel arrays: the nodes of the first way in order, then those of the second, and so on."""

    way: NDArray[np.int64]  # Positions in the list of ways.
    id: NDArray[np.int64]
    lon: NDArray[np.float64]
    lat: NDArray[np.float64]


def read_osm(path: Path, box: Box | None, notify: Notify) -> RoadGraph:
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
    return _split_ways(ways, nodes, (box or WORLD).contains(nodes.lon, nodes.lat), barrier_ids)


def _read(path: Path, box: Box | None, notify: Notify) -> tuple[list[RoadRow], _WayNodes, set[int]]:
    """Returns the ways, their nodes, and the ids of the barriers that stop cars.

    Nodes are read in one pass and ways in another, so their order in the file does not matter.
    """
    deletions = DeletionsAndRemarks()
    if path.name.lower().endswith(".pbf"):
        file_format = "pbf"
        check_pbf_expansion(path)
    else:
        file_format = f"osm{limits.packing_suffix(path)}"
        deletions.read(path)
        deletions.check_remarks(path, notify)
    # Osmium would take a relative path that starts with "http:" for a URL.
    file = osmium.io.File(str(path.absolute()), file_format)

    allowance = limits.item_allowance(path)
    with TemporaryFile() as scratch:
        nodes, versions, collector = _NodeIndex(file, scratch), _WayVersions(allowance), _WayCollector(box, allowance)
        drivable = osmium.filter.TagFilter(*(("highway", name) for name in osm_tags.DRIVABLE_CLASSES))
        restricting = osmium.filter.KeyFilter(*osm_tags.RESTRICTION_KEYS)
        drivable.enable_for(osmium.osm.WAY)
        restricting.enable_for(osmium.osm.RELATION)
        for item in _scan(file, osmium.osm.WAY | osmium.osm.RELATION, versions, drivable, restricting, nodes.locations):
            kind, add = ("way", collector.add) if item.is_way() else ("relation", collector.add_restriction)
            if not item.deleted and item.id not in deletions.deleted_ids[kind]:
                add(item)
        way_nodes = versions.keep_newest(path, collector, notify)
        nodes.fix_locations(way_nodes, deletions.deleted_ids["node"], deletions.invisible_node_ids)

    if collector.closed_count:
        notify(f"No route uses {counted(collector.closed_count, 'way')}: closed to cars, or driveways or car parks.")
    barriers_on_roads = np.intersect1d(list(nodes.conditional_tags), way_nodes.id).tolist()
    conditional_count = sum(collector.conditional_tags.values())
    conditional_count += sum(nodes.conditional_tags[node] for node in barriers_on_roads)
    osm_tags.report_ignored_rules(collector.count_restrictions(), conditional_count, notify)
    return collector.ways, way_nodes, nodes.barrier_ids


def _scan(file: osmium.io.File, kind: osmium.osm.osm_entity_bits, *handlers: Any) -> Iterator[Any]:
    """Yields the objects of a kind that pass all `handlers`. Osmium's own filters run in C++, and so are quick."""
    processor = osmium.FileProcessor(file, kind)
    for handler in handlers:
        processor.with_filter(handler)
    return iter(processor)


class _NodeIndex:
    """Where the nodes of a file lie, and which of them are barriers that stop cars."""

    def __init__(self, file: osmium.io.File, scratch: IO[bytes]) -> None:
        """Reads the nodes. Their locations take gigabytes for a large region, so they go in the file `scratch`."""
        self._file, self._scratch = file, scratch
        self._store = osmium.index.create_map(f"sparse_file_array,/dev/fd/{scratch.fileno()}")
        self.locations = osmium.NodeLocationsForWays(self._store)
        self.locations.ignore_errors()
        self.barrier_ids: set[int] = set()
        self.conditional_tags: dict[int, int] = {}  # Their count, by the id of each barrier that has any.
        for node in _scan(file, osmium.osm.NODE, self.locations, osmium.filter.KeyFilter("barrier")):
            tags = dict(node.tags)
            if osm_tags.stops_cars(tags):
                self.barrier_ids.add(node.id)
            if count := osm_tags.count_conditional_tags(tags):
                self.conditional_tags[node.id] = count

    def fix_locations(self, nodes: _WayNodes, deleted_ids: set[int], invisible_ids: set[int]) -> None:
        """Corrects the locations that osmium's store gets wrong. If there are any, this takes another slow pass.

        The store drops the negative ids that editors give to new nodes, and knows nothing of versions or deletions.
        """
        doubtful_ids = [*self._repeated_ids(), *deleted_ids, *invisible_ids]
        doubtful = np.flatnonzero((nodes.id < 0) | np.isin(nodes.id, doubtful_ids))
        if len(doubtful):
            ids = nodes.id[doubtful].tolist()
            locations = self._read_newest(set(ids) - deleted_ids)
            lon_lat = [locations.get(node_id, (math.nan, math.nan)) for node_id in ids]
            nodes.lon[doubtful], nodes.lat[doubtful] = np.transpose(lon_lat)

    def _repeated_ids(self) -> Iterator[int]:
        """Yields the ids that are in the store more than once.

        Osmium sorts the store by id when it first looks up a way's nodes. The unused end of its file has the id 0.
        """
        self._scratch.seek(0)
        ids = np.empty(0, dtype=np.int64)
        while entries := self._scratch.read(_ENTRIES_PER_READ * _STORE_ENTRY.itemsize):
            ids = np.r_[ids[-1:], np.frombuffer(entries, _STORE_ENTRY)["id"]]
            yield from np.unique(ids[1:][(ids[1:] == ids[:-1]) & (ids[1:] != 0)]).tolist()

    def _read_newest(self, ids: set[int]) -> dict[int, tuple[float, float]]:
        """Returns the location of each node's newest version, or NaN if that is deleted. Updates `barrier_ids` too."""
        versions: dict[int, int] = {}
        locations = {}
        for node in _scan(self._file, osmium.osm.NODE):
            if node.id not in ids or node.version < versions.get(node.id, 0):
                continue
            # Overpass repeats a node without its tags, so only a newer version takes a barrier away.
            if node.version > versions.get(node.id, -1):
                self.barrier_ids.discard(node.id)
            if "barrier" in node.tags and osm_tags.stops_cars(node.tags):
                self.barrier_ids.add(node.id)
            versions[node.id] = node.version
            exists = node.location.valid() and not node.deleted
            locations[node.id] = (node.lon, node.lat) if exists else (math.nan, math.nan)
        return locations


class _WayCollector:
    """Collects the open and the private ways that reach into the box, and the turn restrictions among them."""

    def __init__(self, box: Box | None, allowance: Allowance) -> None:
        self.ways: list[RoadRow] = []  # Whole ways. One that is one-way runs in the order of its nodes.
        self.versions: list[int] = []  # Of each of `ways`.
        self.closed_count = 0
        self.conditional_tags: dict[int, int] = {}  # Their count, by the id of each way that has any.
        self._restricted_ways: dict[int, list[int]] = {}  # The `from` and `to` ways of each turn restriction.
        self._box, self._allowance = box, allowance
        self._node_rows = array("q")  # Four numbers for each node of a way: the way's position, the node's id, x and y.
        self._wkb = osmium.geom.WKBFactory()

    def add(self, way: osmium.osm.Way) -> None:
        self._allowance.spend(len(way.nodes))
        if self._box is not None and self._lies_outside(way, self._box):
            return
        tags = dict(way.tags)
        forward, backward = osm_tags.open_directions(tags)
        closed = not (forward or backward)
        self.closed_count += closed
        if count := osm_tags.count_conditional_tags(tags):
            self.conditional_tags[way.id] = count
        if closed and not (osm_tags.is_road(tags) and osm_tags.is_private(tags)):
            return
        is_reversed = backward and not forward
        along, against = reversed(osm_tags.SIDES) if is_reversed else osm_tags.SIDES
        for node in reversed(way.nodes) if is_reversed else way.nodes:
            location = node.location
            self._node_rows.extend((len(self.ways), node.ref, location.x, location.y))
        self.versions.append(way.version)
        self.ways.append(
            RoadRow(
                id=way.id,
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
        if osm_tags.restricts_cars(relation.tags):
            ends = (member for member in relation.members if member.type == "w" and member.role in ("from", "to"))
            self._restricted_ways[relation.id] = [member.ref for member in ends]

    def count_restrictions(self) -> int:
        """Counts the turn restrictions between open ways. No route turns into any other way."""
        open_ids = {way.id for way in self.ways if not way.private}
        return sum(bool(way_ids) and open_ids.issuperset(way_ids) for way_ids in self._restricted_ways.values())

    def nodes(self) -> _WayNodes:
        way_position, node_id, x, y = np.frombuffer(self._node_rows, dtype=np.int64).reshape(-1, 4).T
        return _WayNodes(way_position, node_id, x / _UNITS_PER_DEGREE, y / _UNITS_PER_DEGREE)

    def _lies_outside(self, way: osmium.osm.Way, box: Box) -> bool:
        """Whether a way is certainly outside the box. Osmium gives a whole line faster than its nodes one by one."""
        try:
            line = self._wkb.create_linestring(way.nodes)
        except (osmium.InvalidLocationError, RuntimeError):
            return False
        degrees = array("d", bytes.fromhex(line[_WKB_HEADER_HEX_DIGITS:]))
        lon, lat = degrees[::2], degrees[1::2]
        return max(lon) < box.west or min(lon) > box.east or max(lat) < box.south or min(lat) > box.north


class _WayVersions:
    """Chooses among the copies of a way, which history files and merged extracts hold.

    As an osmium handler it must come before the filters, since the newest version of a road may not be a road.
    """

    def __init__(self, allowance: Allowance) -> None:
        self._allowance = allowance
        self._ids, self._versions = array("q"), array("q")

    def way(self, way: osmium.osm.Way) -> None:
        self._allowance.spend(1)
        self._ids.append(way.id)
        self._versions.append(way.version)

    def keep_newest(self, path: Path, collected: _WayCollector, notify: Notify) -> _WayNodes:
        """Returns the ways' nodes without those of older versions and of duplicates, so that those yield no road."""
        ways, nodes, newest = collected.ways, collected.nodes(), self._newest_of_repeated()
        starts = np.searchsorted(nodes.way, np.arange(len(ways) + 1))
        copies: dict[int, str] = {}
        dropped, older_count = [], 0
        for position, way in enumerate(ways):
            if way.id not in newest:
                continue
            if collected.versions[position] < newest[way.id]:
                older_count += 1
                dropped.append(position)
                continue
            # Copies are compared as text, in which one NaN equals another.
            content = repr((way, nodes.id[starts[position] : starts[position + 1]].tolist()))
            if way.id in copies:
                dropped.append(position)
            if copies.setdefault(way.id, content) != content:
                raise UroadError(
                    f"{path} has two different ways with the id {way.id}, and no version says which is newer. "
                    "Remove one, or download the map again as a single extract."
                )
        if older_count:
            notify(f"Left out {counted(older_count, 'way')} of which the file has a newer version.")
        kept = ~np.isin(nodes.way, dropped)
        return _WayNodes._make(column[kept] for column in nodes) if dropped else nodes

    def _newest_of_repeated(self) -> dict[int, int]:
        """Returns the newest version of each way that occurs more than once, by id."""
        ids, versions = np.frombuffer(self._ids, np.int64), np.frombuffer(self._versions, np.int64)
        in_order = np.lexsort((versions, ids))
        later_copies = in_order[1:][np.diff(ids[in_order]) == 0]
        return dict(zip(ids[later_copies].tolist(), versions[later_copies].tolist(), strict=True))


# --- Splitting ways into roads ---


def _split_ways(ways: list[RoadRow], nodes: _WayNodes, usable: NDArray[np.bool_], barrier_ids: set[int]) -> RoadGraph:
    """Returns a graph whose roads end where ways meet, at barriers, and on both sides of each unusable node."""
    repeated = np.zeros(len(usable), dtype=np.bool_)
    repeated[1:] = (nodes.id[1:] == nodes.id[:-1]) & (nodes.way[1:] == nodes.way[:-1])
    nodes, usable = _WayNodes._make(column[~repeated] for column in nodes), usable[~repeated]

    at_barrier = np.isin(nodes.id, list(barrier_ids))
    first, last = _road_ends(nodes, usable, at_barrier)
    ends = np.concatenate([first, last])
    junctions, (source, target) = junctions_at_ends(Junctions(nodes.id[ends], nodes.lon[ends], nodes.lat[ends]))
    roads = take(roads_from_rows(ways, geometry=np.array(None)), nodes.way[first])
    roads = replace(roads, source=source, target=target, geometry=_lines(nodes, first, last))
    return close_barriers(RoadGraph(junctions, roads, osm_tags.ATTRIBUTION), np.isin(junctions.id, list(barrier_ids)))


def _road_ends(
    nodes: _WayNodes, usable: NDArray[np.bool_], at_barrier: NDArray[np.bool_]
) -> tuple[NDArray[np.int64], NDArray[np.int64]]:
    """Returns the positions in `nodes` of each road's first node, and of its last."""
    has_next, has_previous = np.zeros((2, len(usable)), dtype=np.bool_)
    has_next[:-1] = has_previous[1:] = usable[:-1] & usable[1:] & (nodes.way[:-1] == nodes.way[1:])
    _, node, visit_count = np.unique(nodes.id, return_inverse=True, return_counts=True)
    is_end = (visit_count[node] > 1) | at_barrier | ~has_next | ~has_previous
    return np.flatnonzero(is_end & has_next), np.flatnonzero(is_end & has_previous)


def _lines(nodes: _WayNodes, first: NDArray[np.int64], last: NDArray[np.int64]) -> NDArray[np.object_]:
    point_count = last - first + 1
    road = np.repeat(np.arange(len(first)), point_count)
    step = np.arange(len(road)) - (np.cumsum(point_count) - point_count)[road]
    point = first[road] + step
    lines = np.empty(len(first), dtype=np.object_)
    shapely.linestrings(nodes.lon[point], nodes.lat[point], indices=road, out=lines)
    return lines
