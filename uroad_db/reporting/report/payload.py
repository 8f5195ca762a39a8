"""The data that the page's scripts read. Times are made local here, so that the reader's time zone plays no part."""

from collections.abc import Sequence
from datetime import date, datetime

import numpy as np

from uroad_db.database.session import Record
from uroad_db.reporting.report.facts import Facts
from uroad_db.reporting.report.journeys import Line
from uroad_db.reporting.report.map import pack_map

_POINTS = ("origin_lon", "origin_lat", "destination_lon", "destination_lat")
_SHOWN_FROM_STOPS = ("departs_at", "dropoff_at", "driver_arrives_at")


def payload(facts: Facts, today: date) -> Record:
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

    journeys = [
        local(journey.car)
        | {"stops": [local(stop, ("lon", "lat")) for stop in journey.stops]}
        | {"shape": journey.shape, "line": add(journey.lines)}
        for journey in facts.journeys
    ]
    journey_numbers = {ride["key"]: number for number, journey in enumerate(facts.journeys) for ride in journey.rides}
    unserved = [local(rider, (*_POINTS, "explanation")) | {"line": add(_trip(rider))} for rider in facts.unserved]
    return {
        "today": today.isoformat(),
        "journeys": journeys,
        "rides": [local(ride, _SHOWN_FROM_STOPS) | {"journey": journey_numbers[ride["key"]]} for ride in facts.rides],
        "unserved": unserved,
        "explanations": {rider["reason"]: rider["explanation"] for rider in facts.unserved if rider["reason"]},
        "map": pack_map(facts, lines),
    }


def _trip(rider: Record) -> list[Line]:
    return [] if rider["origin_lon"] is None else [np.array([rider[name] for name in _POINTS], float).reshape(2, 2)]
