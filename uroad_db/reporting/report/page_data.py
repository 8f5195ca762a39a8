"""The data that the page's scripts read. Times are made local here, so that the reader's time zone plays no part.

Packs roads and routes small enough to travel inside the page. page/lines.js unpacks them.
"""

import base64
import zlib
from collections.abc import Sequence
from datetime import date, datetime

import numpy as np
import shapely
from numpy.typing import NDArray

from uroad_db.database.session import Record
from uroad_db.reporting.report.facts import Facts, Line

_POINTS = ("origin_lon", "origin_lat", "destination_lon", "destination_lat")
_SHOWN_FROM_STOPS = ("departs_at", "dropoff_at", "driver_arrives_at")


def page_data(facts: Facts, today: date) -> Record:
    """A journey's or an unserved rider's `line` is the number of its first line among the map's routes."""
    lines: list[Line] = []

    def add(own: Sequence[Line]) -> int | None:
        lines.extend(own)
        return len(lines) - len(own) if own else None

    def local(record: Record, without: Sequence[str] = ()) -> Record:
        return {
            name: value.astimezone(facts.zone).isoformat(timespec="seconds") if isinstance(value, datetime) else value
            for name, value in record.items()
            if name not in without
        }

    itineraries = [
        local(itinerary.car)
        | {"stops": [local(stop, ("lon", "lat")) for stop in itinerary.stops]}
        | {"shape": itinerary.shape, "line": add(itinerary.lines)}
        for itinerary in facts.itineraries
    ]
    itinerary_numbers = {
        ride["key"]: number for number, itinerary in enumerate(facts.itineraries) for ride in itinerary.rides
    }
    unserved = [
        local(rider, (*_POINTS, "explanation")) | {"line": add(_straight_trip(rider))} for rider in facts.unserved
    ]
    return {
        "today": today.isoformat(),
        "itineraries": itineraries,
        "rides": [
            local(ride, _SHOWN_FROM_STOPS) | {"itinerary": itinerary_numbers[ride["key"]]} for ride in facts.rides
        ],
        "unserved": unserved,
        "explanations": {rider["reason"]: rider["explanation"] for rider in facts.unserved if rider["reason"]},
        "map": _pack_map(facts, lines),
    }


def _straight_trip(rider: Record) -> list[Line]:
    return [] if rider["origin_lon"] is None else [np.array([rider[name] for name in _POINTS], float).reshape(2, 2)]


_EARTH_RADIUS_M = 6_378_137
_MAX_POINTS_PER_LAYER = 1_500_000  # In a layer. Each takes about 4 bytes of the file.
_TOLERANCES_M = (1.5, 4, 10, 25, 60, 150)


def _pack_map(facts: Facts, routes: Sequence[Line]) -> Record:
    west_lon = float(facts.network["west_lon"])
    # Small roads are drawn first, and a street's stretches pack best side by side.
    roads = sorted(facts.roads, key=lambda road: (road.rank, road.name or ""))
    names = {name: number for number, name in enumerate(dict.fromkeys(road.name for road in roads))}
    corners = np.array(
        [[west_lon, facts.network["south_lat"]], [facts.network["east_lon"], facts.network["north_lat"]]]
    )
    return {
        "extent": _project(corners.astype(np.float64), west_lon).ravel().tolist(),
        "roads": _pack_lines(shapely.from_wkb(np.array([road.wkb for road in roads], dtype=object)), west_lon),
        "road_ranks": _pack_integers([road.rank for road in roads]),
        "road_name_numbers": _pack_integers([names[road.name] for road in roads]),
        "road_names": list(names),
        "routes": _pack_lines(np.array([shapely.linestrings(line) for line in routes], dtype=object), west_lon),
    }


def _pack_lines(lon_lat_lines: NDArray[np.object_], west_lon: float) -> Record:
    lines = shapely.transform(lon_lat_lines, lambda points: _project(points, west_lon))
    for tolerance_m in _TOLERANCES_M:
        simpler = shapely.simplify(lines, tolerance_m, preserve_topology=False)
        sizes = shapely.get_num_coordinates(simpler)
        if sizes.sum() <= _MAX_POINTS_PER_LAYER:
            break
    x, y = np.rint(shapely.get_coordinates(simpler)).astype(np.int64).T
    return {"sizes": _pack_integers(sizes), "x": _pack_integers(x), "y": _pack_integers(y)}


def _project(lon_lat: NDArray[np.float64], west_lon: float) -> NDArray[np.float64]:
    """Mercator, y down. Measuring from the network's own edge keeps one that spans the 180th meridian whole."""
    east = np.radians((lon_lat[:, 0] - west_lon + 180) % 360 - 180)
    north = np.arcsinh(np.tan(np.radians(np.clip(lon_lat[:, 1], -89.9, 89.9))))
    return np.column_stack([_EARTH_RADIUS_M * east, -_EARTH_RADIUS_M * north])


def _pack_integers(values: Sequence[int] | NDArray[np.int64]) -> str:
    """Differences, with the sign in the lowest bit, and then all first bytes, all second bytes...: mostly zeros."""
    steps = np.diff(values, prepend=0).astype(np.int64)
    unsigned = ((steps << 1) ^ (steps >> 63)).astype("<u4")
    return base64.b64encode(zlib.compress(unsigned.view(np.uint8).reshape(-1, 4).T.tobytes())).decode()
