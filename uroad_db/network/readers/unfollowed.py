"""Counts the rules of a map that bind cars but that routes do not follow, so that loading can say so."""

from collections.abc import Callable

from uroad_db.feedback import counted
from uroad_db.network.readers.osm_tags import ACCESS_KEYS, ONEWAY_KEYS, Tags

_CAR_MODES = tuple(key for key in ACCESS_KEYS if key != "access")
_LIMIT_KEYS = ("maxspeed", *(f"maxspeed:{mode}" for mode in _CAR_MODES))
CONDITIONAL_KEYS = frozenset(
    f"{key}{side}:conditional"
    for key in (*ACCESS_KEYS, *ONEWAY_KEYS, *_LIMIT_KEYS)
    for side in ("", ":forward", ":backward")
)
# Each serves as a relation's `type`, and as the key that names the turn.
_RESTRICTIONS = ("restriction", *(f"restriction:{mode}" for mode in _CAR_MODES))
RESTRICTION_KEYS = (*_RESTRICTIONS, *(f"{key}:conditional" for key in _RESTRICTIONS))


def count_conditional_tags(tags: dict[str, str]) -> int:
    return len(CONDITIONAL_KEYS.intersection(tags))


def restricts_cars(relation: Tags) -> bool:
    """Whether a relation that has one of `RESTRICTION_KEYS` is a turn restriction from which cars are not exempt."""
    exempt = {mode.strip() for mode in (relation.get("except") or "").split(";")}
    return relation.get("type") in _RESTRICTIONS and exempt.isdisjoint(_CAR_MODES)


def note_unfollowed(turn_restrictions: int, conditional_tags: int, notify: Callable[[str], None]) -> None:
    kinds = [
        (turn_restrictions, "turn restriction", "make a banned turn"),
        (conditional_tags, "conditional tag", "break a rule that holds only at some times"),
    ]
    if found := [(counted(count, noun), risk) for count, noun, risk in kinds if count]:
        counts, risks = zip(*found, strict=True)
        notify(f"Routes do not follow the map's {' and '.join(counts)}, so one may {', or '.join(risks)}.")
