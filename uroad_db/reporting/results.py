"""Reads a run's results, and the status of the database and its network, from the public views."""

from collections.abc import Iterator
from datetime import date
from typing import Literal

from uroad_db.database.session import Database, Record
from uroad_db.database.statements import statement
from uroad_db.errors import UroadError

Subject = Literal["matches", "candidates", "unmatched", "cars"]
_VIEWS_AND_KEYS: dict[Subject, tuple[str, str]] = {
    "matches": ("uroad.matches", "match_id"),
    "candidates": ("uroad.candidates", "candidate_key"),
    "unmatched": ("uroad.unmatched_riders", "run_rider_key"),
}


def find_run(database: Database, run_id: int | None) -> Record:
    """Returns that run, or by default the last finished one. Refuses a run that has no results."""
    database.use_local_time()
    if run_id is None:
        runs = database.records("SELECT * FROM uroad.runs WHERE matched IS NOT NULL ORDER BY run_id DESC LIMIT 1")
    else:
        runs = database.records("SELECT * FROM uroad.runs WHERE run_id = %s", [run_id])
    if not runs and run_id is None:
        raise UroadError("No run has finished yet. Start one with `uroad match`.")
    if not runs:
        raise UroadError(f"There is no run {run_id}. `uroad status` lists the last runs.")
    if runs[0]["status"] != "done":
        raise UroadError(f"Run {run_id} has no results: its status is {runs[0]['status']}.")
    return runs[0]


def select_results(
    database: Database, subject: Subject, run_id: int | None, day: date | None = None
) -> tuple[str, Record]:
    """Returns the query for a subject's rows, and its parameters.

    With no `run_id`, matches and cars are those of every run, and the other subjects those of the last run.
    """
    database.use_local_time()
    is_booked = subject in ("matches", "cars")
    if day and not is_booked:
        raise UroadError("--date is for matches and cars. uroad.rider_outcomes has a day's unserved riders.")
    if run_id is not None or not is_booked:
        run = find_run(database, run_id)
        run_id = run["run_id"]
        if subject == "matches" and run["dry_run"]:
            database.feedback.notify(f"Run {run_id} was a dry run and booked nobody. `export cars` shows its choice.")
        elif run["purged_at"] and (run["dry_run"] or not is_booked):
            raise UroadError(f"Run {run_id} was purged, so only its totals and bookings remain.")
    parameters = {"run_id": run_id, "day": day}
    if subject == "cars":
        return statement("reporting.export_cars"), parameters
    view, key = _VIEWS_AND_KEYS[subject]
    filters = ["true"]
    if run_id is not None:
        filters.append("run_id = %(run_id)s")
    if day is not None:
        filters.append("service_date = %(day)s")
    return f"SELECT * FROM {view} WHERE {' AND '.join(filters)} ORDER BY {key}", parameters


def read_results(database: Database, subject: Subject, run_id: int | None) -> Iterator[Record]:
    return database.stream(*select_results(database, subject, run_id))


def read_status(database: Database) -> Record:
    """Returns what `uroad status` shows: the network, the travel times, the staff list, the pool and the last runs."""
    database.use_local_time()
    networks = database.records(
        "SELECT source, junctions, roads, timezone, has_index FROM uroad.networks WHERE is_current"
    )
    return {
        "network": networks[0] if networks else None,
        **database.record(statement("reporting.travel_and_staff_status")),
        "pool": database.records(statement("reporting.pool_status")),
        "runs": database.records(statement("reporting.last_runs")),
    }


def describe_network(database: Database) -> Record:
    database.use_local_time()
    for network in database.records("SELECT * FROM uroad.networks WHERE is_current"):
        return {name: value for name, value in network.items() if name not in ("is_current", "replaced_at")}
    raise UroadError("No road network is loaded yet. Load one with `uroad network load PATH`.")
