"""Writes a run or a day as one page that opens with no network."""

from datetime import date
from pathlib import Path

from uroad_db.database.session import Database
from uroad_db.reporting.report.facts import read_day_facts, read_run_facts
from uroad_db.reporting.report.render import render_day, render_run
from uroad_db.reporting.results import find_run
from uroad_db.routing.booked_routes import store_routes_if_allowed
from uroad_db.writers import refuse_other_format, replacing


def check_report_name(path: Path) -> None:
    refuse_other_format(path, "html", "htm")


def write_report(database: Database, path: Path, run_id: int | None = None) -> int:
    """That run, or the last finished one. Returns its id."""
    check_report_name(path)
    found_id: int = find_run(database, run_id)["run_id"]
    with replacing(path) as draft:  # First, so that a bad path is refused before the slow work.
        store_routes_if_allowed(database, found_id)
        draft.write_text(render_run(read_run_facts(database, found_id)), encoding="utf-8", newline="\n")
    return found_id


def write_day_report(database: Database, path: Path, day: date) -> None:
    check_report_name(path)
    with replacing(path) as draft:
        car_ids = database.value("SELECT ARRAY(SELECT car_id FROM uroad.matches WHERE service_date = %s)", [day])
        store_routes_if_allowed(database, None, car_ids)
        draft.write_text(render_day(read_day_facts(database, day)), encoding="utf-8", newline="\n")
