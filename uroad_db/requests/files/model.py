"""What goes into reading requests, and what comes out."""

import datetime as dt
from collections.abc import Mapping
from dataclasses import dataclass, field
from decimal import Decimal
from typing import Literal, NamedTuple, TypeAlias

from uroad_db.tabular import DecimalMark

Kind: TypeAlias = Literal["driver", "rider"]
DateOrder: TypeAlias = Literal["mdy", "dmy"]
ClockChange: TypeAlias = Literal["earlier", "later"]


@dataclass(frozen=True)
class ReadOptions:
    """What a file may not say for itself. Each is the command-line option of the same name."""

    encoding: str | None = None
    columns: Mapping[str, str] = field(default_factory=dict)  # --column ours=theirs
    date: dt.date | None = None
    date_order: DateOrder | None = None
    decimal: DecimalMark | None = None
    clock_change: ClockChange | None = None
    sheet: str | None = None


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
