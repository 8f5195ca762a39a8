"""The numbers behind the report's charts. The template draws them as plain HTML bars."""

import itertools
import math
import statistics
from collections import Counter
from collections.abc import Sequence
from decimal import Decimal

from uroad_db.database.session import Record

_MOST_BINS = 16
_STAGES = {
    "all": "Every rider with every driver",
    "time": "The driver leaves by the latest pickup",
    "euclid": "Close enough in a straight line",
    "pickup": "The pickup fits, by road",
    "return": "The whole ride fits: candidates",
    "assign": "Most riders, then least detour",
}
_OUTCOMES = (
    ("booked", "matched", "Has a seat"),
    ("waiting", "waiting", "Still open, with no seat yet"),
    ("unserved", "unserved", "Expired, after a run found no seat"),
    ("missed", "missed", "Expired before any run saw it"),
    ("not_needed", "not_needed", "The same person is booked at that time"),
    ("cancelled", "cancelled", "Withdrawn"),
)


def funnel(stages: Sequence[Record]) -> list[Record]:
    """Bars are logarithmic, since a run may keep one pair in 100,000."""
    everyone = stages[0]["pairs_in"] if stages else 0
    if not everyone:
        return []
    start: Record = {"stage": "all", "pairs_in": None, "pairs_out": everyone}
    return [
        step
        | {"meaning": _STAGES.get(step["stage"], ""), "share": math.log1p(step["pairs_out"]) / math.log1p(everyone)}
        for step in (start, *stages)
    ]


def histogram(values: Sequence[Decimal]) -> Record | None:
    """Bins of a round width, from zero. Each holds its lower edge and not its upper one."""
    if not values:
        return None
    widths = (Decimal(digit).scaleb(power) for power in itertools.count(-1) for digit in (1, 2, 5))
    width = next(width for width in widths if max(values) < width * _MOST_BINS)
    counts = Counter(int(value // width) for value in values)
    bins = [
        {"low": n * width, "high": (n + 1) * width, "count": counts[n], "share": counts[n] / max(counts.values())}
        for n in range(max(max(counts) + 1, 4))
    ]
    return {"bins": bins, "median": statistics.median(values), "least": min(values), "greatest": max(values)}


def reasons(unserved: Sequence[Record], left_over: int) -> list[Record]:
    """They add up to the riders left over, even after a purge."""
    counts = Counter((rider["reason"], rider["explanation"]) for rider in unserved if rider["reason"])
    rows = [
        {"reason": reason, "explanation": explanation, "riders": riders}
        for (reason, explanation), riders in sorted(counts.items(), key=lambda item: (-item[1], item[0]))
    ]
    if purged := left_over - counts.total():
        rows.append({"reason": None, "explanation": "The reason was purged.", "riders": purged})
    return [row | {"share": row["riders"] / left_over} for row in rows]


def outcomes(totals: Record) -> list[Record]:
    """They add up to the day's requests."""
    return [
        {
            "outcome": outcome,
            "meaning": meaning,
            "riders": totals[column],
            "share": totals[column] / totals["requested"],
        }
        for outcome, column, meaning in _OUTCOMES
        if totals[column]
    ]
