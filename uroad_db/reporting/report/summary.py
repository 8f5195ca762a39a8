"""Summarises the report's facts: the numbers behind its charts, and its notes on what is missing or approximate.

The templates draw the charts as plain HTML bars. A bar's `share` is its length, from 0 to 1.
"""

import itertools
import math
import statistics
from collections import Counter
from collections.abc import Iterator, Sequence
from decimal import Decimal

from uroad_db.database.session import Record
from uroad_db.feedback import counted
from uroad_db.reporting.report.facts import Facts, has_ended

_MAX_BINS = 16
_STAGES = {
    "all": "Every rider with every driver",
    "time": "The driver leaves by the latest pickup",
    "euclid": "Close enough in a straight line",
    "pickup": "The pickup fits, by road",
    "return": "The whole ride fits: candidates",
    "assign": "Most riders, then least detour",
}
# Each outcome of a request, its column in daily_totals, and its meaning.
_OUTCOMES = (
    ("booked", "matched", "Has a seat"),
    ("waiting", "waiting", "Still open, with no seat yet"),
    ("unserved", "unserved", "Expired, after a run found no seat"),
    ("missed", "missed", "Expired before any run saw it"),
    ("not_needed", "not_needed", "The same person is booked at that time"),
    ("cancelled", "cancelled", "Called off"),
)
_OSM_CLASSES = {"motorway", "trunk", "primary", "secondary", "tertiary", "unclassified", "residential", "living_street"}


def funnel(stages: Sequence[Record]) -> list[Record]:
    """Returns a bar for the pairs left after each stage. The scale is logarithmic, as a run may keep 1 in 100,000."""
    all_pairs = stages[0]["pairs_in"] if stages else 0
    if not all_pairs:
        return []
    start: Record = {"stage": "all", "pairs_in": None, "pairs_out": all_pairs}
    return [
        step
        | {"meaning": _STAGES.get(step["stage"], ""), "share": math.log1p(step["pairs_out"]) / math.log1p(all_pairs)}
        for step in (start, *stages)
    ]


def histogram(values: Sequence[Decimal]) -> Record | None:
    """Counts values in bins from zero, of a round width such as 0.2 or 5. A value on an edge is in the bin above."""
    if not values:
        return None
    widths = (Decimal(digit).scaleb(power) for power in itertools.count(-1) for digit in (1, 2, 5))
    width = next(width for width in widths if max(values) < width * _MAX_BINS)
    counts = Counter(int(value // width) for value in values)
    bins = [
        {"low": n * width, "high": (n + 1) * width, "count": counts[n], "share": counts[n] / max(counts.values())}
        for n in range(max(max(counts) + 1, 4))
    ]
    return {"bins": bins, "median": statistics.median(values), "least": min(values), "greatest": max(values)}


def reasons(unserved: Sequence[Record], unserved_count: int) -> list[Record]:
    """Returns a bar for each reason, the commonest first. A last bar has the riders whose reasons were purged."""
    counts = Counter((rider["reason"], rider["explanation"]) for rider in unserved if rider["reason"])
    rows = [
        {"reason": reason, "explanation": explanation, "riders": riders}
        for (reason, explanation), riders in sorted(counts.items(), key=lambda item: (-item[1], item[0]))
    ]
    purged = unserved_count - counts.total()
    if purged:
        rows.append({"reason": None, "explanation": "The reason was purged.", "riders": purged})
    return [row | {"share": row["riders"] / unserved_count} for row in rows]


def outcomes(totals: Record) -> list[Record]:
    """Returns a bar for each outcome that occurred. The bars add up to the day's requests."""
    counts = [(outcome, meaning, totals[column]) for outcome, column, meaning in _OUTCOMES if totals[column]]
    return [
        {"outcome": outcome, "meaning": meaning, "riders": riders, "share": riders / totals["requested"]}
        for outcome, meaning, riders in counts
    ]


def credit(facts: Facts) -> str:
    """Returns the map's attribution: whose roads it draws."""
    if facts.network["attribution"]:
        return str(facts.network["attribution"])
    named = f"Roads from {facts.network['source']}"
    if any(road.highway in _OSM_CLASSES for road in facts.roads):
        # OpenStreetMap's road classes are only a hint, since other sources borrow them.
        return f"{named}. If derived from OpenStreetMap: © OpenStreetMap contributors, ODbL"
    return named


def run_notes(facts: Facts, run: Record) -> Iterator[str]:
    if absent := [kind for kind in ("riders", "drivers") if not run[kind]]:
        yield f"No {' and no '.join(absent)} took part in this run."
    if run["dry_run"]:
        yield "This was a dry run: it chose cars, booked nobody and stored no routes."
    if run["what_if"]:
        yield "Unserved riders are shown with their own windows and prices, not the what-if's."
    if run["purged_at"]:
        kept = "totals" if run["dry_run"] else "totals and bookings"
        yield f"This run was purged, so only its {kept} are complete."
    elif missing := run["matched"] - len(facts.rides):
        yield f"The table and the distributions lack {counted(missing, 'pair')} whose requests were erased."
    if ended := sum(map(has_ended, facts.rides)):
        yield f"{counted(ended, 'booking')} ended after the run. The totals and charts still count every one."
    if shared := sum(len(itinerary.stops) > 2 * len(itinerary.rides) for itinerary in facts.itineraries):
        yield f"The map shows {counted(shared, 'car')} with riders of other runs too, whom the totals do not count."
    yield from _map_notes(facts, is_dry=run["dry_run"])


def day_notes(facts: Facts, totals: Record) -> Iterator[str]:
    if not totals:
        yield "There are no requests for this day."
    elif not totals["riders"] and not totals["drivers"]:
        yield "No run has seen this day's requests."
    if totals["waiting"]:
        yield f"A later run may still serve {counted(totals['waiting'], 'waiting rider')}."
    if any(run["purged_at"] for run in facts.runs):
        yield "Some of the day's runs were purged. The totals are complete, but the count of runs may not be."
    yield from _map_notes(facts, is_dry=False)


def _map_notes(facts: Facts, *, is_dry: bool) -> Iterator[str]:
    replaced = not facts.network["is_current"]
    shapes = [itinerary.shape for itinerary in facts.itineraries for _ in itinerary.rides]
    if replaced:
        yield "The network has been replaced since. The map has only the roads that stored routes use."
    if not facts.has_every_road:
        yield f"The network is large, so the map has only the {len(facts.roads):,} main stretches of road."
    if "sketch" in shapes and is_dry:
        yield "Straight lines join the requests' points as they stand now. Distances and times are by road."
    elif "sketch" in shapes:
        remedy = "" if replaced else " The database's owner can store the routes with `uroad routes`."
        yield (
            f"No route is stored for {counted(shapes.count('sketch'), 'booking')}, "
            f"so straight lines join the requests' points as they stand now.{remedy}"
        )
    if None in shapes:
        yield f"The map lacks {counted(shapes.count(None), 'match')} in cars with erased locations."
    if erased := sum(rider["origin_lon"] is None for rider in facts.unserved):
        yield f"The map lacks {counted(erased, 'unserved rider')} whose locations were erased."
