"""What the map draws for a ride: its car's whole journey, from stop to stop.

Reads what the report shows. It uses only the public views, so that an analyst's login is enough.
"""

from collections import defaultdict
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

Line = NDArray[np.float64]
LonLat = tuple[float, float]
_SAME_POINT_DEGREES = 1e-7


@dataclass
class Itinerary:
    """A car as it stands now, or one ended booking as it stood then.

    `rides` are those in this report, while `stops` has every rider of the car. `lines` are the driver's own trip and
    then each leg. A sketch joins the points with straight lines; an erased journey has no shape.
    """

    car: Record
    stops: list[Record]
    rides: list[Record]
    shape: Literal["route", "sketch"] | None = None
    lines: tuple[Line, ...] = ()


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
    """Its stops have left the car, so the booking's own row stands for them."""
    car = {name: ride[name] for name in ("car_id", "driver_id", "departs_at", "detour_m")}
    stops = [
        {"kind": kind, "rider_id": ride["rider_id"], "stop_at": ride[f"{kind}_at"], "price": price}
        for kind, price in (("pickup", ride["price"]), ("dropoff", None))
    ]
    return Itinerary(car | {"arrives_at": ride["driver_arrives_at"], "detour_minutes": None}, stops, [ride])


def _add_stored_routes(database: Database, itineraries: list[Itinerary]) -> None:
    """Each booking of a car has the car's whole route, so one is enough."""
    by_match = {
        itinerary.rides[0]["match_id"]: itinerary for itinerary in itineraries if itinerary.rides[0]["match_id"]
    }
    routes: dict[int, dict[str, Line]] = defaultdict(dict)
    wanted = {"match_ids": list(by_match)}
    for match_id, leg, wkb in database.connection.execute(statement("reporting.report_routes"), wanted, binary=True):
        routes[match_id][leg] = shapely.get_coordinates(shapely.from_wkb(wkb))
    for match_id, route in routes.items():
        itinerary, legs = by_match[match_id], [route["pickup"], route["rider_trip"], route["return"]]
        if len(itinerary.stops) > 2:
            legs = _split_at_stops(np.concatenate(legs), [(stop["lon"], stop["lat"]) for stop in itinerary.stops])
        itinerary.shape, itinerary.lines = "route", (route["driver_trip"], *legs)


def _split_at_stops(line: Line, spots: list[LonLat]) -> list[Line]:
    """A leg is a fastest route, so it ends where it first reaches its stop. A later leg may pass that spot again."""
    cuts = [0]
    for spot in spots:
        gaps = np.abs(line[cuts[-1] :] - spot).sum(axis=1)
        cuts.append(cuts[-1] + int(np.argmax(gaps <= gaps.min() + _SAME_POINT_DEGREES)))
    return [line[[*range(first, last), last, last]] for first, last in pairwise([*cuts, len(line) - 1])]


def _add_straight_lines(database: Database, itineraries: list[Itinerary]) -> None:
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


MAX_ROADS = 600_000


class Road(NamedTuple):
    rank: int
    highway: str | None
    name: str | None
    wkb: bytes


@dataclass(frozen=True)
class Facts:
    """What the reports of a run and of a day both have. A ride is a booking, or a dry run's choice."""

    network: Record
    runs: list[Record]
    rides: list[Record]
    cars: list[Record]
    itineraries: list[Itinerary]
    unserved: list[Record]
    roads: list[Road]
    has_every_road: bool

    @property
    def zone(self) -> ZoneInfo:
        """Of the runs' own network, which may no longer be the current one."""
        return ZoneInfo(self.network["timezone"])


@dataclass(frozen=True)
class RunFacts(Facts):
    stages: list[Record]

    @property
    def run(self) -> Record:
        return self.runs[0]


@dataclass(frozen=True)
class DayFacts(Facts):
    """`totals` is None on a day with no request."""

    day: date
    totals: Record | None


def read_run_facts(database: Database, run_id: int) -> RunFacts:
    wanted = {"run_id": run_id, "day": None}
    with _snapshot(database):
        run = database.record("SELECT * FROM uroad.runs WHERE run_id = %(run_id)s", wanted)
        rides = database.records(
            statement("reporting.report_chosen_pairs" if run["dry_run"] else "reporting.report_bookings"), wanted
        )
        return RunFacts(
            stages=database.records(statement("reporting.report_stages"), wanted),
            unserved=database.records(statement("reporting.report_run_unserved"), wanted),
            **_read_shared_facts(database, [run], rides),
        )


def read_day_facts(database: Database, day: date) -> DayFacts:
    wanted = {"run_id": None, "day": day}
    with _snapshot(database):
        totals = database.records("SELECT * FROM uroad.daily_totals WHERE service_date = %(day)s", wanted)
        runs = database.records(statement("reporting.report_day_runs"), wanted)
        return DayFacts(
            day=day,
            totals=totals[0] if totals else None,
            unserved=database.records(statement("reporting.report_day_unserved"), wanted),
            **_read_shared_facts(database, runs, database.records(statement("reporting.report_bookings"), wanted)),
        )


@contextmanager
def _snapshot(database: Database) -> Iterator[None]:
    """So that the parts agree, though a run, a purge or a new network comes meanwhile."""
    with database.connection.transaction():
        database.execute("SET TRANSACTION ISOLATION LEVEL REPEATABLE READ, READ ONLY")
        yield


def _read_shared_facts(database: Database, runs: list[Record], rides: list[Record]) -> Record:
    """The rides' cars, and the network of the last run, or else the current one."""
    networks = database.records(
        "SELECT * FROM uroad.networks WHERE coalesce(network_id = %s, is_current)",
        [runs[-1]["network_id"] if runs else None],
    )
    if not networks:
        raise UroadError(
            "No network is loaded, so there is nothing to report. Load one with `uroad network load PATH`."
        )
    wanted = {"network_id": networks[0]["network_id"], "most": MAX_ROADS + 1}
    roads = database.connection.execute(statement("reporting.report_roads"), wanted, binary=True).fetchall()
    cars = database.records(statement("reporting.report_cars"), {"car_ids": [ride["car_id"] for ride in rides]})
    return {
        "network": networks[0],
        "runs": runs,
        "rides": rides,
        "cars": cars,
        "itineraries": _read_itineraries(database, rides, cars),
        "roads": [Road(*row) for row in roads[:MAX_ROADS]],
        "has_every_road": len(roads) <= MAX_ROADS,
    }
