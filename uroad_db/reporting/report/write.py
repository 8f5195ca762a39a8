"""Writes a run as one page that opens with no network."""

from pathlib import Path

from uroad_db.database.session import Database
from uroad_db.matching.booking.routes import store_routes_if_allowed
from uroad_db.reporting.files import replacing
from uroad_db.reporting.report.facts import read_facts
from uroad_db.reporting.report.render import render_page
from uroad_db.reporting.results import find_run


def write_report(database: Database, path: Path, run_id: int | None = None) -> int:
    """That run, or the last finished one. Returns its id."""
    found_id: int = find_run(database, run_id)["run_id"]
    with replacing(path) as draft:  # First, so that a bad path is refused before the slow work.
        store_routes_if_allowed(database, found_id)
        draft.write_text(render_page(read_facts(database, found_id)), encoding="utf-8", newline="\n")
    return found_id
