"""`uroad match`: settles a run's terms and its pool, and runs it."""

import time
from collections.abc import Sequence
from datetime import datetime

from uroad_db.database.connections import parse_dsn
from uroad_db.database.session import Database
from uroad_db.database.settings import Number
from uroad_db.importing.arguments import read_moment
from uroad_db.matching.absentees import explain_absence
from uroad_db.matching.options import read_options, warn_of_idle_speed
from uroad_db.matching.pool import freeze
from uroad_db.matching.run import run_pool
from uroad_db.outcomes import Run
from uroad_db.routing.navigator import choose_navigator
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
    started = time.perf_counter()
    for dsn in replicas:
        parse_dsn(dsn)
    with database.holding_network() as network:
        as_of = read_moment("--as-of", as_of, database.use_local_time())
        navigator = choose_navigator(database, network, router, jobs)
        terms = read_terms(database, travel_times, speed_kmh, rate_per_km)
        warn_of_idle_speed(database, terms, speed_kmh)
        options = read_options(database, terms, as_of)
        pool = freeze(navigator, options)
        for kind, side in (("rider", pool.riders), ("driver", pool.drivers)):
            if not len(side):
                database.feedback.notify(explain_absence(database, kind, options))
        run, _ = run_pool(navigator, options, pool, dry_run=dry_run, replicas=replicas, started=started)
        return run
