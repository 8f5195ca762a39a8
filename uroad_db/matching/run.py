"""A run, from the frozen pool to the bookings."""

import time
from collections.abc import Sequence

from uroad_db.matching.booking.book import book, route_if_quick
from uroad_db.matching.booking.candidates import CandidateStore
from uroad_db.matching.booking.drafts import Drafts
from uroad_db.matching.booking.record import open_run
from uroad_db.matching.booking.repair import store_cars
from uroad_db.matching.booking.story import number_blocks, record_story
from uroad_db.matching.options import RunOptions
from uroad_db.matching.pool import Pool
from uroad_db.matching.search.batches import search
from uroad_db.matching.sharing import list_allowed_cars
from uroad_db.matching.solve.decision import Decision, decide
from uroad_db.matching.standing import read_standing
from uroad_db.outcomes import Run
from uroad_db.routing.navigator import Navigator


def run_pool(
    navigator: Navigator, options: RunOptions, pool: Pool, *, dry_run: bool, replicas: Sequence[str], started: float
) -> tuple[Run, Decision]:
    """`started` is the reading of time.perf_counter from which the run's seconds count."""
    database = navigator.database
    landmarks = navigator.landmarks()  # Before the run's row, so that `why` knows that the run had them.
    # One transaction holds all that the run finds, so readers see all of it or none.
    with open_run(navigator, options, pool, dry_run=dry_run) as run, database.connection.transaction():
        store = CandidateStore(run)
        found = search(navigator, options, pool, landmarks, run.replicas(replicas), store.add)
        searched = time.perf_counter()
        standing = read_standing(database, options, pool, found.candidates)
        listing = list_allowed_cars(navigator, options, pool, found.candidates)
        with store.storing_the_rest():
            decision = decide(listing, standing, database.feedback)  # Splits into blocks, and solves each.
            blocks = number_blocks(found.candidates)
            assign_s = time.perf_counter() - searched
        drafts = Drafts(navigator, options.terms.time_metric, pool, found.candidates, listing.cars)
        decision, checked_at = store_cars(run, decision, drafts)  # Takes the booking lock, and mends the choice.
        record_story(run, found, blocks, decision, assign_s)
        book(run, checked_at)
        run.finish(found, decision, started)

    route_if_quick(navigator, run)
    return run.outcome(found), decision
