"""What the routers read."""

from typing import Any

import sqlalchemy as sa
from sqlalchemy import Double, Integer, LargeBinary

from uroad_db.database.tables.columns import NOW, Moment, metadata, required


def _edge_columns() -> list[sa.Column[Any]]:
    """A cost of -1 closes that direction."""
    return [
        *(required(name, Integer) for name in ("source", "target", "forward_cost", "backward_cost")),
        *(required(f"{end}_{axis}_cm", Double) for end in ("source", "target") for axis in "xy"),
        required("metric_id", Integer, server_default="0"),
    ]


# What pgRouting reads of the current network at every call, so it is kept narrow.
# uroad_db/routing/core.py explains the core, its pockets and their gates.
edge = sa.Table(
    "edge",
    metadata,
    *_edge_columns(),
    required("road_key", Integer),
    required("pocket", Integer),
    sa.Index("edge_of_pocket", "metric_id", "pocket"),
)
core_edge = sa.Table(
    "core_edge", metadata, *_edge_columns(), sa.Index("core_edge_by_place", "metric_id", "source_x_cm", "source_y_cm")
)
gate = sa.Table(
    "gate",
    metadata,
    *(required(name, Integer) for name in ("node_key", "gate_node", "to_gate_cost", "from_gate_cost")),
    required("metric_id", Integer, server_default="0"),
    sa.Index("gate_of_node", "metric_id", "node_key"),
)

# Little-endian 32-bit arrays from which the contraction hierarchy is rebuilt in a fraction of a second.
distance_index = sa.Table(
    "distance_index",
    metadata,
    sa.Column("network_id", sa.ForeignKey("network.network_id"), primary_key=True, autoincrement=False),
    required("node_order", LargeBinary),
    required("arc_tails", LargeBinary),
    required("arc_heads", LargeBinary),
    required("arc_lengths_cm", LargeBinary),
    required("arc_roads", LargeBinary),
)

# See uroad_db/routing/landmarks.py. The distances are stored uncompressed, so SQL can read one node's alone.
landmarks = sa.Table(
    "landmarks",
    metadata,
    sa.Column("network_id", sa.ForeignKey("network.network_id"), primary_key=True, autoincrement=False),
    required("unit_cm", Integer),
    required("distances", LargeBinary),
    required("since", Moment, server_default=NOW),  # Runs that started earlier went without them.
)
