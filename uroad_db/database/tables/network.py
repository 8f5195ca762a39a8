"""Road networks, and the graphs, index and landmarks that the routers read."""

from typing import Any

import sqlalchemy as sa
from sqlalchemy import BigInteger, Boolean, Double, Integer, LargeBinary, Text

from uroad_db.database.tables.columns import NOW, Moment, counter, required, shape, table

# A replaced network keeps its row, and those of its roads that stored routes use.
network = table(
    "network",
    counter("network_id", Integer),
    required("source", Text),
    sa.Column("attribution", Text),
    required("timezone", Text),
    required("junctions", Integer),
    required("roads", Integer),
    required("oneway_roads", Integer),
    required("junctions_left_out", Integer),
    required("roads_left_out", Integer),
    required("nodes", Integer),
    required("first_road_key", Integer),
    required("last_road_key", Integer),
    required("length_cm", BigInteger),
    required("extent", shape("POLYGON", 4326)),
    required("loaded_at", Moment, server_default=NOW),
    sa.Column("replaced_at", Moment),
    sa.Index("network_current", "replaced_at", unique=True, postgresql_nulls_not_distinct=True),
)

# The current network's junctions and the cuts in its long roads, numbered from 0 in spatial order.
node = table(
    "node",
    sa.Column("node_key", Integer, primary_key=True, autoincrement=False),
    required("pocket", Integer),
    required("lon", Double),
    required("lat", Double),
    required("plane_x_cm", Double),
    required("plane_y_cm", Double),
    required("takes_stops", Boolean),
    sa.Index("node_stop", "lon", "lat", "node_key", postgresql_where="takes_stops"),
)

# A stretch of road between two nodes, with what snapping and drawing need.
road = table(
    "road",
    sa.Column("road_key", Integer, primary_key=True, autoincrement=False),
    required("road_id", BigInteger),
    required("source", Integer),
    required("target", Integer),
    required("length_cm", Integer),
    required("oneway", Boolean),
    sa.Column("highway", Text),
    sa.Column("name", Text),
    sa.Column("maxspeed_kmh", Double),
    required("line", shape("LINESTRING", 4326)),
    sa.Column("stop_line", shape("LINESTRING", 3395)),  # Null unless points may snap to this road now.
    sa.Column("speed_kmh", Double),  # The source's own, if it gives one.
    required("rough", Boolean, server_default="false"),  # A loose or very bad surface.
    sa.Index("road_stop_line", "stop_line", postgresql_using="gist"),
)

# The current network's private roads, and those behind a gate. A point beside one snaps to an exit: the node at
# which the way out from an end of the road joins the main network.
private_road = table(
    "private_road",
    sa.Column("private_road_key", Integer, primary_key=True, autoincrement=False),
    required("source_exit", Integer),
    required("target_exit", Integer),
    required("source_share", Double),  # The fraction of the line, from its start, that takes source_exit.
    required("line", shape("LINESTRING", 3395)),
    sa.Index("private_road_line", "line", postgresql_using="gist"),
)


def _edge_columns() -> list[sa.Column[Any]]:
    """Returns the columns that edge and core_edge share. A cost of -1 closes that direction."""
    return [
        *(required(name, Integer) for name in ("source", "target", "forward_cost", "backward_cost")),
        *(required(f"{end}_{axis}_cm", Double) for end in ("source", "target") for axis in "xy"),
        required("metric_id", Integer, server_default="0"),
    ]


# The current network's graph on each metric. pgRouting reads it at every call, so the rows are kept narrow.
# uroad_db/routing/core.py explains the core, its pockets and their gates.
edge = table(
    "edge",
    *_edge_columns(),
    required("road_key", Integer),
    required("pocket", Integer),
    sa.Index("edge_of_pocket", "metric_id", "pocket"),
)
core_edge = table(
    "core_edge", *_edge_columns(), sa.Index("core_edge_by_place", "metric_id", "source_x_cm", "source_y_cm")
)
gate = table(
    "gate",
    *(required(name, Integer) for name in ("node_key", "gate_node", "to_gate_cost", "from_gate_cost")),
    required("metric_id", Integer, server_default="0"),
    sa.Index("gate_of_node", "metric_id", "node_key"),
)

# Little-endian 32-bit arrays from which the contraction hierarchy is rebuilt in a fraction of a second.
distance_index = table(
    "distance_index",
    sa.Column("network_id", sa.ForeignKey("network.network_id"), primary_key=True, autoincrement=False),
    required("node_order", LargeBinary),
    required("arc_tails", LargeBinary),
    required("arc_heads", LargeBinary),
    required("arc_lengths_cm", LargeBinary),
    required("arc_roads", LargeBinary),
)

# Each node's distances to 16 landmarks: see uroad_db/routing/landmarks.py. They are stored uncompressed, so that SQL
# can read those of a single node.
landmarks = table(
    "landmarks",
    sa.Column("network_id", sa.ForeignKey("network.network_id"), primary_key=True, autoincrement=False),
    required("unit_cm", Integer),
    required("distances", LargeBinary),
    required("since", Moment, server_default=NOW),  # Runs that started earlier went without them.
)
