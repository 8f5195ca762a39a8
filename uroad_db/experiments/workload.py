"""Seeded drivers and riders on the junctions of the current network.

A seeded staff list on the junctions of the current network, and terms for its commute.
"""

import csv
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from datetime import datetime, time, timedelta
from pathlib import Path
from typing import Any, Literal
from zoneinfo import ZoneInfo

import numpy as np
from numpy.random import Generator
from numpy.typing import NDArray

from uroad_db.database.arrays import Integers, array_literal
from uroad_db.database.session import Database
from uroad_db.database.settings import set_setting
from uroad_db.database.statements import statement
from uroad_db.importing.columns import COORDINATE_COLUMNS
from uroad_db.requests.columns import WINDOW_COLUMNS, Kind
from uroad_db.routing.navigator import choose_navigator
from uroad_db.travel.terms import Terms, read_terms
from uroad_db.travel.traffic import HOURS_A_DAY, HOURS_A_WEEK, store_traffic
from uroad_db.writers import replacing

_ZONES_ACROSS = 20
_ROWS_PER_QUERY = 50_000


@dataclass(frozen=True)
class Workload:
    """The fields are the options of `uroad generate`."""

    start: datetime
    riders: int = 50
    drivers: int = 5000
    trips: Literal["random", "commute"] = "random"
    hours: float = 2
    window_minutes: float | None = None
    price_factor: float = 1.2
    time_factor: float = 1.3
    seed: int = 0
    id_prefix: str = ""


def tomorrow_morning(timezone: ZoneInfo) -> datetime:
    return datetime.combine(datetime.now(timezone).date() + timedelta(days=1), time(7), timezone)


def read_stops(database: Database) -> tuple[Integers, NDArray[np.float64], NDArray[np.float64]]:
    """The junctions at which a car can stop: their nodes, their degrees, and their spots on the plane."""
    database.execute("SELECT current_network()")
    stops: NDArray[np.float64] = np.array(
        database.connection.execute(statement("experiments.stop_junctions")).fetchall()
    )
    return stops[:, 0].astype(np.int64), stops[:, 1:3], stops[:, 3:]


def write_workload(database: Database, workload: Workload, folder: Path) -> tuple[Path, Path]:
    """Returns the drivers' file and the riders'. Each side has its own stream of chance."""
    folder.mkdir(parents=True, exist_ok=True)
    with database.holding_network() as network:
        navigator, terms = choose_navigator(database, network), read_terms(database)
        node, degrees, plane_cm = read_stops(database)
        counts: dict[Kind, int] = {"driver": workload.drivers, "rider": workload.riders}
        for side, (kind, count) in enumerate(counts.items()):
            rng = np.random.default_rng([workload.seed, side])
            origin, destination = _draw_trips(rng, plane_cm, count, workload)
            trip_cm, trip_time = navigator.measure_legs(terms.time_metric, node[origin], node[destination])
            if kind == "driver":
                limits = _driver_limits(database, rng, terms, trip_time, workload)
            else:
                limits = _rider_limits(database, rng, trip_cm, workload)
            ends = np.hstack([degrees[origin], degrees[destination]])
            header = [f"{kind}_id", *COORDINATE_COLUMNS, *WINDOW_COLUMNS[kind], *["max_price"] * (kind == "rider")]
            with replacing(folder / f"{kind}s.csv") as draft, draft.open("w", newline="") as file:
                writer = csv.writer(file)
                writer.writerow(header)
                for number, (points, rest) in enumerate(zip(ends, limits, strict=True), start=1):
                    writer.writerow([f"{workload.id_prefix}{kind[0]}{number}", *points.tolist(), *rest])
    return folder / "drivers.csv", folder / "riders.csv"


def _draw_trips(
    rng: Generator, plane_cm: NDArray[np.float64], count: int, workload: Workload
) -> tuple[Integers, Integers]:
    if workload.trips == "commute":
        origin, destination = _draw_commutes(rng, plane_cm, count)
    else:
        origin, destination = rng.integers(len(plane_cm), size=(2, count))
    return origin, np.where(origin == destination, (destination + 1) % len(plane_cm), destination)


def _draw_commutes(rng: Generator, plane_cm: NDArray[np.float64], count: int) -> tuple[Integers, Integers]:
    """A gravity model: most travel is between zones that are dense, central and near each other."""
    corner, size = plane_cm.min(axis=0), np.ptp(plane_cm, axis=0).max() + 1
    _, zone, stops = np.unique(
        ((plane_cm - corner) * (_ZONES_ACROSS / size)).astype(np.int64) @ [_ZONES_ACROSS, 1],
        return_inverse=True,
        return_counts=True,
    )
    centres = np.column_stack([np.bincount(zone, axis) / stops for axis in plane_cm.T])
    spread_cm = np.hypot(*plane_cm.std(axis=0)) + 1
    weight = stops * np.exp(-((np.hypot(*(centres - plane_cm.mean(axis=0)).T) / (0.68 * spread_cm)) ** 2))
    apart_cm = np.linalg.norm(centres[:, None] - centres, axis=2)
    flows = np.outer(weight, weight) * np.exp(-apart_cm / (2 * spread_cm))
    zones = np.array(np.divmod(rng.choice(flows.size, count, p=flows.ravel() / flows.sum()), len(stops)))
    origin, destination = np.argsort(zone, kind="stable")[
        (np.cumsum(stops) - stops)[zones] + rng.integers(stops[zones])
    ]
    return origin, destination


def _driver_limits(
    database: Database, rng: Generator, terms: Terms, trip_time: Integers, workload: Workload
) -> Iterable[tuple[str, ...]]:
    departs_s = rng.integers(round(workload.hours * 3600), size=len(trip_time), endpoint=True)
    trips = {"times": trip_time, "departures_us": (round(workload.start.timestamp()) + departs_s) * 1_000_000}
    given = {"terms": terms.literal, "factor": str(workload.time_factor)}
    allowed_s = np.fromiter(_ask(database, statement("experiments.seconds_allowed"), given, trips), dtype=np.int64)
    return zip(_moments(workload.start, departs_s), _moments(workload.start, departs_s + allowed_s), strict=True)


def _rider_limits(
    database: Database, rng: Generator, trip_cm: Integers, workload: Workload
) -> Iterable[tuple[str, ...]]:
    moments_s = rng.integers(round(workload.hours * 3600), size=(2, len(trip_cm)), endpoint=True)
    if workload.window_minutes is None:
        opens_s, closes_s = np.sort(moments_s, axis=0)
    else:
        opens_s, closes_s = moments_s[0], moments_s[0] + round(workload.window_minutes * 60)
    given = {"factor": str(workload.price_factor)}
    prices = map(str, _ask(database, statement("experiments.highest_prices"), given, {"trips_cm": trip_cm}))
    return zip(_moments(workload.start, opens_s), _moments(workload.start, closes_s), prices, strict=True)


def _ask(database: Database, query: str, given: dict[str, str], trips: dict[str, Integers]) -> Iterator[Any]:
    """A value for each trip, by the database's own rules and settings."""
    for start in range(0, len(next(iter(trips.values()))), _ROWS_PER_QUERY):
        some = {name: array_literal(column[start : start + _ROWS_PER_QUERY]) for name, column in trips.items()}
        yield from (value for (value,) in database.connection.execute(query, given | some))


def _moments(start: datetime, offsets_s: Integers) -> Iterator[str]:
    start_s = start.timestamp()
    return (datetime.fromtimestamp(start_s + offset_s, start.tzinfo).isoformat() for offset_s in offsets_s.tolist())


_HEADER = ("person_id", "home_lon", "home_lat", "work_lon", "work_lat", "work_starts", "work_ends", "role", "seats")
_SITES = 2
_SHIFTS = {("07:00", "15:30"): 0.2, ("08:00", "17:00"): 0.45, ("08:30", "17:30"): 0.15, ("09:00", "18:00"): 0.2}
_ROLES = {"either": 0.6, "drive": 0.25, "ride": 0.15}
_USUAL_COMMUTE_CM = 1_200_000
_RUSH_HOUR_PERCENTS = {6: 85, 7: 72, 8: 68, 9: 80, 15: 80, 16: 68, 17: 62, 18: 75}
RUSH_HOUR_SETTINGS = {"travel_times": "roads", "rate_per_km": "0.10", "stop_seconds": "30"}


def set_rush_hours(scratch: Database) -> None:
    """Terms that suit a staff's commute."""
    for name, value in RUSH_HOUR_SETTINGS.items():
        set_setting(scratch, name, value)
    store_traffic(scratch, [_RUSH_HOUR_PERCENTS.get(hour % HOURS_A_DAY, 100) for hour in range(HOURS_A_WEEK)])


def write_staff(database: Database, people: int, path: Path, *, seed: int = 0, id_prefix: str = "") -> None:
    """They work at two central sites, and the further a home is from its site, the less likely it is."""
    rng = np.random.default_rng([seed, _SITES])
    _, degrees, plane_cm = read_stops(database)
    by_centrality = np.argsort(np.hypot(*(plane_cm - plane_cm.mean(axis=0)).T), kind="stable")
    sites = rng.choice(by_centrality[: 1 + len(by_centrality) // 4], _SITES)
    work, home = sites[rng.integers(_SITES, size=people)], np.zeros(people, dtype=np.int64)
    for site in sites:
        weight = np.exp(-np.hypot(*(plane_cm - plane_cm[site]).T) / _USUAL_COMMUTE_CM)
        weight[site] = np.finfo(float).tiny
        home[work == site] = rng.choice(len(weight), np.count_nonzero(work == site), p=weight / weight.sum())
    shifts = rng.choice(list(_SHIFTS), people, p=list(_SHIFTS.values())).tolist()
    roles = rng.choice(list(_ROLES), people, p=list(_ROLES.values())).tolist()
    seats = rng.integers(1, 3, size=people, endpoint=True).tolist()

    path.parent.mkdir(parents=True, exist_ok=True)
    with replacing(path) as draft, draft.open("w", newline="", encoding="utf-8") as file:
        writer = csv.writer(file)
        writer.writerow(_HEADER)
        for n, points in enumerate(np.hstack([degrees[home], degrees[work]]).tolist()):
            writer.writerow(
                [f"{id_prefix}p{n + 1}", *points, *shifts[n], roles[n], "" if roles[n] == "ride" else seats[n]]
            )
