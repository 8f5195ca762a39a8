"""Assigns, and stores all that a run found, in one transaction."""

import time
from concurrent.futures import ThreadPoolExecutor

from uroad_db.database.arrays import array_literal
from uroad_db.database.statements import statement
from uroad_db.matching.booking.choice import Choice
from uroad_db.matching.booking.record import record_blocks, record_candidates, record_riders, record_stages
from uroad_db.matching.booking.routes import Route, as_routes, copy_routes, leg_ends
from uroad_db.matching.pool import Pool
from uroad_db.matching.search.funnel import Search
from uroad_db.routing.choose import Routing
from uroad_db.routing.index import IndexRouter


def assign_and_book(
    routing: Routing, run_id: int, pool: Pool, found: Search, *, dry_run: bool, live: bool, started: float
) -> Choice:
    database, table = routing.database, found.table
    connection = database.connection
    routes: dict[int, Route] = {}  # By candidate.

    def find_routes(choice: Choice) -> None:
        """Only the index is quick enough to route every booking as it is made."""
        if isinstance(routing.router, IndexRouter) and not dry_run:
            new = [at for at, candidate in enumerate(choice.chosen.tolist()) if candidate not in routes]
            legs = routing.router.routes(connection, *leg_ends(choice.stops()[new]))
            routes.update(zip(choice.chosen[new].tolist(), as_routes(legs), strict=True))

    def choose() -> Choice:
        choice = Choice(pool, table)
        find_routes(choice)
        return choice

    with connection.transaction():
        with ThreadPoolExecutor(1) as beside:  # The server stores on one core while we assign on another.
            choosing = beside.submit(choose)
            record_candidates(connection, run_id, pool, table)
            choice = choosing.result()

        if not dry_run:
            database.execute("SELECT lock_bookings()")
            checked_at = database.value("SELECT clock_timestamp()")
            if choice.repair(database, live=live):
                find_routes(choice)
        chosen = choice.chosen
        record_riders(connection, run_id, pool, found, choice)
        record_blocks(connection, run_id, table, choice)
        record_stages(connection, run_id, pool, found, choice)
        if not dry_run:
            legs_cm = array_literal(table.pickup_cm[chosen]), array_literal(table.return_cm[chosen])
            bookings = [run_id, *choice.versions(chosen), *legs_cm, checked_at]
            match_ids = database.value("SELECT book(%s, %s, %s, %s, %s, %s)", bookings)
            if routes:
                copy_routes(connection, match_ids, (routes[candidate] for candidate in chosen.tolist()))
        totals = {
            "run_id": run_id,
            "candidates": len(table.rider),
            "detours_cm": array_literal(choice.detour_cm[chosen]),
            "rider_trips_cm": array_literal(pool.riders.trip_cm[table.rider[chosen]]),
            "seconds": round(time.perf_counter() - started, 3),
        }
        database.execute(statement("run/finish_run"), totals)
    return choice
