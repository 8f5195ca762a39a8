"""The private tables as they stand after the last migration. A test holds the two together.

Lengths are whole centimetres. "Plane" coordinates are centimetres on a map of the network drawn so that no
straight line is longer than the road between its ends.
"""

from typing import Any

import sqlalchemy as sa
from geoalchemy2 import Geometry
from sqlalchemy import BigInteger, Boolean, Double, Integer, LargeBinary, Numeric, Text
from sqlalchemy.dialects.postgresql import ARRAY, INT8MULTIRANGE, TIMESTAMP

metadata = sa.MetaData(schema="uroad_private")
Moment = TIMESTAMP(timezone=True)
_NOW = sa.text("clock_timestamp()")


def _required(name: str, *details: Any, **options: Any) -> sa.Column[Any]:
    return sa.Column(name, *details, nullable=False, **options)


def _counter(name: str, kind: type[Integer] = BigInteger) -> sa.Column[Any]:
    return sa.Column(name, kind, sa.Identity(), primary_key=True)


def _shape(kind: str, srid: int) -> Geometry:
    return Geometry(kind, srid=srid, spatial_index=False)


def _microseconds(moment: str) -> sa.Computed:
    return sa.Computed(f"(extract(epoch FROM {moment} - '1970-01-01 00:00Z') * 1000000)::bigint", persisted=True)


# One row: what the last upgrade installed from sql/schema.
installation = sa.Table(
    "installation",
    metadata,
    _required("sql_digest", Text),
    _required("routines", ARRAY(Text)),
    _required("views", ARRAY(Text)),
)

# Only the settings that differ from their defaults.
setting = sa.Table(
    "setting",
    metadata,
    sa.Column("name", Text, primary_key=True),
    _required("value", Numeric),
)

# A replaced network keeps its row, and those of its roads that stored routes use.
network = sa.Table(
    "network",
    metadata,
    _counter("network_id", Integer),
    _required("source", Text),
    sa.Column("attribution", Text),
    _required("timezone", Text),
    _required("junctions", Integer),
    _required("roads", Integer),
    _required("oneway_roads", Integer),
    _required("junctions_left_out", Integer),
    _required("roads_left_out", Integer),
    _required("nodes", Integer),
    _required("first_road_key", Integer),
    _required("last_road_key", Integer),
    _required("length_cm", BigInteger),
    _required("extent", _shape("POLYGON", 4326)),
    _required("loaded_at", Moment, server_default=_NOW),
    sa.Column("replaced_at", Moment),
    sa.Index("network_current", "replaced_at", unique=True, postgresql_nulls_not_distinct=True),
)

# The current network's junctions and the cuts in its long roads, numbered from 0 in spatial order.
node = sa.Table(
    "node",
    metadata,
    sa.Column("node_key", Integer, primary_key=True, autoincrement=False),
    _required("pocket", Integer),
    _required("lon", Double),
    _required("lat", Double),
    _required("plane_x_cm", Double),
    _required("plane_y_cm", Double),
    _required("takes_stops", Boolean),
    sa.Index("node_stop", "lon", "lat", "node_key", postgresql_where="takes_stops"),
)


def _edge_columns() -> list[sa.Column[Any]]:
    """A length of -1 closes that direction."""
    return [
        *(_required(name, Integer) for name in ("source", "target", "forward_cm", "backward_cm")),
        *(_required(f"{end}_{axis}_cm", Double) for end in ("source", "target") for axis in "xy"),
    ]


# What pgRouting reads of the current network at every call, so it is kept narrow.
# uroad_db/routing/core.py explains the core, its pockets and their gates.
edge = sa.Table("edge", metadata, *_edge_columns(), _required("road_key", Integer), _required("pocket", Integer))
core_edge = sa.Table("core_edge", metadata, *_edge_columns())
gate = sa.Table(
    "gate",
    metadata,
    *(_required(name, Integer) for name in ("node_key", "gate_node", "to_gate_cm", "from_gate_cm")),
    sa.Index("gate_of_node", "node_key"),
)

# The same stretches of road, with what placing and drawing need.
road = sa.Table(
    "road",
    metadata,
    sa.Column("road_key", Integer, primary_key=True, autoincrement=False),
    _required("road_id", BigInteger),
    _required("source", Integer),
    _required("target", Integer),
    _required("length_cm", Integer),
    _required("oneway", Boolean),
    sa.Column("highway", Text),
    sa.Column("name", Text),
    sa.Column("maxspeed_kmh", Double),
    _required("line", _shape("LINESTRING", 4326)),
    sa.Column("stop_line", _shape("LINESTRING", 3395)),  # Only where points may be placed today.
    sa.Index("road_stop_line", "stop_line", postgresql_using="gist"),
)

# Little-endian 32-bit arrays from which the contraction hierarchy is rebuilt in a fraction of a second.
distance_index = sa.Table(
    "distance_index",
    metadata,
    sa.Column("network_id", sa.ForeignKey("network.network_id"), primary_key=True, autoincrement=False),
    _required("node_order", LargeBinary),
    _required("arc_tails", LargeBinary),
    _required("arc_heads", LargeBinary),
    _required("arc_lengths_cm", LargeBinary),
    _required("arc_roads", LargeBinary),
)

# A row is one version of a driver's or a rider's request. Its terms and places never change, so runs can
# refer to it; a change adds a version. starts_at and ends_at are the departure and the latest arrival,
# or the pickup window.
request = sa.Table(
    "request",
    metadata,
    _counter("version_key"),
    _required("request_key", BigInteger),  # The key of the first version.
    _required("starts_us", BigInteger, _microseconds("starts_at")),
    _required("ends_us", BigInteger, _microseconds("ends_at")),
    _required(
        "tie_break",
        BigInteger,
        sa.Computed("('x' || left(md5(request_id), 16))::bit(64)::bigint", persisted=True),
    ),
    _required("starts_at", Moment),
    _required("ends_at", Moment),
    _required("network_id", Integer),
    sa.Column("trip_cm", Integer),  # Null until measured.
    sa.Column("origin_node", Integer),  # Null when the request no longer fits the network, or is erased.
    sa.Column("destination_node", Integer),
    sa.Column("origin_plane", _shape("POINT", -1)),
    sa.Column("destination_plane", _shape("POINT", -1)),
    _required("kind", Text),
    _required("state", Text, server_default="open"),
    sa.Column("person_id", Text),
    _required("request_id", Text),
    sa.Column("max_price", Numeric),
    sa.Column("origin", _shape("POINT", 4326)),  # Null once erased.
    sa.Column("destination", _shape("POINT", 4326)),
    sa.Column("origin_offset_cm", Integer),
    sa.Column("destination_offset_cm", Integer),
    _required("submitted_at", Moment, server_default=_NOW),
    sa.Column("replaced_at", Moment),
    sa.CheckConstraint("kind IN ('driver', 'rider')", "request_kind"),
    sa.CheckConstraint("state IN ('open', 'matched', 'cancelled')", "request_state"),
    sa.Index("request_id", "request_id", "kind", "replaced_at", unique=True, postgresql_nulls_not_distinct=True),
    sa.Index("request_key", "request_key"),
    sa.Index("request_start", "starts_at"),
    sa.Index("request_person", "person_id", postgresql_where="person_id IS NOT NULL"),
    *(
        sa.Index(
            f"{kind}_reach",
            sa.text("tstzrange(starts_at, ends_at, '[]')"),
            "origin_plane",
            "destination_plane",
            postgresql_using="gist",
            postgresql_where=f"kind = '{kind}'",
        )
        for kind in ("driver", "rider")
    ),
)

# One row: every version that has taken part in a real run. It outlives purges.
served_pool = sa.Table("served_pool", metadata, _required("versions", INT8MULTIRANGE))

run = sa.Table(
    "run",
    metadata,
    _counter("run_id", Integer),
    _required("status", Text, server_default="running"),
    _required("dry_run", Boolean),
    _required("replay", Boolean),
    _required("as_of", Moment),
    _required("router", Text),
    _required("network_id", sa.ForeignKey("network.network_id")),
    _required("speed_kmh", Numeric),
    _required("rate_per_km", Numeric),
    _required("horizon_hours", Numeric),
    _required("riders", Integer),
    _required("drivers", Integer),
    sa.Column("driver_versions", INT8MULTIRANGE),  # The drivers who took part; null once purged.
    sa.Column("declined_matches", ARRAY(BigInteger)),  # The declines that bound this run.
    sa.Column("candidates", BigInteger),
    sa.Column("matched", Integer),
    sa.Column("total_detour_cm", BigInteger),
    sa.Column("total_price", Numeric),
    sa.Column("seconds", Double),
    sa.Column("error", Text),
    _required("started_at", Moment, server_default=_NOW),
    sa.Column("finished_at", Moment),
    sa.Column("purged_at", Moment),
    sa.CheckConstraint("status IN ('running', 'done', 'failed')", "run_status"),
    sa.Index("run_unpurged", "started_at", postgresql_where="purged_at IS NULL"),
)

run_stage = sa.Table(
    "run_stage",
    metadata,
    sa.Column("run_id", sa.ForeignKey("run.run_id"), primary_key=True),
    sa.Column("position", Integer, primary_key=True),
    _required("stage", Text),
    _required("pairs_in", BigInteger),
    _required("pairs_out", BigInteger),
    _required("seconds", Double),
)

# The three tables that a run fills in bulk have no foreign keys: checking each row would cost more than
# storing it, and runs and versions are never deleted.
run_rider = sa.Table(
    "run_rider",
    metadata,
    _counter("run_rider_key"),
    _required("run_id", Integer),
    _required("rider_version", BigInteger),
    _required("after_time", Integer),
    _required("after_euclid", Integer),
    _required("after_pickup", Integer),
    _required("candidates", Integer),
    sa.Column("block", Integer),
    sa.Column("least_detour_cm", BigInteger),
    sa.Column("driver_version", BigInteger),  # The chosen driver, or else the reason for none.
    sa.Column("reason", Text),
    sa.Index("run_rider_of_run", "run_id", "rider_version", unique=True),
    sa.Index("run_rider_of_rider", "rider_version", "run_id"),
    sa.Index("run_rider_of_driver", "driver_version", "run_id", postgresql_where="driver_version IS NOT NULL"),
)

run_block = sa.Table(
    "run_block",
    metadata,
    sa.Column("run_id", Integer, primary_key=True),
    sa.Column("block", Integer, primary_key=True),
    _required("riders", Integer),
    _required("drivers", Integer),
    _required("candidates", Integer),
    _required("matched", Integer),
)

# Both indexes lead with the run, so a new run appends to them however many are stored.
candidate = sa.Table(
    "candidate",
    metadata,
    _required("run_id", Integer),
    _required("position", Integer),
    _required("rider_version", BigInteger),
    _required("driver_version", BigInteger),
    _required("pickup_cm", Integer),
    _required("return_cm", Integer),
    sa.Index("candidate_of_rider", "run_id", "rider_version"),
    sa.Index("candidate_of_driver", "run_id", "driver_version"),
)

booking = sa.Table(
    "booking",
    metadata,
    _counter("match_id"),
    _required("run_id", sa.ForeignKey("run.run_id")),
    _required("rider_key", BigInteger),
    _required("driver_key", BigInteger),
    _required("rider_version", sa.ForeignKey("request.version_key")),
    _required("driver_version", sa.ForeignKey("request.version_key")),
    _required("pickup_cm", Integer),
    _required("return_cm", Integer),
    _required("status", Text, server_default="active"),
    _required("booked_at", Moment),
    sa.Column("ended_at", Moment),
    sa.Column("ended_by", Text),
    sa.CheckConstraint("status IN ('active', 'cancelled', 'declined')", "booking_status"),
    sa.CheckConstraint("(status = 'active') = (ended_at IS NULL)", "booking_end"),
    sa.Index("booking_of_run", "run_id"),
    sa.Index("booking_of_rider", "rider_version"),
    sa.Index("booking_of_driver", "driver_version"),
    sa.Index("one_booking_a_rider", "rider_key", unique=True, postgresql_where="status = 'active'"),
    sa.Index("one_booking_a_driver", "driver_key", unique=True, postgresql_where="status = 'active'"),
    sa.Index(
        "declined_pair_stays_apart",
        "rider_key",
        "driver_key",
        unique=True,
        postgresql_where="status <> 'cancelled'",
    ),
)

# Road keys in driving order; a negative one is driven from its target to its source.
route = sa.Table(
    "route",
    metadata,
    sa.Column("match_id", sa.ForeignKey("booking.match_id"), primary_key=True),
    _required("pickup_roads", ARRAY(Integer)),
    _required("rider_trip_roads", ARRAY(Integer)),
    _required("return_roads", ARRAY(Integer)),
    _required("driver_trip_roads", ARRAY(Integer)),
)
