"""Generates drivers, riders and staff lists on the junctions of the current network. The seed decides the files."""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from datetime import datetime, time, timedelta
from itertools import chain
from pathlib import Path
from typing import Any, Literal
from zoneinfo import ZoneInfo

import numpy as np
from numpy.random import Generator
from numpy.typing import NDArray

from uroad_db.database.arrays import Integers, array_literal
from uroad_db.database.session import Database
from uroad_db.database.statements import statement
from uroad_db.importing.columns import COORDINATE_COLUMNS
from uroad_db.requests.columns import WINDOW_COLUMNS, Kind
from uroad_db.routing.navigator import choose_navigator
from uroad_db.travel.terms import Terms, read_terms
from uroad_db.writers import replacing_text, write_csv_rows

_ZONES_ACROSS = 20
_ROWS_PER_QUERY = 50_000

_WORK_SITES = 2
_USUAL_COMMUTE_CM = 1_200_000
_SHIFT_SHARES = {("07:00", "15:30"): 0.2, ("08:00", "17:00"): 0.45, ("08:30", "17:30"): 0.15, ("09:00", "18:00"): 0.2}
_ROLE_SHARES = {"either": 0.6, "drive": 0.25, "ride": 0.15}


@dataclass(frozen=True)
class Workload:
    """The drivers and riders to generate. The fields are the options of `uroad generate`."""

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


def write_workload(database: Database, workload: Workload, folder: Path) -> tuple[Path, Path]:
    """Writes drivers.csv and riders.csv, and returns their paths."""
    folder.mkdir(parents=True, exist_ok=True)
    with database.holding_network() as network:
        navigator, terms = choose_navigator(database, network), read_terms(database)
        node, degrees, plane_cm = _read_stop_junctions(database)
        counts: dict[Kind, int] = {"driver": workload.drivers, "rider": workload.riders}
        for side, (kind, count) in enumerate(counts.items()):
            rng = np.random.default_rng([workload.seed, side])  # So the number of drivers does not change the riders.
            origin, destination = _draw_trips(rng, plane_cm, count, workload)
            trip_cm, trip_time = navigator.measure_legs(terms.time_metric, node[origin], node[destination])
            header = [f"{kind}_id", *COORDINATE_COLUMNS, *WINDOW_COLUMNS[kind]]
            if kind == "driver":
                limits = _driver_limits(database, rng, terms, trip_time, workload)
            else:
                limits = _rider_limits(database, rng, trip_cm, workload)
                header.append("max_price")
            ends = np.hstack([degrees[origin], degrees[destination]])
            rows = (
                [f"{workload.id_prefix}{kind[0]}{number}", *points.tolist(), *own_limits]
                for number, (points, own_limits) in enumerate(zip(ends, limits, strict=True), start=1)
            )
            _write_csv(folder / f"{kind}s.csv", header, rows)
    return folder / "drivers.csv", folder / "riders.csv"


def write_staff(database: Database, people: int, path: Path, *, seed: int = 0, id_prefix: str = "") -> None:
    """Writes a staff list. People work at two central sites, and are likelier to live near their site than far."""
    rng = np.random.default_rng([seed, 2])  # The drivers have stream 0, and the riders 1.
    _, degrees, plane_cm = _read_stop_junctions(database)
    by_centrality = np.argsort(np.hypot(*(plane_cm - plane_cm.mean(axis=0)).T), kind="stable")
    sites = rng.choice(by_centrality[: 1 + len(by_centrality) // 4], _WORK_SITES)
    work, home = sites[rng.integers(_WORK_SITES, size=people)], np.zeros(people, dtype=np.int64)
    for site in sites:
        weight = np.exp(-np.hypot(*(plane_cm - plane_cm[site]).T) / _USUAL_COMMUTE_CM)
        weight[site] = np.finfo(float).tiny  # Nobody lives at work, unless there is nowhere else.
        home[work == site] = rng.choice(len(weight), np.count_nonzero(work == site), p=weight / weight.sum())
    shifts = rng.choice(list(_SHIFT_SHARES), people, p=list(_SHIFT_SHARES.values())).tolist()
    roles = rng.choice(list(_ROLE_SHARES), people, p=list(_ROLE_SHARES.values())).tolist()
    seats = rng.integers(1, 3, size=people, endpoint=True).tolist()

    header = ("person_id", "home_lon", "home_lat", "work_lon", "work_lat", "work_starts", "work_ends", "role", "seats")
    rows = (
        [f"{id_prefix}p{n + 1}", *points, *shifts[n], roles[n], "" if roles[n] == "ride" else seats[n]]
        for n, points in enumerate(np.hstack([degrees[home], degrees[work]]).tolist())
    )
    path.parent.mkdir(parents=True, exist_ok=True)
    _write_csv(path, header, rows)


def _write_csv(path: Path, header: Sequence[str], rows: Iterable[Sequence[object]]) -> None:
    with replacing_text(path) as file:
        write_csv_rows(chain([header], rows), file, verbatim=True)


def _read_stop_junctions(database: Database) -> tuple[Integers, NDArray[np.float64], NDArray[np.float64]]:
    """Returns the junctions at which a car can stop: their nodes, their degrees, and their x and y on the plane."""
    database.execute("SELECT current_network()")  # Refuses if none is loaded.
    rows = np.array(database.connection.execute(statement("experiments.stop_junctions")).fetchall(), np.float64)
    return rows[:, 0].astype(np.int64), rows[:, 1:3], rows[:, 3:]


def _draw_trips(
    rng: Generator, plane_cm: NDArray[np.float64], count: int, workload: Workload
) -> tuple[Integers, Integers]:
    """Returns origins and destinations, as positions in `plane_cm`. No trip ends where it began."""
    if workload.trips == "commute":
        origin, destination = _draw_commutes(rng, plane_cm, count)
    else:
        origin, destination = rng.integers(len(plane_cm), size=(2, count))
    return origin, np.where(origin == destination, (destination + 1) % len(plane_cm), destination)


def _draw_commutes(rng: Generator, plane_cm: NDArray[np.float64], count: int) -> tuple[Integers, Integers]:
    """Draws trips by a gravity model: most run between zones that are dense, central and near each other."""
    # The zones are the cells of a square grid that hold any junction.
    corner, size_cm = plane_cm.min(axis=0), np.ptp(plane_cm, axis=0).max() + 1
    cell = ((plane_cm - corner) * (_ZONES_ACROSS / size_cm)).astype(np.int64) @ [_ZONES_ACROSS, 1]
    _, zone, zone_size = np.unique(cell, return_inverse=True, return_counts=True)
    centres = np.column_stack([np.bincount(zone, axis) / zone_size for axis in plane_cm.T])

    spread_cm = np.hypot(*plane_cm.std(axis=0)) + 1
    off_centre_cm = np.hypot(*(centres - plane_cm.mean(axis=0)).T)
    weight = zone_size * np.exp(-((off_centre_cm / (0.68 * spread_cm)) ** 2))
    apart_cm = np.linalg.norm(centres[:, None] - centres, axis=2)
    flows = np.outer(weight, weight) * np.exp(-apart_cm / (2 * spread_cm))

    # Each trip gets a pair of zones, and then any junction in each.
    zones = np.array(np.divmod(rng.choice(flows.size, count, p=flows.ravel() / flows.sum()), len(zone_size)))
    junctions_by_zone, zone_start = np.argsort(zone, kind="stable"), np.cumsum(zone_size) - zone_size
    origin, destination = junctions_by_zone[zone_start[zones] + rng.integers(zone_size[zones])]
    return origin, destination


def _driver_limits(
    database: Database, rng: Generator, terms: Terms, trip_time: Integers, workload: Workload
) -> Iterable[tuple[str, ...]]:
    """Returns each driver's `departs_at` and `arrives_by`."""
    departs_s = rng.integers(round(workload.hours * 3600), size=len(trip_time), endpoint=True)
    trips = {"times": trip_time, "departures_us": (round(workload.start.timestamp()) + departs_s) * 1_000_000}
    parameters = {"terms": terms.literal, "factor": str(workload.time_factor)}
    allowed = _query_each_trip(database, statement("experiments.seconds_allowed"), parameters, trips)
    arrives_s = departs_s + np.fromiter(allowed, dtype=np.int64)
    return zip(_timestamps(workload.start, departs_s), _timestamps(workload.start, arrives_s), strict=True)


def _rider_limits(
    database: Database, rng: Generator, trip_cm: Integers, workload: Workload
) -> Iterable[tuple[str, ...]]:
    """Returns each rider's `earliest_pickup`, `latest_pickup` and `max_price`."""
    times_s = rng.integers(round(workload.hours * 3600), size=(2, len(trip_cm)), endpoint=True)
    if workload.window_minutes is None:
        opens_s, closes_s = np.sort(times_s, axis=0)
    else:
        opens_s, closes_s = times_s[0], times_s[0] + round(workload.window_minutes * 60)
    parameters = {"factor": str(workload.price_factor)}
    prices = _query_each_trip(database, statement("experiments.highest_prices"), parameters, {"trips_cm": trip_cm})
    opens, closes = _timestamps(workload.start, opens_s), _timestamps(workload.start, closes_s)
    return zip(opens, closes, map(str, prices), strict=True)


def _query_each_trip(
    database: Database, query: str, parameters: dict[str, str], trips: dict[str, Integers]
) -> Iterator[Any]:
    """Yields the query's value for each trip. The arrays in `trips` are sent as further parameters, in batches."""
    for start in range(0, len(next(iter(trips.values()))), _ROWS_PER_QUERY):
        batch = {name: array_literal(column[start : start + _ROWS_PER_QUERY]) for name, column in trips.items()}
        yield from (value for (value,) in database.connection.execute(query, parameters | batch))


def _timestamps(start: datetime, offsets_s: Integers) -> Iterator[str]:
    start_s = start.timestamp()  # Adding to the datetime itself would go wrong where the clocks change.
    return (datetime.fromtimestamp(start_s + offset_s, start.tzinfo).isoformat() for offset_s in offsets_s.tolist())
