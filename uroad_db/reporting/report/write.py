"""Writes the report: fills the templates in page/, and puts the styles, scripts and data inside them."""

import base64
import hashlib
from datetime import date
from decimal import Decimal
from pathlib import Path

import jinja2
from xstatic.pkg import leaflet

from uroad_db.database.session import Database
from uroad_db.feedback import counted
from uroad_db.reporting.report import summary
from uroad_db.reporting.report.facts import Facts, read_day_facts, read_run_facts
from uroad_db.reporting.report.page_data import page_data
from uroad_db.reporting.results import find_run
from uroad_db.routing.booked_routes import store_routes_if_allowed
from uroad_db.writers import refuse_other_format, replacing_text

_FOLDER = Path(__file__).with_name("page")
_LEAFLET = Path(leaflet.BASE_DIR)
_STYLES = ("page.css", "explorer.css", "charts.css")
# The scripts are joined into one module, in this order, since a page opened from a file cannot import others.
_SCRIPTS = ("text.js", "lines.js", "roads.js", "map.js", "tables.js", "detail.js", "main.js")


def check_report_name(path: Path) -> None:
    refuse_other_format(path, "html", "htm")


def write_report(database: Database, path: Path, run_id: int | None = None) -> int:
    """Writes the report of that run, or by default of the last finished one. Returns the run's id."""
    check_report_name(path)
    found_id: int = find_run(database, run_id)["run_id"]
    with replacing_text(path) as out:  # Opened first, so that a bad path is refused before the slow work.
        store_routes_if_allowed(database, found_id)
        facts, stages = read_run_facts(database, found_id)
        [run] = facts.runs
        as_of = run["as_of"].astimezone(facts.zone)
        out.write(_render("run.html", facts, as_of.date(), run=run, as_of=as_of, stages=stages))
    return found_id


def write_day_report(database: Database, path: Path, day: date) -> None:
    """Writes the report of a whole day, across its runs."""
    check_report_name(path)
    with replacing_text(path) as out:
        car_ids = database.value("SELECT ARRAY(SELECT car_id FROM uroad.matches WHERE service_date = %s)", [day])
        store_routes_if_allowed(database, None, car_ids)
        facts, totals = read_day_facts(database, day)
        out.write(_render("day.html", facts, day, day=day, totals=totals))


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
        facts=facts,
        summary=summary,
        counted=counted,
        detours_km=summary.histogram([car["detour_m"] / 1000 for car in facts.cars]),
        prices=summary.histogram([ride["price"] for ride in facts.rides]),
        data=page_data(facts, today),
        style=(_LEAFLET / "leaflet.css").read_text("utf-8") + _joined(_STYLES),
        library=(_LEAFLET / "leaflet.js").read_text("utf-8").partition("//# sourceMappingURL")[0],
        script=_joined(_SCRIPTS),
        **variables,
    )


def _sha256(script: str) -> str:
    return base64.b64encode(hashlib.sha256(script.encode()).digest()).decode()


def _joined(names: tuple[str, ...]) -> str:
    return "\n".join((_FOLDER / name).read_text("utf-8") for name in names)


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
