"""What goes into reading a table, and what comes out."""

import datetime as dt
from decimal import Decimal
from typing import Literal, NamedTuple, TypeAlias
from zoneinfo import ZoneInfo

Kind: TypeAlias = Literal["driver", "rider"]


class Extent(NamedTuple):
    west_lon: float
    south_lat: float
    east_lon: float
    north_lat: float


class Locale(NamedTuple):
    """Where the network lies. That settles local times, and the order of two coordinates in one cell."""

    timezone: ZoneInfo
    extent: Extent | None = None


class Request(NamedTuple):
    """The times are a driver's departure and latest arrival, or a rider's pickup window."""

    line: int
    request_id: str
    person_id: str | None
    origin_lon: float
    origin_lat: float
    destination_lon: float
    destination_lat: float
    starts_at: dt.datetime
    ends_at: dt.datetime
    max_price: Decimal | None
    departs_by: dt.datetime | None = None
    max_detour_minutes: Decimal | None = None
    seats: int | None = None
    dropoff_by: dt.datetime | None = None
    round_trip_id: str | None = None
    community: str | None = None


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
