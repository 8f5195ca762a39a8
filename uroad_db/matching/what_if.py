"""Runs `uroad what-if`: replays past requests as two dry runs, on the terms that they had and on changed ones."""

import time
from dataclasses import replace
from datetime import date
from typing import NamedTuple

import numpy as np
import psycopg

from uroad_db.database.arrays import Integers, multirange_literal, unpack
from uroad_db.database.session import Database, Record
from uroad_db.database.settings import Number
from uroad_db.database.statements import statement
from uroad_db.errors import UroadError
from uroad_db.feedback import counted
from uroad_db.matching.pool import read_options, read_pool, warn_if_speed_is_unused
from uroad_db.matching.run import run_pool
from uroad_db.outcomes import Run
from uroad_db.requests.trips import measure_trips
from uroad_db.routing.navigator import Navigator, choose_navigator
from uroad_db.travel.terms import Terms, timed_terms


class Changes(NamedTuple):
    """What a what-if changes in the terms. A field that is None stays as it was."""

    travel_times: str | None = None
    speed_kmh: Number | None = None
    rate_per_km: Number | None = None
    price_percent: Number | None = None
    window_minutes: Number | None = None
    seats: int | None = None


def what_if(
    database: Database, run_or_day: int | date, changes: Changes, router: str | None = None, jobs: int | None = None
) -> tuple[Run, Run]:
    """Returns two replays of a run or a date: first on unchanged terms, then on changed ones."""
    with database.holding_network() as network:
        database.use_local_time()
        navigator = choose_navigator(database, network, router, jobs)
        if isinstance(run_or_day, date):
            subject, past = str(run_or_day), database.record(statement("matching.what_if_of_date"), {"day": run_or_day})
        else:
            subject, past = f"Run {run_or_day}", _past_run(database, run_or_day)
        unchanged, changed = (_changed_terms(database, past["terms"], each) for each in (Changes(), changes))
        warn_if_speed_is_unused(database, changed, changes.speed_kmh)
        riders, drivers = _replayable_versions(navigator, past, subject)
        return _replay(navigator, past, unchanged, riders, drivers), _replay(navigator, past, changed, riders, drivers)


def _past_run(database: Database, run_id: int) -> Record:
    try:
        past = database.record(statement("matching.what_if_of_run"), {"run_id": run_id})
    except psycopg.DataError:
        raise UroadError(f"There is no run {run_id!r}. `uroad status` lists the last runs.") from None
    # A run is replayed with the bookings that existed when it started. For a what-if, those are the ones it ignored.
    if past["what_if"]:
        raise UroadError(f"Run {run_id} is itself a what-if. Replay the same run or date again, with all the changes.")
    return past


def _changed_terms(database: Database, past_terms: str, changes: Changes) -> Terms:
    given = {name: None if value is None else str(value) for name, value in changes._asdict().items()}
    try:
        return timed_terms(database, statement("matching.what_if_terms"), {"terms": past_terms, **given})
    except psycopg.DataError as error:
        rule = "--price-percent and --window-minutes take a number, and --seats a whole one"
        raise UroadError(f"{rule}: {error.diag.message_primary}.") from None


def _replayable_versions(navigator: Navigator, past: Record, subject: str) -> tuple[Integers, Integers]:
    """Returns the rider and the driver versions that can be replayed, and tells the user of those that cannot."""
    database = navigator.database
    versions = np.array(past["versions"] or [], dtype=np.int64)
    found = database.record(
        statement("matching.what_if_versions"),
        {"versions": multirange_literal(versions), "network_id": navigator.network["network_id"]},
    )
    left_out = {
        "whose locations were erased": found["erased"],
        "that are not on the current road network": found["off_network"],
        "of drivers whom an earlier run had booked; --date replays those too": past["booked_cars"],
    }
    for cause, requests in left_out.items():
        if requests:
            database.feedback.notify(f"Both replays leave out {counted(requests, 'request')} {cause}.")
    if not found["riders"] and not found["drivers"]:
        raise UroadError(f"{subject} has no requests to replay. uroad.daily_totals lists the days that have some.")
    return unpack(found["riders"]), unpack(found["drivers"])


def _replay(navigator: Navigator, past: Record, terms: Terms, riders: Integers, drivers: Integers) -> Run:
    started, database = time.perf_counter(), navigator.database
    options = replace(read_options(database, terms, past["as_of"]), back_then=past["back_then"])
    measure_trips(navigator, terms.time_metric, np.r_[riders, drivers])
    pool = read_pool(navigator, options, riders, drivers, cars=[])
    # A run is replayed with the exclusions that it had, and a date with today's.
    if past["declined_matches"] is not None:
        pool = replace(pool, declined_matches=past["declined_matches"], apart_keys=past["apart_keys"] or [])
    run, _ = run_pool(navigator, options, pool, dry_run=True, replicas=(), started=started)
    return run
