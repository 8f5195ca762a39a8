"""Where the nodes of an OpenStreetMap file lie, and which of them stop a car."""

import math
from collections.abc import Iterator
from typing import IO, Any

import numpy as np
import osmium

from uroad_db.network.readers import osm_tags
from uroad_db.network.readers.osm_ways import WayNodes
from uroad_db.network.readers.unfollowed import count_conditional_tags

_STORE_ENTRY = np.dtype([("id", np.int64), ("location", np.int64)])
_ENTRIES_PER_READ = 2**20


def scan(file: osmium.io.File, kind: osmium.osm.osm_entity_bits, *handlers: Any) -> Iterator[Any]:
    """Osmium's own handlers run in C++, so what they filter out never reaches Python."""
    processor = osmium.FileProcessor(file, kind)
    for handler in handlers:
        processor.with_filter(handler)
    return iter(processor)


class Nodes:
    def __init__(self, file: osmium.io.File, scratch: IO[bytes]) -> None:
        """`scratch` is an empty temporary file, because a large region's nodes take gigabytes at 16 bytes each."""
        self._file, self._scratch = file, scratch
        self._store = osmium.index.create_map(f"sparse_file_array,/dev/fd/{scratch.fileno()}")
        self.locations = osmium.NodeLocationsForWays(self._store)
        self.locations.ignore_errors()
        self.barrier_ids: set[int] = set()
        self.conditional_tags: dict[int, int] = {}  # How many, for each barrier that has any.

    def read(self) -> None:
        for node in scan(self._file, osmium.osm.NODE, self.locations, osmium.filter.KeyFilter("barrier")):
            tags = dict(node.tags)
            if osm_tags.stops_cars(tags):
                self.barrier_ids.add(node.id)
            if count := count_conditional_tags(tags):
                self.conditional_tags[node.id] = count

    def correct(self, nodes: WayNodes, deleted_ids: set[int], invisible_ids: set[int]) -> None:
        """Mend the nodes that osmium's store gets wrong, which takes a slow pass if there are any.

        It drops those with the negative ids that editors give, and knows nothing of a node's versions.
        """
        doubtful_ids = [*self._repeated_ids(), *deleted_ids, *invisible_ids]
        doubtful = np.flatnonzero((nodes.id < 0) | np.isin(nodes.id, doubtful_ids))
        if len(doubtful):
            ids = nodes.id[doubtful].tolist()
            places = self._read_newest(set(ids) - deleted_ids)
            found = [places.get(node_id, (math.nan, math.nan)) for node_id in ids]
            nodes.lon[doubtful], nodes.lat[doubtful] = np.transpose(found)

    def _repeated_ids(self) -> Iterator[int]:
        """The store is sorted by id once it has served a way. Its unused end has the id 0."""
        self._scratch.seek(0)
        ids = np.empty(0, dtype=np.int64)
        while entries := self._scratch.read(_ENTRIES_PER_READ * _STORE_ENTRY.itemsize):
            ids = np.r_[ids[-1:], np.frombuffer(entries, _STORE_ENTRY)["id"]]
            yield from np.unique(ids[1:][(ids[1:] == ids[:-1]) & (ids[1:] != 0)]).tolist()

    def _read_newest(self, ids: set[int]) -> dict[int, tuple[float, float]]:
        versions: dict[int, int] = {}
        places = {}
        for node in scan(self._file, osmium.osm.NODE):
            if node.id not in ids or node.version < versions.get(node.id, 0):
                continue
            # Overpass repeats a node without its tags, so only a newer version takes a barrier away.
            if node.version > versions.get(node.id, -1):
                self.barrier_ids.discard(node.id)
            if "barrier" in node.tags and osm_tags.stops_cars(node.tags):
                self.barrier_ids.add(node.id)
            versions[node.id] = node.version
            exists = node.location.valid() and not node.deleted
            places[node.id] = (node.lon, node.lat) if exists else (math.nan, math.nan)
        return places
