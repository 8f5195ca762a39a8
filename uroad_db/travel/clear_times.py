"""Works out each road's clear time from its speed, and stores these as the metric for `roads` travel times."""

import numpy as np

from uroad_db.database.arrays import unpack
from uroad_db.database.session import Database
from uroad_db.database.statements import statement
from uroad_db.errors import UroadError
from uroad_db.feedback import duration
from uroad_db.routing.core import exceeds_32_bits, find_core
from uroad_db.routing.graph import Edges, directed_arcs, store_edges

_TIMING_S_PER_NODE = 6e-5  # As measured on Los Angeles.
_NODES_THAT_TAKE_A_WHILE = 30_000
_MS_PER_HOUR, _CM_PER_M = 3_600_000, 100


def time_roads(database: Database) -> None:
    """Stores the metric for the current speeds, unless it is stored already. The caller holds the network."""
    connection = database.connection
    is_timed = "SELECT EXISTS (SELECT FROM metric JOIN current_network() USING (network_id) WHERE is_current)"
    if database.value(is_timed):
        return
    with connection.transaction():
        database.execute("LOCK metric IN SHARE ROW EXCLUSIVE MODE")  # Another process may be at the same work.
        if not database.value(is_timed):
            _store_metric(database)
            database.execute("ANALYZE edge, core_edge, gate")


def _store_metric(database: Database) -> None:
    connection = database.connection
    [(x_cm, y_cm, pockets)] = connection.execute(statement("travel.plane_and_pockets"), binary=True)
    plane_cm = np.column_stack([unpack(x_cm, ">f8"), unpack(y_cm, ">f8")])
    if len(plane_cm) > _NODES_THAT_TAKE_A_WHILE:
        wait = duration(len(plane_cm) * _TIMING_S_PER_NODE)
        database.feedback.step(f"Timing the roads at their speeds, which will take about {wait}.")
    [packed] = connection.execute(statement("travel.clear_times"), binary=True)
    road_key, source, target, oneway, length_cm, clear_ms = map(unpack, packed)

    tails, heads, stretch = directed_arcs(source, target, oneway == 1)
    if exceeds_32_bits(tails, heads, clear_ms[stretch]):
        raise UroadError("At these speeds a route on this network could take over three weeks. Raise the lowest ones.")
    core = find_core(len(plane_cm), tails, heads, clear_ms[stretch])
    # Pockets depend only on which nodes are joined, so every metric shares those that loading stored.
    assert np.array_equal(core.pocket, unpack(pockets, ">i4"))

    speeds = length_cm * (_MS_PER_HOUR / _CM_PER_M) / clear_ms
    metric = database.value(
        "INSERT INTO metric (network_id, top_speed, low_speed) SELECT network_id, %s, %s FROM current_network() "
        "RETURNING metric_id",
        [int(speeds.max()) + 1, max(1, int(speeds.min()) - 1)],
    )
    store_edges(connection, metric, Edges(road_key, source, target, oneway == 1, clear_ms), core, plane_cm)
