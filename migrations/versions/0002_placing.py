"""What placing points and road speeds need of a network."""

import sqlalchemy as sa
from alembic import op

revision = "0002"
down_revision = "0001"

SCHEMA = "uroad_private"


def upgrade() -> None:
    op.add_column("road", sa.Column("speed_kmh", sa.Double), schema=SCHEMA)
