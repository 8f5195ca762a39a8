"""The speeds and speed limits that a map gives its roads. Each is plausible, or else NaN for unknown."""

import math
import re
from collections.abc import Callable, Iterable
from dataclasses import replace

import numpy as np
import shapely

from uroad_db.feedback import counted
from uroad_db.network.graph import FASTEST_KMH, SLOWEST_KMH, Roads, joined, take

PLAUSIBLE_SPEEDS = f"from {SLOWEST_KMH} to {FASTEST_KMH} km/h"
_LIMIT = re.compile(r"([0-9]{1,9}(?:[.,][0-9]+)?) *(mph|knots|km/h|kmh|kph|)")
_KMH_PER_UNIT = {"mph": 1.609344, "knots": 1.852}

# A limit that the law implies is written as a country, perhaps its region, and a kind of road or a zone.
_IMPLIED_LIMIT = re.compile(r"(?:(?P<country>[a-z]{2})(?:-[a-z0-9]{1,3})?:)?(?P<kind>[a-z0-9_: ]+)")
_ZONE = re.compile(r"(?:zone[:_]?)?(?P<number>[0-9]{1,3}) ?(?P<unit>mph)?")
_MPH_COUNTRIES = ("gb", "uk", "us")
# Outside towns the law differs too much from country to country, so `rural` and the like are left to the road's class.
_LIMIT_OF_KIND = {
    "urban": "50",
    "nsl_restricted": "30 mph",
    "bicycle_road": "30",
    "cyclestreet": "30",
    "living_street": "20",
    "walk": "7",
}


def is_plausible(speed_kmh: float) -> bool:
    return SLOWEST_KMH <= speed_kmh <= FASTEST_KMH


def limit_kmh(maxspeed: str | None) -> float:
    """Read `50`, `30 mph`, `RO:urban` or `DE:zone30`. Others, such as `0`, `30;50` or `none`, are unknown."""
    if not maxspeed:
        return math.nan
    text = maxspeed.strip().lower()
    match = _LIMIT.fullmatch(text) or _LIMIT.fullmatch(_implied_limit(text))
    if match is None:
        return math.nan
    return lowest_kmh([float(match[1].replace(",", ".")) * _KMH_PER_UNIT.get(match[2], 1.0)])


def _implied_limit(text: str) -> str:
    """The limit as a sign would give it, such as `20 mph` for `gb:zone20`, or else the empty text."""
    implied = _IMPLIED_LIMIT.fullmatch(text)
    if implied is None:
        return ""
    if zone := _ZONE.fullmatch(implied["kind"]):
        return f"{zone['number']} mph" if zone["unit"] or implied["country"] in _MPH_COUNTRIES else zone["number"]
    return _LIMIT_OF_KIND.get(implied["kind"], "")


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


def split_by_direction(roads: Roads) -> Roads:
    """A stored road has one limit, so a two-way road that has two becomes a pair of one-way roads."""
    is_same = np.isclose(roads.maxspeed_kmh, roads.backward_maxspeed_kmh, equal_nan=True)
    is_split = ~(is_same | roads.oneway | roads.private)
    forward = replace(roads, oneway=roads.oneway | is_split, pair=np.where(is_split, np.cumsum(is_split), 0))
    split = take(forward, is_split)
    backward = replace(
        split,
        source=split.target,
        target=split.source,
        geometry=shapely.reverse(split.geometry),
        maxspeed_kmh=split.backward_maxspeed_kmh,
        pair=-split.pair,
    )
    return joined(forward, backward)


def note_rough_roads(roads: Roads, notify: Callable[[str], None]) -> None:
    if count := np.count_nonzero(roads.rough & ~roads.private):
        notify(f"A loose or very bad surface caps the speed of {counted(int(count), 'road')}.")
