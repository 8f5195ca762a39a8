"""Freezes who takes part in a run, and on what terms."""

from dataclasses import dataclass
from datetime import datetime
from decimal import Decimal

import numpy as np
from numpy.typing import NDArray

from uroad_db.database.arrays import Integers, multirange_literal, unpack
from uroad_db.database.session import Database
from uroad_db.database.settings import Number, get_setting
from uroad_db.database.statements import statement
from uroad_db.requests.distances import measure_trips
from uroad_db.routing.choose import Routing

_POOL_ROW = np.dtype(
    [(name, ">i8") for name in ("version", "tie_break", "starts_us", "ends_us")]
    + [(name, ">i4") for name in ("origin", "destination", "trip_cm", "network_id")]
)


@dataclass(frozen=True)
class Terms:
    as_of: datetime
    replay: bool
    speed_kmh: Decimal
    rate_per_km: Decimal
    horizon_hours: Decimal
    max_candidates: int

    @property
    def speed_m_per_hour(self) -> int:
        return int(self.speed_kmh * 1000)


@dataclass(frozen=True)
class Side:
    """The riders or the drivers of a run, as parallel arrays.

    They are in the order of a hash of their ids, so ties fall the same way however the requests arrived.
    """

    version: Integers
    starts_us: Integers
    ends_us: Integers
    origin: Integers
    destination: Integers
    trip_cm: Integers
    _by_version: NDArray[np.intp]
    _sorted_versions: Integers

    def __len__(self) -> int:
        return len(self.version)

    def positions(self, versions: Integers) -> NDArray[np.intp]:
        return self._by_version[np.searchsorted(self._sorted_versions, versions)]


@dataclass(frozen=True)
class Pool:
    riders: Side
    drivers: Side
    driver_versions: str  # As a multirange.
    declined_matches: list[int]


def read_terms(
    database: Database,
    as_of: datetime | None,
    speed_kmh: Number | None = None,
    rate_per_km: Number | None = None,
) -> Terms:
    live_as_of = "SELECT clock_timestamp() + setting('notice_minutes') * interval '1 minute'"
    return Terms(
        as_of=as_of or database.value(live_as_of),
        replay=as_of is not None,
        speed_kmh=get_setting(database, "speed_kmh", speed_kmh),
        rate_per_km=get_setting(database, "rate_per_km", rate_per_km),
        horizon_hours=get_setting(database, "horizon_hours"),
        max_candidates=int(get_setting(database, "max_candidates")),
    )


def freeze(routing: Routing, terms: Terms) -> Pool:
    """The open requests within the horizon, each placed on the current network and with its trip measured."""
    database = routing.database
    riders, drivers = _fetch(database, terms)
    # A booking that ended, or an INSERT that raced a load, can leave a request on a replaced network.
    while stale := [
        v
        for side in (riders, drivers)
        for v in side["version"][side["network_id"] != routing.network["network_id"]].tolist()
    ]:
        with database.connection.transaction():
            database.execute("SELECT lock_bookings()")
            for kind, request_id, reason in database.connection.execute("SELECT * FROM place_again(%s)", [stale]):
                database.feedback.notify(f"The {kind} {request_id} does not fit this network: {reason}.")
        riders, drivers = _fetch(database, terms)

    for side in (riders, drivers):
        unmeasured = np.flatnonzero(side["trip_cm"] < 0)  # The query gives -1 for none.
        if len(unmeasured):
            unmeasured = unmeasured[np.argsort(side["version"][unmeasured])]
            versions = side["version"][unmeasured].astype(np.int64)
            measure_trips(routing, versions)
            [(packed,)] = database.connection.execute(
                statement("requests/measured_trips"), [multirange_literal(versions)], binary=True
            )
            side["trip_cm"][unmeasured] = unpack(packed, ">i4")

    rider_side, driver_side = _side(riders), _side(drivers)
    declined = database.value(statement("run/declined_matches"), [multirange_literal(rider_side.version)])
    return Pool(rider_side, driver_side, multirange_literal(driver_side.version), declined)


def _fetch(database: Database, terms: Terms) -> list[NDArray[np.void]]:
    horizon = {"as_of": terms.as_of, "horizon_hours": terms.horizon_hours}
    [packed_sides] = database.connection.execute(statement("run/pool"), horizon, binary=True)
    return [np.frombuffer(packed or b"", _POOL_ROW).copy() for packed in packed_sides]


def _side(rows: NDArray[np.void]) -> Side:
    order = np.argsort(rows["tie_break"].astype(np.int64))
    kept = ("version", "starts_us", "ends_us", "origin", "destination", "trip_cm")
    columns = {name: rows[name].astype(np.int64)[order] for name in kept}
    by_version = np.argsort(columns["version"])
    return Side(**columns, _by_version=by_version, _sorted_versions=columns["version"][by_version])
