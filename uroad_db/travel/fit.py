"""Learns the traffic from timed trips, such as a fleet's log."""

from datetime import datetime

import numpy as np

from uroad_db.database.session import Database, Record
from uroad_db.errors import UroadError
from uroad_db.feedback import counted
from uroad_db.importing.conventions import ReadOptions
from uroad_db.importing.pipeline import Source, open_import
from uroad_db.importing.spec import Problem
from uroad_db.routing.navigator import choose_navigator
from uroad_db.travel.columns import TIMED_TRIPS, TimedTrip
from uroad_db.travel.regression import FOLDS, Floats, Trips, errors, fit_percents, held_out_errors
from uroad_db.travel.snapped_trips import SnappedTrip, snap_trips
from uroad_db.travel.terms import read_terms
from uroad_db.travel.traffic import HIGHEST_PERCENT, HOURS_A_DAY, HOURS_A_WEEK, store_traffic

_FEWEST_TRIPS = 2 * FOLDS
_YEARS = range(1970, 2101)
_LONGEST_MINUTES = 24 * 60
_LOWEST_BELIEVED_PERCENT = 5  # A trip that is slower still was parked for most of its time.
_MS_PER_HOUR = 3_600_000


def fit_traffic(database: Database, source: Source, options: ReadOptions, *, check: bool = False) -> Record:
    """Fits and stores the percents, unless `check`. Returns them, with their cross-validated error.

    A fit that predicts the trips worse than clear roads do is refused.
    """
    with open_import(database, TIMED_TRIPS, source, options) as table:
        rows, problems = table.read_all()
    trips = _usable_trips(database, rows, problems)
    if problems:
        listing = table.list_problems(problems, len(problems))
        database.feedback.notify(f"{table.name} has {counted(len(problems), 'row')} that cannot be used:\n{listing}")
    if (usable := len(trips.starts_h)) < _FEWEST_TRIPS:
        raise UroadError(
            f"{table.name} has {counted(usable, 'usable trip')}, and a fit needs {_FEWEST_TRIPS}. Nothing was stored."
        )
    percents, held_out = fit_percents(trips), held_out_errors(trips)
    error = _percent(np.abs(held_out).mean())
    error_without_traffic = _percent(np.abs(errors(trips, np.full(HOURS_A_WEEK, 100))).mean())
    if error > error_without_traffic:
        verdict = (
            f"The fit is worse than none: its mean error is {error}%, against {error_without_traffic}% with no "
            f"traffic. Check that {table.name} gives how long each trip took, and in which unit. "
            "If it does, its trips are too few, or show no traffic."
        )
        if not check:
            raise UroadError(f"{verdict} Nothing was stored.")
        database.feedback.notify(f"{verdict} It would not be stored.")
    if not check:
        store_traffic(database, percents.tolist())
    return {
        "trips": usable,
        "unused_rows": len(problems),
        "mean_error_percent": error,
        "median_error_percent": _percent(np.median(held_out)),
        "mean_error_without_traffic_percent": error_without_traffic,
        "hours": _by_hour(percents.tolist(), trips.starts_h),
    }


def _usable_trips(database: Database, rows: list[TimedTrip], problems: list[Problem]) -> Trips:
    """Returns the trips that a fit can use, with their clear times, and adds each other row to `problems`."""
    with database.holding_network(and_locations=False) as network:
        zone, metric = database.use_local_time(), read_terms(database, "roads").time_metric
        snapped = []
        for row, ends in zip(rows, snap_trips(database, [row[1:5] for row in rows]), strict=True):
            if problem := _problem(row, ends):
                problems.append(problem)
            else:
                snapped.append((row, ends))
        nodes = np.array([ends[:2] for _, ends in snapped], dtype=np.int64).reshape(-1, 2)
        clear_h = choose_navigator(database, network).measure(metric, *nodes.T, noun="trip") / _MS_PER_HOUR

    starts_h = np.array([_hours_since_monday(row.departs_at.astimezone(zone)) for row, _ in snapped])
    trips = Trips(starts_h, np.array([float(row.minutes) / 60 for row, _ in snapped]), clear_h)
    percent = 100 * trips.clear_h / trips.taken_h
    believed = (percent >= _LOWEST_BELIEVED_PERCENT) & (percent <= HIGHEST_PERCENT)
    for position in np.flatnonzero(~believed):
        row, reason = snapped[position][0], f"cannot be right: clear roads take {60 * clear_h[position]:.1f}"
        problems.append(Problem(row.line, "minutes", str(row.minutes), reason))
    return trips.select(believed)


def _problem(row: TimedTrip, ends: SnappedTrip) -> Problem | None:
    if ends.reason:
        return Problem(row.line, ends.column, ends.value, ends.reason)
    if ends.origin == ends.destination:
        return Problem(row.line, "", "", "has no trip: origin and destination snap to the same spot")
    if row.departs_at.year not in _YEARS:
        return Problem(row.line, "departs_at", row.departs_at.isoformat(), "is not from 1970 to 2100")
    if not 0 < float(row.minutes) <= _LONGEST_MINUTES:
        return Problem(row.line, "minutes", str(row.minutes), f"is not above 0 and at most {_LONGEST_MINUTES}")
    return None


def _hours_since_monday(local: datetime) -> float:
    return local.weekday() * HOURS_A_DAY + local.hour + local.minute / 60 + local.second / 3600


def _by_hour(percents: list[int], starts_h: Floats) -> list[Record]:
    trips = np.bincount(starts_h.astype(np.int64) % HOURS_A_DAY, minlength=HOURS_A_DAY).tolist()
    weekday, weekend = percents[:HOURS_A_DAY], percents[-HOURS_A_DAY:]
    columns = {"percent": weekday} if weekday == weekend else {"percent": weekday, "weekend_percent": weekend}
    return [
        {"hour": hour, **{name: column[hour] for name, column in columns.items()}, "trips": trips[hour]}
        for hour in range(HOURS_A_DAY)
    ]


def _percent(share: float) -> float:
    return round(100 * float(share), 1)
