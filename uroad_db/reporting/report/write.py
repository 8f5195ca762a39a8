"""Writes the report: fills the templates in page/, and puts the styles, scripts and data inside them."""

import base64
import hashlib
from collections import defaultdict
from datetime import date
from decimal import Decimal
from pathlib import Path

import jinja2
from xstatic.pkg import leaflet

from uroad_db.database.session import Database
from uroad_db.reporting.report import summary
from uroad_db.reporting.report.facts import DayFacts, Facts, RunFacts, read_day_facts, read_run_facts
from uroad_db.reporting.report.page_data import page_data
from uroad_db.reporting.results import find_run
from uroad_db.routing.booked_routes import store_routes_if_allowed
from uroad_db.writers import refuse_other_format, replacing_text

_FOLDER = Path(__file__).with_name("page")
_STYLES = ("page", "explorer", "charts")
# The scripts are joined into one module, in this order, since a page opened from a file cannot import others.
_SCRIPTS = ("text", "lines", "roads", "map", "tables", "detail", "main")


def check_report_name(path: Path) -> None:
    refuse_other_format(path, "html", "htm")


def write_report(database: Database, path: Path, run_id: int | None = None) -> int:
    """Writes the report of that run, or by default of the last finished one. Returns the run's id."""
    check_report_name(path)
    found_id: int = find_run(database, run_id)["run_id"]
    with replacing_text(path) as out:  # Opened first, so that a bad path is refused before the slow work.
        store_routes_if_allowed(database, found_id)
        out.write(_render_run(read_run_facts(database, found_id)))
    return found_id


def write_day_report(database: Database, path: Path, day: date) -> None:
    """Writes the report of a whole day, across its runs."""
    check_report_name(path)
    with replacing_text(path) as out:
        car_ids = database.value("SELECT ARRAY(SELECT car_id FROM uroad.matches WHERE service_date = %s)", [day])
        store_routes_if_allowed(database, None, car_ids)
        out.write(_render_day(read_day_facts(database, day)))


def _render_run(facts: RunFacts) -> str:
    run = facts.run
    as_of = run["as_of"].astimezone(facts.zone)
    has_every_ride = len(facts.rides) == run["matched"]
    return _render(
        "run.html",
        facts,
        as_of.date(),
        run=run,
        as_of=as_of,
        saved_m=sum(ride["rider_trip_m"] for ride in facts.rides) - run["total_detour_m"] if has_every_ride else None,
        notes=list(summary.run_notes(facts)),
        funnel=summary.funnel(facts.stages),
        reasons=summary.reasons(facts.unserved, run["riders"] - run["matched"]),
    )


def _render_day(facts: DayFacts) -> str:
    totals = facts.totals or defaultdict(int)
    return _render(
        "day.html",
        facts,
        facts.day,
        day=facts.day,
        totals=totals,
        runs=facts.runs,
        notes=list(summary.day_notes(facts)),
        outcomes=summary.outcomes(totals),
        reasons=summary.reasons(facts.unserved, len(facts.unserved)),
    )


def _render(template: str, facts: Facts, today: date, **variables: object) -> str:
    """Fills a template. The page shows the date beside a time only where that date is not `today`."""
    environment = jinja2.Environment(
        loader=jinja2.FileSystemLoader(_FOLDER),
        autoescape=True,
        undefined=jinja2.StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    environment.filters |= {"number": _number, "plain": _plain, "percent": _percent, "sha256": _sha256}
    environment.policies["json.dumps_kwargs"] = {"separators": (",", ":"), "default": float}
    return environment.get_template(template).render(
        network=facts.network,
        credit=summary.credit(facts),
        detours_km=summary.histogram([car["detour_m"] / 1000 for car in facts.cars]),
        prices=summary.histogram([ride["price"] for ride in facts.rides]),
        data=page_data(facts, today),
        style=_from_leaflet("leaflet.css") + _joined(_STYLES, "css"),
        library=_from_leaflet("leaflet.js").partition("//# sourceMappingURL")[0],
        script=_joined(_SCRIPTS, "js"),
        **variables,
    )


def _from_leaflet(name: str) -> str:
    return Path(leaflet.BASE_DIR, name).read_text(encoding="utf-8")


def _sha256(script: str) -> str:
    return base64.b64encode(hashlib.sha256(script.encode()).digest()).decode()


def _joined(names: tuple[str, ...], extension: str) -> str:
    return "\n".join((_FOLDER / f"{name}.{extension}").read_text(encoding="utf-8") for name in names)


def _number(value: Decimal | float, decimals: int = 0) -> str:
    return f"{value:z,.{decimals}f}"


def _plain(value: Decimal, least_decimals: int = 0) -> str:
    """Formats a number with all its digits but no trailing zeros: 1.250000 gives `1.25`."""
    return _number(value, max(least_decimals, len(f"{value.normalize():f}".partition(".")[2])))


def _percent(share: float) -> str:
    """Formats a share to a tenth of a percent. Only exactly none gives 0%, and only exactly all gives 100%."""
    if 0 < share < 0.001:
        return "under 0.1%"
    return f"{min(share, 0.999) if share < 1 else share:.1%}".replace(".0%", "%")
