"""Reads what the report shows. It uses only the public views, so that an analyst's login is enough."""

from collections import Counter, defaultdict
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from datetime import date
from itertools import pairwise
from typing import Literal, NamedTuple
from zoneinfo import ZoneInfo

import numpy as np
import shapely
from numpy.typing import NDArray

from uroad_db.database.session import Database, Record
from uroad_db.database.statements import statement
from uroad_db.errors import UroadError

Line = NDArray[np.float64]  # A row of longitude and latitude for each point.
MAX_ROADS = 600_000
_SAME_POINT_DEGREES = 1e-7


@dataclass
class Itinerary:
    """What the map draws for a car: its stops and the lines between them.

    A booking that was cancelled or declined is no longer in its car, so it gets an itinerary of its own.
    """

    car: Record
    stops: list[Record]  # Of all the car's riders, even those of another run.
    rides: list[Record]  # Only those in this report.
    # A route follows the roads, and a sketch joins the stops with straight lines. None if a location was erased.
    shape: Literal["route", "sketch"] | None = None
    lines: tuple[Line, ...] = ()  # The driver's own trip, and then each leg.


class Road(NamedTuple):
    rank: int  # From 0 for the smallest kind of road to 3 for a motorway.
    highway: str | None
    name: str | None
    wkb: bytes


@dataclass(frozen=True)
class Facts:
    """What the reports of a run and of a day both have. A ride is a booking, or a pair that a dry run chose."""

    network: Record  # That of the last run or, with no run, the current one.
    runs: list[Record]
    rides: list[Record]
    cars: list[Record]
    itineraries: list[Itinerary]
    unserved: list[Record]
    roads: list[Road]
    has_every_road: bool

    @property
    def zone(self) -> ZoneInfo:
        """The time zone of the runs' own network, which may no longer be the current one."""
        return ZoneInfo(self.network["timezone"])


def read_run_facts(database: Database, run_id: int) -> tuple[Facts, list[Record]]:
    """Returns the facts of a run, and its stages."""
    wanted = {"run_id": run_id, "day": None}
    with _snapshot(database):
        run = database.record("SELECT * FROM uroad.runs WHERE run_id = %(run_id)s", wanted)
        rides_name = "reporting.report_chosen_pairs" if run["dry_run"] else "reporting.report_bookings"
        rides = database.records(statement(rides_name), wanted)
        unserved = database.records(statement("reporting.report_run_unserved"), wanted)
        stages = database.records(statement("reporting.report_stages"), wanted)
        return _read_facts(database, [run], rides, unserved), stages


def read_day_facts(database: Database, day: date) -> tuple[Facts, Record]:
    """Returns the facts of a day, and its totals. With no request the totals are empty, and each reads as 0."""
    wanted = {"run_id": None, "day": day}
    with _snapshot(database):
        totals = database.records("SELECT * FROM uroad.daily_totals WHERE service_date = %(day)s", wanted)
        runs = database.records(statement("reporting.report_day_runs"), wanted)
        rides = database.records(statement("reporting.report_bookings"), wanted)
        unserved = database.records(statement("reporting.report_day_unserved"), wanted)
        return _read_facts(database, runs, rides, unserved), totals[0] if totals else Counter()


@contextmanager
def _snapshot(database: Database) -> Iterator[None]:
    """Reads from one snapshot, so that the report's parts agree even if a run, a purge or a load comes meanwhile."""
    with database.connection.transaction():
        database.execute("SET TRANSACTION ISOLATION LEVEL REPEATABLE READ, READ ONLY")
        yield


def _read_facts(database: Database, runs: list[Record], rides: list[Record], unserved: list[Record]) -> Facts:
    networks = database.records(
        "SELECT * FROM uroad.networks WHERE coalesce(network_id = %s, is_current)",
        [runs[-1]["network_id"] if runs else None],
    )
    if not networks:
        raise UroadError(
            "No network is loaded, so there is nothing to report. Load one with `uroad network load PATH`."
        )
    wanted = {"network_id": networks[0]["network_id"], "limit": MAX_ROADS + 1}  # One more shows if any are left out.
    roads = database.connection.execute(statement("reporting.report_roads"), wanted, binary=True).fetchall()
    cars = database.records(statement("reporting.report_cars"), {"car_ids": [ride["car_id"] for ride in rides]})
    return Facts(
        network=networks[0],
        runs=runs,
        rides=rides,
        cars=cars,
        itineraries=_read_itineraries(database, rides, cars),
        unserved=unserved,
        roads=[Road(*row) for row in roads[:MAX_ROADS]],
        has_every_road=len(roads) <= MAX_ROADS,
    )


def has_ended(ride: Record) -> bool:
    return ride["status"] in ("cancelled", "declined")


def _read_itineraries(database: Database, rides: list[Record], cars: list[Record]) -> list[Itinerary]:
    by_car = {car["car_id"]: Itinerary(car, [], []) for car in cars}
    for stop in database.records(statement("reporting.report_stops"), {"car_ids": list(by_car)}):
        by_car[stop.pop("car_id")].stops.append(stop)
    for ride in rides:
        if not has_ended(ride):
            by_car[ride["car_id"]].rides.append(ride)
    itineraries = [itinerary for itinerary in by_car.values() if itinerary.rides]
    itineraries += [_itinerary_of_ended_booking(ride) for ride in rides if has_ended(ride)]
    _add_stored_routes(database, itineraries)
    _add_straight_lines(database, [itinerary for itinerary in itineraries if not itinerary.shape])
    return itineraries


def _itinerary_of_ended_booking(ride: Record) -> Itinerary:
    """Builds an itinerary from the booking's own row, since its stops are no longer in the car."""
    car = {name: ride[name] for name in ("car_id", "driver_id", "departs_at", "detour_m")}
    stops = [
        {"kind": kind, "rider_id": ride["rider_id"], "stop_at": ride[f"{kind}_at"], "price": price}
        for kind, price in (("pickup", ride["price"]), ("dropoff", None))
    ]
    return Itinerary(car | {"arrives_at": ride["driver_arrives_at"], "detour_minutes": None}, stops, [ride])


def _add_stored_routes(database: Database, itineraries: list[Itinerary]) -> None:
    """Gives itineraries their lines by road, where those are stored.

    Each booking stores its car's whole route, in three parts: before, during and after its own ride. So any one
    booking is enough, and the route of a car with several riders is split again at every stop.
    """
    by_match = {
        itinerary.rides[0]["match_id"]: itinerary for itinerary in itineraries if itinerary.rides[0]["match_id"]
    }
    routes: dict[int, dict[str, Line]] = defaultdict(dict)
    wanted = {"match_ids": list(by_match)}
    for match_id, part, wkb in database.connection.execute(statement("reporting.report_routes"), wanted, binary=True):
        routes[match_id][part] = shapely.get_coordinates(shapely.from_wkb(wkb))
    for match_id, route in routes.items():
        itinerary, legs = by_match[match_id], [route["pickup"], route["rider_trip"], route["return"]]
        if len(itinerary.stops) > 2:
            legs = _split_at_stops(np.concatenate(legs), [(stop["lon"], stop["lat"]) for stop in itinerary.stops])
        itinerary.shape, itinerary.lines = "route", (route["driver_trip"], *legs)


def _split_at_stops(line: Line, stops: list[tuple[float, float]]) -> list[Line]:
    """Splits a car's whole route into its legs.

    The route may pass a stop more than once. A leg is a fastest route, so it ends where it first reaches its stop.
    """
    cuts = [0]
    for stop in stops:
        gaps = np.abs(line[cuts[-1] :] - stop).sum(axis=1)
        cuts.append(cuts[-1] + int(np.argmax(gaps <= gaps.min() + _SAME_POINT_DEGREES)))
    # The last point is doubled, so that a leg of no length still has the two points that a line needs.
    return [line[[*range(first, last), last, last]] for first, last in pairwise([*cuts, len(line) - 1])]


def _add_straight_lines(database: Database, itineraries: list[Itinerary]) -> None:
    """Gives itineraries straight lines through their requests' points, unless one of those was erased."""
    ids = {
        "driver_ids": [itinerary.car["driver_id"] for itinerary in itineraries],
        "rider_ids": [stop["rider_id"] for itinerary in itineraries for stop in itinerary.stops],
    }
    points = {
        row[:3]: row[3:] for row in database.connection.execute(statement("reporting.report_request_points"), ids)
    }
    for itinerary in itineraries:
        start, end = (points.get(("driver", itinerary.car["driver_id"], side)) for side in ("origin", "destination"))
        stops = [
            points.get(("rider", stop["rider_id"], "origin" if stop["kind"] == "pickup" else "destination"))
            for stop in itinerary.stops
        ]
        if start and all(stops):
            lines = [(start, end), *pairwise([start, *stops, end])]
            itinerary.shape, itinerary.lines = "sketch", tuple(np.array(line) for line in lines)
