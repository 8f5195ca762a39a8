"""A run from start to finish. __init__.py lists its steps, and the file of each."""

import time
from collections.abc import Sequence
from datetime import datetime

from uroad_db.database.connections import parse_dsn
from uroad_db.database.session import Database
from uroad_db.database.settings import Number
from uroad_db.database.statements import statement
from uroad_db.database.workers import Replicas
from uroad_db.importing.arguments import read_time_option
from uroad_db.matching.booking import CarRows, book, store_cars
from uroad_db.matching.candidate_search import search
from uroad_db.matching.cars.listing import list_allowed_cars
from uroad_db.matching.eligibility import read_eligibility
from uroad_db.matching.pool import Pool, RunOptions, explain_empty_side, freeze, read_options, warn_if_speed_is_unused
from uroad_db.matching.run_record import CandidateStore, start_run
from uroad_db.matching.run_statistics import number_blocks, record_statistics
from uroad_db.matching.solve.decision import Decision, decide
from uroad_db.outcomes import Run
from uroad_db.routing.booked_routes import route_cars
from uroad_db.routing.navigator import Navigator, choose_navigator
from uroad_db.travel.terms import read_terms


def match(
    database: Database,
    *,
    as_of: datetime | str | None = None,
    dry_run: bool = False,
    router: str | None = None,
    travel_times: str | None = None,
    speed_kmh: Number | None = None,
    rate_per_km: Number | None = None,
    jobs: int | None = None,
    replicas: Sequence[str] = (),
) -> Run:
    """Runs `uroad match`."""
    started = time.perf_counter()
    for dsn in replicas:
        parse_dsn(dsn)
    with database.holding_network() as network:
        as_of = read_time_option("--as-of", as_of, database.use_local_time())
        navigator = choose_navigator(database, network, router, jobs)
        terms = read_terms(database, travel_times, speed_kmh, rate_per_km)
        warn_if_speed_is_unused(database, terms, speed_kmh)
        options = read_options(database, terms, as_of)
        pool = freeze(navigator, options)
        for kind, side in (("rider", pool.riders), ("driver", pool.drivers)):
            if not len(side):
                database.feedback.notify(explain_empty_side(database, kind, options))
        run, _ = run_pool(navigator, options, pool, dry_run=dry_run, replicas=replicas, started=started)
        return run


def run_pool(
    navigator: Navigator, options: RunOptions, pool: Pool, *, dry_run: bool, replicas: Sequence[str], started: float
) -> tuple[Run, Decision]:
    """Matches a frozen pool and, unless this is a dry run, books the result.

    `started` is the reading of `time.perf_counter` from which the run's seconds count.
    """
    database = navigator.database
    # This may store the landmarks. It comes first, because `why` credits a run only with those stored before it began.
    landmarks = navigator.landmarks()
    # The run's results are written in one transaction, so readers see all of them or none.
    with start_run(navigator, options, pool, dry_run=dry_run) as run, database.connection.transaction():
        store = CandidateStore(run)
        found = search(navigator, options, pool, landmarks, Replicas(replicas, run.has_replayed), store.add)
        searched = time.perf_counter()
        eligibility = read_eligibility(database, options, pool, found.candidates)
        listing = list_allowed_cars(navigator, options, pool, found.candidates)
        with store.storing_the_rest():
            decision = decide(listing, eligibility, database.feedback)
            blocks = number_blocks(found.candidates)
            assign_s = time.perf_counter() - searched
        car_rows = CarRows(navigator, options.terms.time_metric, pool, found.candidates, listing.cars)
        decision, checked_at = store_cars(run, decision, car_rows)  # Takes the booking lock, and may choose again.
        record_statistics(run, found, blocks, decision, assign_s)
        if not dry_run:
            book(run, checked_at)
        run.finish(found, decision, started)

    # A slow router leaves the routes to `uroad routes`, or to the first map that needs them.
    if navigator.router.works_in_process and not dry_run:
        route_cars(navigator, car_ids=database.value(statement("matching.cars_to_route"), {"run_id": run.run_id}))
    return run.outcome(found), decision
