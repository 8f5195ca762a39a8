"""Drivers' and riders' requests."""

import sqlalchemy as sa
from sqlalchemy import BigInteger, Boolean, Integer, Numeric, Text
from sqlalchemy.dialects.postgresql import ARRAY

from uroad_db.database.tables.columns import NOW, Moment, counter, microseconds, required, shape, table

_SPAN = "tstzrange(starts_at, ends_at, '[]')"

# A row is one version of a driver's or a rider's request. What its owner gave never changes, so runs can refer to
# it; a change adds a version. starts_at and ends_at are a driver's departure and latest arrival, or a rider's pickup
# window. sql/schema/50_requests.sql lists the columns that the owner gives.
request = table(
    "request",
    counter("version_key"),
    required("request_key", BigInteger),  # The key of the first version.
    required("starts_us", BigInteger, microseconds("starts_at")),
    required("ends_us", BigInteger, microseconds("ends_at")),
    required(
        "tie_break",
        BigInteger,
        sa.Computed("('x' || left(md5(request_id), 16))::bit(64)::bigint", persisted=True),
    ),
    required("starts_at", Moment),
    required("ends_at", Moment),
    required("network_id", Integer),
    sa.Column("trip_cm", Integer),  # Null until measured.
    sa.Column("origin_node", Integer),  # Null when the request no longer fits the network, or is erased.
    sa.Column("destination_node", Integer),
    sa.Column("origin_plane", shape("POINT", -1)),
    sa.Column("destination_plane", shape("POINT", -1)),
    required("kind", Text),
    required("state", Text, server_default="open"),
    sa.Column("person_id", Text),
    required("request_id", Text),
    sa.Column("max_price", Numeric),
    sa.Column("origin", shape("POINT", 4326)),  # Null once erased.
    sa.Column("destination", shape("POINT", 4326)),
    sa.Column("origin_offset_cm", Integer),
    sa.Column("destination_offset_cm", Integer),
    required("submitted_at", Moment, server_default=NOW),
    sa.Column("replaced_at", Moment),
    sa.Column("departs_by", Moment),
    sa.Column("max_detour_minutes", Numeric),
    sa.Column("seats", Integer),
    sa.Column("dropoff_by", Moment),
    sa.Column("round_trip_id", Text),
    sa.Column("community", Text),
    sa.Column("trip_ms", ARRAY(Integer)),  # The subscript is the metric_id on which it was measured.
    sa.Column("road_gap_cm", Integer),  # How far the worse of its two points is from the road it was snapped to.
    sa.Column("cancelled_at", Moment),
    sa.Column("erased_at", Moment),
    # False for the outcome `not_needed`. It is set only where an erasure has rounded the times that decide this.
    sa.Column("was_needed", Boolean),
    sa.CheckConstraint("kind IN ('driver', 'rider')", "request_kind"),
    sa.CheckConstraint("state IN ('open', 'matched', 'cancelled')", "request_state"),
    sa.Index("request_id", "request_id", "kind", "replaced_at", unique=True, postgresql_nulls_not_distinct=True),
    sa.Index("request_key", "request_key"),
    sa.Index("request_flexible", "departs_by", postgresql_where="departs_by IS NOT NULL"),
    sa.Index("request_cancelled", "cancelled_at", postgresql_where="cancelled_at IS NOT NULL"),
    sa.Index("request_start", "starts_at"),
    sa.Index("request_person", "person_id", postgresql_where="person_id IS NOT NULL"),
    # ST_Envelope leaves a point as it is. With the bare columns indexed, PostGIS would tell any login their extent.
    sa.Index(
        "driver_reach",
        *map(sa.text, (_SPAN, "ST_Envelope(origin_plane)", "ST_Envelope(destination_plane)")),
        postgresql_using="gist",
        postgresql_where="kind = 'driver'",
    ),
    sa.Index("rider_reach", sa.text(_SPAN), postgresql_using="gist", postgresql_where="kind = 'rider'"),
)
