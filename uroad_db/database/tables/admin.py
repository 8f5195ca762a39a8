"""The installation and its settings."""

import sqlalchemy as sa
from sqlalchemy import Numeric, Text
from sqlalchemy.dialects.postgresql import ARRAY

from uroad_db.database.tables.columns import metadata, required

# One row: what the last upgrade installed from sql/schema.
installation = sa.Table(
    "installation",
    metadata,
    required("sql_digest", Text),
    required("routines", ARRAY(Text)),
    required("views", ARRAY(Text)),
)

# Only the settings that differ from their defaults.
setting = sa.Table(
    "setting",
    metadata,
    sa.Column("name", Text, primary_key=True),
    required("value", Numeric),
)
