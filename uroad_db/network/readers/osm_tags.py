"""What OpenStreetMap's tags mean for a private car. Every source made from OpenStreetMap uses these rules."""

from typing import Protocol

from uroad_db.network.readers.road_speeds import limit_kmh, lowest_kmh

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

# Routes are shortest by distance, so they would cut through every car park that has two exits.
_PRIVATE_SERVICES = {"driveway", "parking_aisle", "drive-through", "emergency_access"}

# The most specific key that is present decides.
_ACCESS_KEYS = ("motorcar", "motor_vehicle", "vehicle", "access")
_FORWARD_KEYS = tuple(key for mode in _ACCESS_KEYS for key in (f"{mode}:forward", mode))
_BACKWARD_KEYS = tuple(key for mode in _ACCESS_KEYS for key in (f"{mode}:backward", mode))
_ONEWAY_KEYS = ("oneway:motorcar", "oneway:motor_vehicle", "oneway:vehicle", "oneway")

# `destination` is open because riders live on such streets.
_OPEN_ACCESS = {
    "yes",
    "permissive",
    "designated",
    "official",
    "public",
    "destination",
    "discouraged",
    "unknown",
}

# Whether a car may go forward and backward. Nobody can count on a reversible road: it turns by the hour.
_ONEWAY_DIRECTIONS = {
    **dict.fromkeys(("yes", "true", "1"), (True, False)),
    **dict.fromkeys(("-1", "reverse"), (False, True)),
    **dict.fromkeys(("no", "false", "0", "alternating"), (True, True)),
    "reversible": (False, False),
}

# These stop a car unless an access tag lets it by. Gates and toll booths are open unless one closes them.
_SOLID_BARRIERS = {
    "block",
    "bollard",
    "bus_trap",
    "chain",
    "cycle_barrier",
    "debris",
    "fence",
    "full-height_turnstile",
    "jersey_barrier",
    "kissing_gate",
    "log",
    "motorcycle_barrier",
    "planter",
    "stile",
    "sump_buster",
    "turnstile",
    "wall",
}


class Tags(Protocol):
    """What a dict and pyosmium's tag list have in common."""

    def get(self, key: str, /) -> str | None: ...


def is_road(tags: Tags) -> bool:
    """Whether a way is built for cars to travel along, whoever may use it."""
    return (
        tags.get("highway") in DRIVABLE_CLASSES
        and tags.get("area") != "yes"
        and tags.get("service") not in _PRIVATE_SERVICES
    )


def allows_cars(access: str | None) -> bool:
    """Read the value of an access tag, which may be a list such as `agricultural;destination`."""
    return access is None or any(value.strip() in _OPEN_ACCESS for value in access.split(";"))


def open_directions(tags: Tags) -> tuple[bool, bool]:
    """Whether a car may drive a way in the order of its nodes, and against it."""
    if not is_road(tags):
        return False, False
    oneway_implied = tags.get("highway") == "motorway" or tags.get("junction") in ("roundabout", "circular")
    forward, backward = _ONEWAY_DIRECTIONS.get(_first(tags, _ONEWAY_KEYS) or "", (True, not oneway_implied))
    return (
        forward and allows_cars(_first(tags, _FORWARD_KEYS)),
        backward and allows_cars(_first(tags, _BACKWARD_KEYS)),
    )


def stops_cars(tags: Tags) -> bool:
    """Whether a node that has a `barrier` tag closes the road."""
    access = _first(tags, _ACCESS_KEYS)
    return tags.get("barrier") in _SOLID_BARRIERS if access is None else not allows_cars(access)


def maxspeed_kmh(tags: Tags, forward: bool, backward: bool) -> float:
    """The lowest speed limit of the directions in which a way is open."""
    sides = ["forward"] * forward + ["backward"] * backward
    return lowest_kmh(limit_kmh(_first(tags, (f"maxspeed:{side}", "maxspeed"))) for side in sides)


def _first(tags: Tags, keys: tuple[str, ...]) -> str | None:
    for key in keys:
        if value := tags.get(key):
            return value.strip().lower()
    return None
