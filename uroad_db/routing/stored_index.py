"""Builds the distance index, stores it beside its network, and loads it on machines that can run it.

The index needs the library routingkit-cch, whose x86-64 wheels kill the process with "Illegal instruction" on an older
processor. So nothing imports that library before `why_index_cannot_run` has found no obstacle.
"""

import importlib
import importlib.util
import platform
from typing import TYPE_CHECKING
from weakref import WeakKeyDictionary, WeakSet

import numpy as np

from uroad_db.database.arrays import unpack
from uroad_db.database.session import Database, Record
from uroad_db.database.statements import statement
from uroad_db.feedback import duration
from uroad_db.routing.graph import directed_arcs

if TYPE_CHECKING:
    from uroad_db.routing.index import IndexRouter

_ARRAYS = ("node_order", "arc_tails", "arc_heads", "arc_lengths_cm", "arc_roads")  # As IndexRouter takes them.
_STORED = "<i4"
_ORDERING_S_PER_NODE = 5.5e-5  # As measured on Los Angeles.
_in_memory: WeakKeyDictionary[Database, tuple[Record, "IndexRouter"]] = WeakKeyDictionary()
_told_of_obstacle: WeakSet[Database] = WeakSet()

_PACKAGE = "routingkit_cch"
_INSTALL = "Install it with `pip install routingkit-cch`; on Linux its wheels need glibc 2.34 or later."


def build_index(database: Database) -> bool:
    """Builds and stores the index. Returns False, and builds nothing, if this machine cannot run it."""
    with database.holding_network() as network:
        if not _can_run(database):
            return False
        import routingkit_cch as cch

        database.feedback.step(
            f"Building the index, which will take about {duration(network['nodes'] * _ORDERING_S_PER_NODE)}."
        )
        [(lon, lat, *packed)] = database.connection.execute(statement("routing.network_arrays"), binary=True)
        road_key, source, target, length_cm, oneway = (unpack(column, ">i4") for column in packed)
        tails, heads, road = directed_arcs(source, target, oneway == 1)
        signed_keys = np.where(np.arange(len(road)) < len(source), road_key[road], -road_key[road])
        latitudes, longitudes = unpack(lat, ">f8").tolist(), unpack(lon, ">f8").tolist()
        order = cch.compute_order_inertial(network["nodes"], tails.tolist(), heads.tolist(), latitudes, longitudes)
        arrays = zip(_ARRAYS, (order, tails, heads, length_cm[road], signed_keys), strict=True)
        packed_arrays = {name: np.asarray(values).astype(_STORED).tobytes() for name, values in arrays}
        database.execute(statement("routing.store_index"), {"network_id": network["network_id"], **packed_arrays})
    return True


def load_index(database: Database, network: Record) -> "IndexRouter | None":
    """Returns a router on the index of the network that the caller holds, or None if there is no usable index.

    The router is cached until the network is replaced.
    """
    if database in _in_memory and _in_memory[database][0] == network:
        return _in_memory[database][1]
    _in_memory.pop(database, None)
    query = f"SELECT {', '.join(_ARRAYS)} FROM distance_index WHERE network_id = %s"
    stored = database.connection.execute(query, [network["network_id"]], binary=True).fetchone()
    if stored is None or not _can_run(database):
        return None
    from uroad_db.routing.index import IndexRouter

    _in_memory[database] = network, IndexRouter(*(np.frombuffer(packed, _STORED) for packed in stored))
    return _in_memory[database][1]


def why_index_cannot_run() -> str | None:
    """Returns why this machine cannot run the index, in whole sentences, or None if it can."""
    if importlib.util.find_spec(_PACKAGE) is None:
        return f"The distance index needs the package routingkit-cch, which is not installed. {_INSTALL}"
    if platform.machine().lower() in ("x86_64", "amd64") and not _has_avx2():
        return "The distance index needs a processor with AVX2, which this one lacks."
    try:
        importlib.import_module(_PACKAGE)
    except (ImportError, OSError) as error:
        return f"The distance index needs the package routingkit-cch, which does not load: {error}. {_INSTALL}"
    return None


def _can_run(database: Database) -> bool:
    """Returns whether the index can run. If not, it tells the user why, but only once: `watch` asks every round."""
    obstacle = why_index_cannot_run()
    if obstacle and database not in _told_of_obstacle:
        _told_of_obstacle.add(database)
        database.feedback.notify(f"{obstacle} Using pgRouting instead, which gives the same answers more slowly.")
    return not obstacle


def _has_avx2() -> bool:
    """Asks NumPy, which asks the processor itself. Under an emulator, /proc/cpuinfo describes the host instead."""
    features = importlib.import_module("numpy._core._multiarray_umath").__cpu_features__
    return bool(features["AVX2"])
