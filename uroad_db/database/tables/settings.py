"""The installation, its settings, speeds and traffic, and the terms that a run copies from them.

sql/schema/20_traffic.sql and 21_time.sql explain the numbers.
"""

from typing import Any

import sqlalchemy as sa
from sqlalchemy import BigInteger, Boolean, Integer, Numeric, Text
from sqlalchemy.dialects.postgresql import ARRAY

from uroad_db.database.tables.columns import counter, required, table

# One row: what the last upgrade installed from sql/schema.
installation = table(
    "installation",
    required("sql_digest", Text),
    required("routines", ARRAY(Text)),
    required("views", ARRAY(Text)),
)

# Only the settings that differ from their defaults.
setting = table("setting", sa.Column("name", Text, primary_key=True), required("value", Numeric))

imported_speed = table(
    "imported_speed",
    counter("speed_key"),
    sa.Column("highway", Text, unique=True),
    sa.Column("road_id", BigInteger, unique=True),
    required("speed_kmh", Numeric),
    sa.CheckConstraint("(highway IS NULL) <> (road_id IS NULL)", "speed_of_class_or_road"),
)

# A network's roads, timed at one set of speeds. Its graph is in edge, core_edge and gate. Metric 0 is the roads'
# lengths, and has no row here. Speeds are metres an hour.
metric = table(
    "metric",
    counter("metric_id", Integer),
    required("network_id", sa.ForeignKey("network.network_id")),
    required("top_speed", BigInteger),
    required("low_speed", BigInteger),
    required("is_current", Boolean, server_default="true"),
    required("has_graph", Boolean, server_default="true"),
    sa.Index("metric_current", "network_id", unique=True, postgresql_where="is_current"),
)


def _traffic_columns(*, nullable: bool) -> list[sa.Column[Any]]:
    """Returns the traffic's arrays. The migration keeps them in their row, uncompressed, as they are read often."""
    kinds = {"week": Integer, "era_starts_us": BigInteger, "era_offsets_s": Integer, "era_shifts": BigInteger}
    return [sa.Column(name, ARRAY(kind), nullable=nullable) for name, kind in kinds.items()]


# One row, or none if every hour is at 100.
traffic = table("traffic", required("percents", ARRAY(Integer)), *_traffic_columns(nullable=False))

# What a run's answers depend on, besides its requests and roads. A row never changes, and holds its own copy of
# the traffic. The numbers that the rules read most come first, where they are quickest to reach.
terms = table(
    "terms",
    *(required(name, BigInteger) for name in ("ticks_per_progress", "ticks_per_time", "ticks_per_clear_us")),
    required("stop_ticks", BigInteger),
    required("top_speed", BigInteger),  # Of the fastest road, when clear.
    required("fastest_speed", BigInteger),  # Of the fastest road in the fastest hour.
    required("slowest_speed", BigInteger),
    required("widening_us", BigInteger),  # A what-if's change to every request, as are price_percent and seats.
    required("metric_id", Integer),
    sa.Column("terms_id", Text, primary_key=True),  # A digest of the rest.
    required("travel_times", Text),
    *(required(name, Numeric) for name in ("speed_kmh", "rate_per_km", "stop_seconds", "max_extra_minutes")),
    required("price_percent", Numeric),
    sa.Column("seats", Integer),
    *_traffic_columns(nullable=True),
)
