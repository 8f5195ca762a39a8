"""Freezes a run's pool: fixes which requests take part, and reads them into arrays with their limits."""

from dataclasses import dataclass
from datetime import UTC, datetime, timedelta
from decimal import Decimal
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray
from psycopg.rows import dict_row

from uroad_db.database.arrays import Integers, multirange_literal, unpack
from uroad_db.database.session import Database, Record
from uroad_db.database.settings import Number, get_setting
from uroad_db.database.statements import statement
from uroad_db.feedback import one_line
from uroad_db.matching.model import NOBODY, Columns, Drivers, Floats, Positions, Riders
from uroad_db.requests.trips import measure_trips
from uroad_db.routing.navigator import Navigator
from uroad_db.travel.terms import NO_LIMIT, Terms


@dataclass(frozen=True)
class RunOptions:
    """The terms of one run, with the options that decide who takes part and how large it may grow."""

    terms: Terms
    as_of: datetime
    replay: bool  # The user gave `as_of`, so departures are not checked against the clock.
    horizon_hours: Decimal
    max_candidates: int
    max_cars: int
    back_then: str | None = None  # A what-if sees bookings as they were at this time: see sql/schema/63_people.sql.

    @property
    def as_of_us(self) -> int:
        return (self.as_of - datetime(1970, 1, 1, tzinfo=UTC)) // timedelta(microseconds=1)


def read_options(database: Database, terms: Terms, as_of: datetime | None) -> RunOptions:
    """Returns the options under the current settings. Without an `as_of`, the run is a live one."""
    live_as_of = "SELECT clock_timestamp() + setting('notice_minutes') * interval '1 minute'"
    return RunOptions(
        terms,
        as_of=as_of or database.value(live_as_of),
        replay=as_of is not None,
        horizon_hours=get_setting(database, "horizon_hours"),
        max_candidates=int(get_setting(database, "max_candidates")),
        max_cars=int(get_setting(database, "max_cars")),
    )


def warn_if_speed_is_unused(database: Database, terms: Terms, speed_kmh: Number | None) -> None:
    if speed_kmh is not None and terms.follows_roads:
        database.feedback.notify("--speed-kmh changes nothing while travel_times is roads. Add --travel-times flat.")


@dataclass(frozen=True)
class RequestDetails(Columns):
    """What a run needs to know of requests besides their limits, in the same order as the requests."""

    person: Integers  # A hash of the person_id, or 0 for none.
    starts_us: Integers  # With ends_us: a rider's pickup window, or a driver's first departure and latest arrival.
    ends_us: Integers
    destination_cm: Floats  # Rows of x and y on the network's plane.


class BookedCar(NamedTuple):
    """A booked car with a seat free. Its riders stay in it, and the run may add more."""

    car_id: int
    revision: int
    driver_version: int
    detour_cm: int
    rider_versions: list[int]


class PositionLookup:
    """Finds the positions of values in an array of distinct ones, usually request versions."""

    def __init__(self, versions: Integers) -> None:
        self._order = np.r_[np.argsort(versions), NOBODY]
        self._sorted = np.r_[versions[self._order[:-1]], NO_LIMIT]

    def __call__(self, versions: Integers | list[int]) -> Positions:
        """Returns the position of each version, or NOBODY if it is absent."""
        # Requests imported together have consecutive versions, so guess by subtraction and search only for the misses.
        wanted = np.asarray(versions, dtype=np.int64)
        at = (wanted - self._sorted[0]).clip(0, len(self._sorted) - 1)
        missed = np.flatnonzero(self._sorted[at] != wanted)
        at[missed] = np.searchsorted(self._sorted, wanted[missed])
        return np.where(self._sorted[at] == wanted, self._order[at], NOBODY)


@dataclass(frozen=True)
class Pool:
    """The requests that take part in a run. Every later step refers to them by their positions here."""

    riders: Riders
    drivers: Drivers  # The open drivers, and those of the booked cars.
    rider_details: RequestDetails
    driver_details: RequestDetails
    everybody: Riders  # The open riders, followed by those aboard booked cars.
    person_of_everybody: Integers  # As in RequestDetails.
    booked_cars: list[BookedCar]
    # The exclusions in force: the ids of declined matches, and the keys of separations that keep two people apart.
    declined_matches: list[int]
    apart_keys: list[int]

    @cached_property
    def find_riders(self) -> PositionLookup:
        return PositionLookup(self.riders.version)

    @cached_property
    def find_drivers(self) -> PositionLookup:
        return PositionLookup(self.drivers.version)

    @cached_property
    def booked_drivers(self) -> Positions:
        """The position of each booked car's driver."""
        return self.find_drivers([car.driver_version for car in self.booked_cars])

    @cached_property
    def driver_versions(self) -> str:
        """The drivers' versions, as an SQL multirange."""
        return multirange_literal(self.drivers.version)

    @cached_property
    def versions(self) -> Integers:
        """The open riders' versions followed by the drivers', which is how `Constraints` numbers requests."""
        return np.concatenate([self.riders.version, self.drivers.version])


def freeze(navigator: Navigator, options: RunOptions) -> Pool:
    """Returns the pool of requests within the horizon, after snapping and measuring any that still need it."""
    database, metric = navigator.database, options.terms.time_metric
    horizon = {
        "as_of": options.as_of,
        "horizon_hours": options.horizon_hours,
        "metric": metric,
        "network_id": navigator.network["network_id"],
    }
    # A request can be snapped to an old network if it had a booking when the new one was loaded, or an INSERT raced
    # the load.
    while (found := _read_packed(database, "matching.pool", horizon))["on_old_network"]:
        _snap_again(database, found["on_old_network"])
    cars = [BookedCar(**car) for car in found["cars"]]
    booked = [version for car in cars for version in (car.driver_version, *car.rider_versions)]
    unmeasured = np.r_[unpack(found["unmeasured"]), np.array(booked, dtype=np.int64)]
    if len(unmeasured):
        measure_trips(navigator, metric, unmeasured)
    return read_pool(navigator, options, unpack(found["riders"]), unpack(found["drivers"]), cars)


def read_pool(
    navigator: Navigator, options: RunOptions, riders: Integers, drivers: Integers, cars: list[BookedCar]
) -> Pool:
    """Returns the pool of these rider and driver versions, which must be snapped and measured already."""
    database = navigator.database
    aboard = np.array([version for car in cars for version in car.rider_versions], dtype=np.int64)
    drivers = np.r_[drivers, np.array([car.driver_version for car in cars], dtype=np.int64)]
    rider_columns = _read_columns(database, "matching.rider_columns", options, riders)
    aboard_columns = _read_columns(database, "matching.rider_columns", options, aboard)
    navigator.prepare(options.terms.time_metric)  # The router warms up during the next query, which is the long one.
    driver_columns = _read_columns(database, "matching.driver_columns", options, drivers)
    driver_columns["arrives_by_ticks"] = options.terms.scale.ticks_between(
        driver_columns["departs_at"], driver_columns["arrives_by"]
    )
    return Pool(
        Riders.pick_from(rider_columns),
        Drivers.pick_from(driver_columns),
        RequestDetails.pick_from(rider_columns),
        RequestDetails.pick_from(driver_columns),
        everybody=Riders.pick_from(rider_columns).followed_by(Riders.pick_from(aboard_columns)),
        person_of_everybody=np.r_[rider_columns["person"], aboard_columns["person"]],
        booked_cars=cars,
        **database.record(statement("matching.exclusions"), {"riders": multirange_literal(riders)}),
    )


def explain_empty_side(database: Database, kind: str, options: RunOptions) -> str:
    found = database.record(statement("matching.why_none_take_part"), {"kind": kind, "as_of": options.as_of})
    if not found["stored"]:
        return f"No {kind}s take part: none are stored. Add some with `uroad {kind}s import FILE`."
    if not found["open"]:
        return f"No {kind}s take part: all {found['stored']:,} are matched, cancelled or erased."
    causes = []
    if past := found["first_past"]:
        causes.append(f"in the past (`--as-of {past.isoformat()}` replays them)")
    if future := found["first_future"]:
        causes.append(
            f"beyond the horizon of {options.horizon_hours} hours (`--as-of {future.isoformat()}` runs ahead to them)"
        )
    if found["off_network"]:
        causes.append(f"off the current network (see `warning` in uroad.{kind}s)")
    as_of = options.as_of.isoformat(timespec="seconds")
    return f"No {kind}s take part as of {as_of}: every open one is {' or '.join(causes) or 'newer than the run'}."


def _snap_again(database: Database, versions: list[int]) -> None:
    with database.connection.transaction():
        database.execute("SELECT lock_bookings()")
        for kind, request_id, reason in database.connection.execute("SELECT * FROM snap_again(%s)", [versions]):
            database.feedback.notify(f"The {kind} {one_line(request_id)} does not fit this network: {reason}.")


def _read_packed(database: Database, query_name: str, parameters: Record) -> Record:
    """Returns a statement's one row. It is fetched in binary, since its values are arrays packed as bytes."""
    [row] = database.connection.cursor(binary=True, row_factory=dict_row).execute(statement(query_name), parameters)
    return row


def _read_columns(
    database: Database, query_name: str, options: RunOptions, versions: Integers
) -> dict[str, NDArray[Any]]:
    """Returns the columns of these versions by name, in the order that `Requests` describes."""
    parameters = {"terms": options.terms.literal, "as_of_us": options.as_of_us, "no_limit": NO_LIMIT}
    packed = _read_packed(database, query_name, parameters | {"versions": multirange_literal(versions)})
    columns = {"destination_cm": unpack(packed.pop("destination_cm"), ">f8").reshape(-1, 2)}
    columns |= {name: unpack(values) for name, values in packed.items()}
    order = np.argsort(columns["tie_break"])
    return {name: values[order] for name, values in columns.items()}
