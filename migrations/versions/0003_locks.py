"""Locks that only the owner can take."""

revision = "0003"
down_revision = "0002"

SCHEMA = "uroad_private"


def upgrade() -> None:
    pass
