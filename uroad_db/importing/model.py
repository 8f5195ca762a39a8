"""What goes into reading a table, and what comes out."""

from typing import NamedTuple
from zoneinfo import ZoneInfo


class Extent(NamedTuple):
    west_lon: float
    south_lat: float
    east_lon: float
    north_lat: float


class Locale(NamedTuple):
    """Where the network lies. That settles local times, and the order of two coordinates in one cell."""

    timezone: ZoneInfo
    extent: Extent | None = None


class Problem(NamedTuple):
    """Why a row is refused. `column` is our name for it, or empty when the whole row is at fault."""

    line: int
    column: str
    value: str
    reason: str


class ColumnError(ValueError):
    """A fault that is to be reported against the named column, whichever one was being read."""

    def __init__(self, column: str, reason: str) -> None:
        super().__init__(reason)
        self.column = column
