"""Which ways the roads of a table may be driven, by its `oneway` column or by its costs."""

from collections.abc import Callable, Iterable
from typing import Literal, TypeAlias

import numpy as np
from numpy.typing import NDArray

from uroad_db.errors import UroadError
from uroad_db.feedback import counted
from uroad_db.network.readers.osm_tags import ONEWAY_DIRECTIONS

OnewayLetters: TypeAlias = Literal["true-false", "from-to"]
Directions: TypeAlias = tuple[bool, bool]  # Whether a car may go from source to target, and back.

BOTH, _FORWARD, _BACKWARD, _NEITHER = (True, True), (True, False), (False, True), (False, False)
_PROHIBITIVE_COST_RATIO = 100

_WORDS = {
    **ONEWAY_DIRECTIONS,
    **dict.fromkeys(("1.0", "1,0", "y", "ft"), _FORWARD),
    **dict.fromkeys(("-1.0", "-1,0", "tf"), _BACKWARD),
    **dict.fromkeys(("0.0", "0,0", "b", ""), BOTH),
}
# Geofabrik, HERE and Esri name the end at which a car starts: the From node, the To node, Both or Neither.
_FROM_TO_WORDS = {"b", "ft", "tf"}
_LETTERS: dict[str, dict[str, Directions]] = {
    "true-false": {"t": _FORWARD, "f": BOTH, "n": BOTH},
    "from-to": {"f": _FORWARD, "t": _BACKWARD, "n": _NEITHER},
}


def oneway_meanings(source: str, cells: Iterable[str], letters: OnewayLetters | None) -> dict[str, Directions]:
    """What each value of this column means, in lower case. Its other values settle how F, T and N are read."""
    if letters is None:
        values = set(cells)
        others = {value.lower() for value in values} & _WORDS.keys() - {""}
        from_to, true_false = bool(others & _FROM_TO_WORDS), bool(others - _FROM_TO_WORDS)
        # Small t and f are how PostgreSQL writes true and false.
        if from_to == true_false and values & ({"F", "T", "N", "f", "t", "n"} if from_to else {"F", "T"}):
            raise UroadError(
                f"{source}: in the column oneway, F and T could be false and true, or the end that a car starts "
                "from. Say which with --oneway-letters true-false (T is one-way, F two-way) or --oneway-letters "
                "from-to (F is source to target only, T target to source only)."
            )
        letters = "from-to" if from_to else "true-false"
    if letters not in _LETTERS:
        raise UroadError(f"oneway_letters is {letters!r}. Give {' or '.join(_LETTERS)}.")
    return _WORDS | _LETTERS[letters]


def open_by_cost(costs: NDArray[np.float64], notify: Callable[[str], None]) -> NDArray[np.bool_]:
    """From rows of cost and reverse cost, NaN where missing, to rows of `Directions`.

    pgRouting closes a direction with a negative cost. Its older guides, and osm2po, use a huge one instead.
    """
    opposite = costs[:, ::-1]
    prohibitive = (costs == np.inf) | ((opposite > 0) & (costs / _PROHIBITIVE_COST_RATIO >= opposite))
    if count := int(prohibitive.any(axis=1).sum()):
        notify(
            f"Closed a direction of {counted(count, 'road')}, where its cost is infinite or at least "
            f"{_PROHIBITIVE_COST_RATIO} times the other direction's."
        )
    return np.asarray((costs >= 0) & ~prohibitive)
