"""What placing points and road speeds need of a network."""

import sqlalchemy as sa
from alembic import op
from geoalchemy2 import Geometry

revision = "0002"
down_revision = "0001"

SCHEMA = "uroad_private"


def upgrade() -> None:
    op.add_column("road", sa.Column("speed_kmh", sa.Double), schema=SCHEMA)
    op.create_table(
        "private_road",
        sa.Column("private_road_key", sa.Integer, autoincrement=False, nullable=False),
        sa.Column("source_exit", sa.Integer, nullable=False),
        sa.Column("target_exit", sa.Integer, nullable=False),
        sa.Column("source_share", sa.Double, nullable=False),
        sa.Column("line", Geometry("LINESTRING", 3395, spatial_index=False), nullable=False),
        sa.PrimaryKeyConstraint("private_road_key"),
        schema=SCHEMA,
    )
    op.create_index("private_road_line", "private_road", ["line"], schema=SCHEMA, postgresql_using="gist")
