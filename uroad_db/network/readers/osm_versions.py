"""Chooses among the copies of a way, which history files and merged extracts hold."""

from array import array
from collections.abc import Callable
from pathlib import Path

import numpy as np
import osmium

from uroad_db.errors import UroadError
from uroad_db.feedback import counted
from uroad_db.network.readers.limits import ItemAllowance
from uroad_db.network.readers.osm_ways import Way, WayNodes


class Versions:
    """An osmium handler. It must see every way, since the newest version of a road may be no road."""

    def __init__(self, allowance: ItemAllowance) -> None:
        self._allowance = allowance
        self._ids, self._versions = array("q"), array("q")

    def way(self, way: osmium.osm.Way) -> None:
        self._allowance.spend(1)
        self._ids.append(way.id)
        self._versions.append(way.version)

    def keep_newest(self, path: Path, ways: list[Way], nodes: WayNodes, notify: Callable[[str], None]) -> WayNodes:
        """The nodes without those of older versions and of second copies, so that such ways give no road."""
        newest = self._newest_of_repeated()
        starts = np.searchsorted(nodes.way, np.arange(len(ways) + 1))
        copies: dict[int, str] = {}
        dropped, older_count = [], 0
        for position, way in enumerate(ways):
            if way.id not in newest:
                continue
            if way.version < newest[way.id]:
                older_count += 1
                dropped.append(position)
                continue
            # As text, in which one NaN equals another.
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
        return WayNodes._make(column[kept] for column in nodes) if dropped else nodes

    def _newest_of_repeated(self) -> dict[int, int]:
        ids, versions = np.frombuffer(self._ids, np.int64), np.frombuffer(self._versions, np.int64)
        in_order = np.lexsort((versions, ids))
        later_copies = in_order[1:][np.diff(ids[in_order]) == 0]
        return dict(zip(ids[later_copies].tolist(), versions[later_copies].tolist(), strict=True))
