"""Builds the JSON that the page's scripts read.

Roads and routes are packed small enough to travel inside the page, and page/lines.js unpacks them.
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

_COORDINATES = ("origin_lon", "origin_lat", "destination_lon", "destination_lat")
_ALSO_IN_ITINERARY = ("departs_at", "dropoff_at", "driver_arrives_at")
_EARTH_RADIUS_M = 6_378_137
_MAX_POINTS_PER_LAYER = 1_500_000  # Each takes about 4 bytes of the file.
_TOLERANCES_M = (1.5, 4, 10, 25, 60, 150)


def page_data(facts: Facts, today: date) -> Record:
    """Returns the page's data. Times are made local here, so that the reader's own time zone plays no part.

    All lines to draw are in one list, the map's `routes`. An itinerary or an unserved rider has in `line` the position
    of its first line there, or None if it has no line.
    """
    lines: list[Line] = []

    def add_lines(own: Sequence[Line]) -> int | None:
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
        | {"shape": itinerary.shape, "line": add_lines(itinerary.lines)}
        for itinerary in facts.itineraries
    ]
    itinerary_numbers = {
        ride["key"]: number for number, itinerary in enumerate(facts.itineraries) for ride in itinerary.rides
    }
    unserved = [
        local(rider, (*_COORDINATES, "explanation")) | {"line": add_lines(_straight_trip(rider))}
        for rider in facts.unserved
    ]
    return {
        "today": today.isoformat(),
        "itineraries": itineraries,
        "rides": [
            local(ride, _ALSO_IN_ITINERARY) | {"itinerary": itinerary_numbers[ride["key"]]} for ride in facts.rides
        ],
        "unserved": unserved,
        "explanations": {rider["reason"]: rider["explanation"] for rider in facts.unserved if rider["reason"]},
        "map": _pack_map(facts, lines),
    }


def _straight_trip(rider: Record) -> list[Line]:
    if rider["origin_lon"] is None:  # Erased.
        return []
    return [np.array([rider[name] for name in _COORDINATES], float).reshape(2, 2)]


def _pack_map(facts: Facts, routes: Sequence[Line]) -> Record:
    west_lon = float(facts.network["west_lon"])
    # By rank, since small roads are drawn first. Then by name, since one street's stretches compress well together.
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
    """Packs lines in whole metres, simplified by the least tolerance that brings their points within the limit."""
    lines = shapely.transform(lon_lat_lines, lambda points: _project(points, west_lon))
    for tolerance_m in _TOLERANCES_M:
        simpler = shapely.simplify(lines, tolerance_m, preserve_topology=False)
        sizes = shapely.get_num_coordinates(simpler)
        if sizes.sum() <= _MAX_POINTS_PER_LAYER:
            break
    x, y = np.rint(shapely.get_coordinates(simpler)).astype(np.int64).T
    return {"sizes": _pack_integers(sizes), "x": _pack_integers(x), "y": _pack_integers(y)}


def _project(lon_lat: NDArray[np.float64], west_lon: float) -> NDArray[np.float64]:
    """Projects points to Mercator metres, with y pointing down.

    x is measured from the network's west edge, so that a network across the 180th meridian stays in one piece.
    """
    east = np.radians((lon_lat[:, 0] - west_lon + 180) % 360 - 180)
    north = np.arcsinh(np.tan(np.radians(np.clip(lon_lat[:, 1], -89.9, 89.9))))
    return np.column_stack([_EARTH_RADIUS_M * east, -_EARTH_RADIUS_M * north])


def _pack_integers(values: Sequence[int] | NDArray[np.int64]) -> str:
    """Compresses integers to base64 text.

    Each is stored as its difference from the one before, zigzag encoded (the sign is the lowest bit), in four bytes.
    All first bytes come first, then all second bytes, and so on. The high bytes are mostly zero, and compress well.
    """
    steps = np.diff(values, prepend=0).astype(np.int64)
    unsigned = ((steps << 1) ^ (steps >> 63)).astype("<u4")
    return base64.b64encode(zlib.compress(unsigned.view(np.uint8).reshape(-1, 4).T.tobytes())).decode()
