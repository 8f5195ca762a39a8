"""The staff list, and the requests that were planned from it."""

import sqlalchemy as sa
from sqlalchemy import BigInteger, Boolean, Date, Double, Integer, Numeric, Text, Time
from sqlalchemy.dialects.postgresql import ARRAY

from uroad_db.database.tables.columns import counter, required, table

commuter = table(
    "commuter",
    counter("commuter_key"),
    required("person_id", Text, unique=True),
    *(required(name, Double) for name in ("home_lon", "home_lat", "work_lon", "work_lat")),
    required("work_starts", Time),
    required("work_ends", Time),
    required("role", Text),
    required("weekdays", ARRAY(Integer)),  # From 1 for Monday.
    required("seats", Integer),
    required("max_detour_minutes", Numeric),
    required("flexible_minutes", Numeric),
    sa.Column("max_price", Numeric),  # Null for twice each trip's lowest.
    sa.Column("community", Text),
)

day_off = table(
    "day_off",
    sa.Column("commuter_key", sa.ForeignKey("commuter.commuter_key", ondelete="CASCADE"), primary_key=True),
    sa.Column("day", Date, primary_key=True),
)

planned_request = table(
    "planned_request",
    sa.Column("request_key", BigInteger, primary_key=True, autoincrement=False),
    required("day", Date),
    # The list cancelled it, not its person. So planning may open it again.
    required("withdrawn", Boolean, server_default="false"),
    sa.Index("planned_for_day", "day"),
)
