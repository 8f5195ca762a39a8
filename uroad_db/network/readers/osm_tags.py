"""What OpenStreetMap's tags mean for a private car. Every source that is made from OpenStreetMap uses these rules."""

import math
import re
from collections.abc import Iterable
from typing import Literal, Protocol

from uroad_db.feedback import Notify, counted

ATTRIBUTION = "© OpenStreetMap contributors, ODbL"

# Values of `highway`, the most important first.
DRIVABLE_CLASSES = (
    "motorway",
    "motorway_link",
    "trunk",
    "trunk_link",
    "primary",
    "primary_link",
    "secondary",
    "secondary_link",
    "tertiary",
    "tertiary_link",
    "unclassified",
    "residential",
    "living_street",
    "road",
    "service",
)

# These count as private, or else shortest routes would cut through every car park that has two exits.
_PRIVATE_SERVICES = {"driveway", "parking_aisle", "drive-through"}

# The most specific key that is present decides.
ACCESS_KEYS = ("motorcar", "motor_vehicle", "vehicle", "access")
_FORWARD_KEYS = tuple(key for mode in ACCESS_KEYS for key in (f"{mode}:forward", mode))
_BACKWARD_KEYS = tuple(key for mode in ACCESS_KEYS for key in (f"{mode}:backward", mode))
_ONEWAY_KEYS = ("oneway:motorcar", "oneway:motor_vehicle", "oneway:vehicle", "oneway")

# `destination` is open because riders live on such streets.
_OPEN_ACCESS = {"yes", "permissive", "designated", "official", "public", "destination", "discouraged", "unknown"}

# In a user's own table, only these values close a road, since its `access` column may mean something else.
PRIVATE_ACCESS = {"private", "no", "customers", "delivery", "permit", "residents", "employees", "military"}

# Whether a car may go forward, and backward. A reversible road is closed, since its direction depends on the hour.
ONEWAY_DIRECTIONS = {
    **dict.fromkeys(("yes", "true", "1"), (True, False)),
    **dict.fromkeys(("-1", "reverse"), (False, True)),
    **dict.fromkeys(("no", "false", "0", "alternating"), (True, True)),
    "reversible": (False, False),
}

# A car passes these unless a tag closes them. Any other barrier stops it unless a tag lets it by.
_OPEN_BARRIERS = {
    *("gate", "bump_gate", "hampshire_gate", "lift_gate", "sliding_gate", "sliding_beam", "swing_gate"),
    *("border_control", "checkpoint", "toll_booth"),
    *("arch", "cattle_grid", "coupure", "entrance", "height_restrictor", "kerb", "sally_port", "spikes", "no"),
}
BARRIER_KEYS = ("barrier", "locked", *ACCESS_KEYS)

# Each of these tags alone means that a way is no road, whatever its class.
_NO_ROAD = {
    "area": "yes",
    "impassable": "yes",
    "service": "emergency_access",
    "smoothness": "impassable",
    "status": "impassable",
}
ROAD_KEYS = ("highway", *_NO_ROAD)

NO_STOPPING_KEYS = ("tunnel", "bridge", "motorroad")
# Values that mean `no`. OpenStreetMap has only that; GIS programs and data frames write the rest for it or for no tag.
_ABSENT = {"no", "n", "false", "f", "0", "0.0", "0,0", "none", "null", "nan", "na", ""}

# These name the law or the zone that sets a road's limit. Many mappers give one in place of `maxspeed`.
_LIMIT_TYPE_KEYS = ("maxspeed:type", "source:maxspeed", "zone:maxspeed", "zone:traffic")
LIMIT_KEYS = ("maxspeed", "maxspeed:forward", "maxspeed:backward", *_LIMIT_TYPE_KEYS)
Side = Literal["forward", "backward"]
SIDES: tuple[Side, Side] = ("forward", "backward")

# Surfaces that slow a car. `compacted` is left out as it is not loose, and `bad` as it still suits an ordinary car.
_ROUGH = {
    "surface": {
        *("unpaved", "gravel", "fine_gravel", "pebblestone", "shells", "rock", "woodchips"),
        *("ground", "dirt", "earth", "soil", "clay", "laterite", "grass", "mud", "sand", "salt", "snow", "ice"),
    },
    "smoothness": {"very_bad", "horrible", "very_horrible"},
    "tracktype": {"grade3", "grade4", "grade5"},
}
SURFACE_KEYS = tuple(_ROUGH)


class Tags(Protocol):
    """What a dict and pyosmium's tag list have in common."""

    def get(self, key: str, /) -> str | None: ...


def is_road(tags: Tags) -> bool:
    """Whether a way is built for cars to travel along, whoever may use it."""
    return tags.get("highway") in DRIVABLE_CLASSES and all(tags.get(key) != value for key, value in _NO_ROAD.items())


def is_private(tags: Tags) -> bool:
    """Whether a road is only for those who live, work or shop there. A bus lane is closed, but not private."""
    if tags.get("service") in _PRIVATE_SERVICES:
        return True
    access = _first(tags, ACCESS_KEYS)
    is_for_buses = access == "no" and _first(tags, ("bus", "psv")) in ("yes", "designated")
    return not (allows_cars(access) or is_for_buses or access in ("bus", "psv", "emergency"))


def forbids_stopping(value: str | None) -> bool:
    """Whether the value of one of `NO_STOPPING_KEYS` means yes. It may name a kind, as in `bridge=viaduct`."""
    return value is not None and value.strip().lower() not in _ABSENT


def allows_cars(access: str | None) -> bool:
    """Whether the value of an access tag lets cars in. It may be a list, such as `agricultural;destination`."""
    return access is None or any(value.strip() in _OPEN_ACCESS for value in access.split(";"))


def open_directions(tags: Tags) -> tuple[bool, bool]:
    """Whether a car may drive a way in the order of its nodes, and against it."""
    if not is_road(tags) or tags.get("service") in _PRIVATE_SERVICES:
        return False, False
    oneway_implied = tags.get("highway") == "motorway" or tags.get("junction") in ("roundabout", "circular")
    forward, backward = ONEWAY_DIRECTIONS.get(_first(tags, _ONEWAY_KEYS) or "", (True, not oneway_implied))
    return (
        forward and allows_cars(_first(tags, _FORWARD_KEYS)),
        backward and allows_cars(_first(tags, _BACKWARD_KEYS)),
    )


def stops_cars(tags: Tags) -> bool:
    """Whether a node that has a `barrier` tag closes the road."""
    if _first(tags, ("locked",)) == "yes":
        return True
    access = _first(tags, ACCESS_KEYS)
    return _first(tags, ("barrier",)) not in _OPEN_BARRIERS if access is None else not allows_cars(access)


def maxspeed_kmh(tags: Tags, side: Side) -> float:
    """Returns a way's speed limit in the order of its nodes (`forward`) or against it, or NaN if that is unknown."""
    stated = _first(tags, (f"maxspeed:{side}", "maxspeed"))
    # Mappers tag a town's general limit on its alleys too, where nobody drives that fast, so it is ignored there.
    if stated or tags.get("highway") in ("service", "living_street"):
        return limit_kmh(stated)
    return lowest_kmh(limit_kmh(value) for key in _LIMIT_TYPE_KEYS if (value := tags.get(key)))


def is_rough(key: str, value: str | None) -> bool:
    """Whether the value of one of `SURFACE_KEYS`, which may be a list such as `asphalt;gravel`, slows a car."""
    return value is not None and any(part.strip() in _ROUGH[key] for part in value.lower().split(";"))


def _first(tags: Tags, keys: tuple[str, ...]) -> str | None:
    for key in keys:
        if value := tags.get(key):
            return value.strip().lower()
    return None


# --- The values of speed limits ---


SLOWEST_KMH, FASTEST_KMH = 1, 300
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
    """Reads a limit like `50`, `30 mph`, `RO:urban` or `DE:zone30`. Others, like `0`, `30;50` or `none`, give NaN."""
    if not maxspeed:
        return math.nan
    text = maxspeed.strip().lower()
    match = _LIMIT.fullmatch(text) or _LIMIT.fullmatch(_implied_limit(text))
    if match is None:
        return math.nan
    return lowest_kmh([float(match[1].replace(",", ".")) * _KMH_PER_UNIT.get(match[2], 1.0)])


def _implied_limit(text: str) -> str:
    """Returns the limit as a sign would show it, such as `20 mph` for `gb:zone20`, or else an empty string."""
    implied = _IMPLIED_LIMIT.fullmatch(text)
    if implied is None:
        return ""
    if zone := _ZONE.fullmatch(implied["kind"]):
        return f"{zone['number']} mph" if zone["unit"] or implied["country"] in _MPH_COUNTRIES else zone["number"]
    return _LIMIT_OF_KIND.get(implied["kind"], "")


def lowest_kmh(limits_kmh: Iterable[float]) -> float:
    """Returns the lowest of the limits that are plausible, or NaN if none is."""
    return min(filter(is_plausible, limits_kmh), default=math.nan)


# --- Rules that bind cars but that routes ignore. They are counted, so that loading can say so. ---


_CAR_MODES = tuple(key for key in ACCESS_KEYS if key != "access")
_CAR_LIMIT_KEYS = ("maxspeed", *(f"maxspeed:{mode}" for mode in _CAR_MODES))
CONDITIONAL_KEYS = frozenset(
    f"{key}{side}:conditional"
    for key in (*ACCESS_KEYS, *_ONEWAY_KEYS, *_CAR_LIMIT_KEYS)
    for side in ("", ":forward", ":backward")
)
# Each is both a value of a relation's `type` and the key that names the turn, as in `restriction=no_left_turn`.
_RESTRICTIONS = ("restriction", *(f"restriction:{mode}" for mode in _CAR_MODES))
RESTRICTION_KEYS = (*_RESTRICTIONS, *(f"{key}:conditional" for key in _RESTRICTIONS))


def count_conditional_tags(tags: dict[str, str]) -> int:
    return len(CONDITIONAL_KEYS.intersection(tags))


def restricts_cars(relation: Tags) -> bool:
    """Whether a relation that has one of `RESTRICTION_KEYS` is a turn restriction from which cars are not exempt."""
    exempt = {mode.strip() for mode in (relation.get("except") or "").split(";")}
    return relation.get("type") in _RESTRICTIONS and exempt.isdisjoint(_CAR_MODES)


def report_ignored_rules(turn_restrictions: int, conditional_tags: int, notify: Notify) -> None:
    risks = {}
    if turn_restrictions:
        risks[counted(turn_restrictions, "turn restriction")] = "make a banned turn"
    if conditional_tags:
        risks[counted(conditional_tags, "conditional tag")] = "break a rule that holds only at some times"
    if risks:
        notify(f"Routes do not follow the map's {' and '.join(risks)}, so one may {', or '.join(risks.values())}.")
