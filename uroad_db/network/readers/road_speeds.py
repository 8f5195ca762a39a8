"""The speeds and speed limits that a map gives its roads. Each is plausible, or else NaN for unknown."""

import math
import re
from collections.abc import Callable, Iterable
from dataclasses import replace

import numpy as np

from uroad_db.feedback import counted
from uroad_db.network.graph import FASTEST_KMH, SLOWEST_KMH, Roads

PLAUSIBLE_SPEEDS = f"from {SLOWEST_KMH} to {FASTEST_KMH} km/h"
_LIMIT = re.compile(r"([0-9]{1,9}(?:[.,][0-9]+)?) *(mph|knots|km/h|kmh|kph|)")
_KMH_PER_UNIT = {"mph": 1.609344, "knots": 1.852}


def is_plausible(speed_kmh: float) -> bool:
    return SLOWEST_KMH <= speed_kmh <= FASTEST_KMH


def limit_kmh(maxspeed: str | None) -> float:
    """Read `50` or `30 mph`. Anything else, such as `0`, `30;50`, `none`, `signals` or `DE:urban`, is unknown."""
    match = _LIMIT.fullmatch(maxspeed.strip().lower()) if maxspeed else None
    if match is None:
        return math.nan
    return lowest_kmh([float(match[1].replace(",", ".")) * _KMH_PER_UNIT.get(match[2], 1.0)])


def lowest_kmh(limits_kmh: Iterable[float]) -> float:
    """The limit of a road whose parts or directions differ."""
    return min(filter(is_plausible, limits_kmh), default=math.nan)


def without_absurd_speeds(roads: Roads, notify: Callable[[str], None]) -> Roads:
    """For sources that a program wrote, where such a value is its way to say that it does not know."""
    absurd = (roads.speed_kmh < SLOWEST_KMH) | (roads.speed_kmh > FASTEST_KMH)
    if absurd.any():
        first = absurd.argmax()
        notify(
            f"Ignored the speed of {counted(int(absurd.sum()), 'road')}, as it is not {PLAUSIBLE_SPEEDS}. "
            f"Road {roads.id[first]} has {roads.speed_kmh[first]:g}."
        )
    return replace(roads, speed_kmh=np.where(absurd, np.nan, roads.speed_kmh))
