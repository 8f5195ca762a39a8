"""Says what the report lacks or only sketches, and whose roads it draws."""

from collections.abc import Iterator

from uroad_db.feedback import counted
from uroad_db.reporting.report.facts import Facts

_OSM_CLASSES = {"motorway", "trunk", "primary", "secondary", "tertiary", "unclassified", "residential", "living_street"}


def credit(facts: Facts) -> str:
    if facts.network["attribution"]:
        return str(facts.network["attribution"])
    named = f"Roads from {facts.network['source']}"
    if any(road.highway in _OSM_CLASSES for road in facts.roads):
        # The classes are a hint, not a proof: other sources borrow them.
        return f"{named}. If derived from OpenStreetMap: © OpenStreetMap contributors, ODbL"
    return named


def notes(facts: Facts) -> list[str]:
    return [*_about_the_run(facts), *_about_the_map(facts)]


def _about_the_run(facts: Facts) -> Iterator[str]:
    run = facts.run
    if absent := [kind for kind in ("riders", "drivers") if not run[kind]]:
        yield f"No {' and no '.join(absent)} took part in this run."
    if run["dry_run"]:
        yield "This was a dry run: it chose pairs, booked nobody and stored no routes."
    if run["purged_at"]:
        kept = "totals" if run["dry_run"] else "totals and bookings"
        yield f"This run was purged, so only its {kept} are complete."
    elif missing := run["matched"] - len(facts.pairs):
        yield f"The table and the distributions lack {counted(missing, 'pair')} whose requests were erased."
    if ended := sum(pair["status"] in ("cancelled", "declined") for pair in facts.pairs):
        yield f"{counted(ended, 'booking')} ended after the run. The totals and charts still count every one."


def _about_the_map(facts: Facts) -> Iterator[str]:
    replaced = not facts.network["is_current"]
    if replaced:
        yield "This run's network has been replaced. The map has only the roads that stored routes use."
    if not facts.has_every_road:
        yield f"The network is large, so the map has only the {len(facts.roads):,} main stretches of road."
    if facts.sketches and facts.run["dry_run"]:
        yield "Straight lines join the requests' points as they stand now. Distances and times are by road."
    elif facts.sketches:
        remedy = "" if replaced else " The database's owner can store the routes with `uroad routes`."
        yield (
            f"No route is stored for {counted(len(facts.sketches), 'booking')}, "
            f"so straight lines join the requests' points as they stand now.{remedy}"
        )
    if erased := len(facts.pairs) - len(facts.routes) - len(facts.sketches):
        yield f"The map lacks {counted(erased, 'match')} whose locations were erased."
