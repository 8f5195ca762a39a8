"""The roads that each booking drives."""

from collections.abc import Iterable, Sequence

import numpy as np
from numpy.typing import NDArray

from uroad_db.database.arrays import Integers
from uroad_db.database.connections import Connection
from uroad_db.database.session import Database
from uroad_db.database.statements import statement
from uroad_db.database.workers import Workers
from uroad_db.feedback import counted
from uroad_db.routing.choose import choose_routing
from uroad_db.routing.router import even_batches

Route = Sequence[list[int]]  # The roads of the pickup, the rider's trip, the return and the driver's own trip.
LEGS = 4


def leg_ends(stops: Integers) -> tuple[Integers, Integers]:
    """Each row of `stops` is a driver's origin, a rider's origin and destination, and the driver's destination."""
    return stops[:, [0, 1, 2, 0]].ravel(), stops[:, [1, 2, 3, 3]].ravel()


def as_routes(legs: list[list[int]]) -> list[Route]:
    return [legs[start : start + LEGS] for start in range(0, len(legs), LEGS)]


def copy_routes(connection: Connection, match_ids: Iterable[int], routes: Iterable[Route]) -> None:
    with connection.cursor().copy("COPY route FROM STDIN") as copy:
        for match_id, route in zip(match_ids, routes, strict=True):
            copy.write_row([match_id, *("{" + str(roads)[1:-1] + "}" for roads in route)])


def store_missing_routes(database: Database, run_id: int | None = None) -> int:
    """For one run or all. Returns how many bookings got their route."""
    with database.holding_network() as network:
        bookings = database.connection.execute(statement("booking/unrouted_bookings"), {"run_id": run_id}).fetchall()
        routable = np.array(
            [row[2:] for row in bookings if row[0] == network["network_id"] and not row[1]], dtype=np.int64
        )
        if len(routable) < len(bookings):
            database.feedback.notify(
                f"No route can be stored for {counted(len(bookings) - len(routable), 'booking')} "
                "whose locations were erased or whose network has been replaced."
            )
        if not len(routable):
            return 0
        routing = choose_routing(database, network)
        routing.announce(f"Routing {counted(len(routable), 'booking')}", 3 * len(routable))
        match_ids, stops = routable[:, 0], routable[:, 1:]

        def find(connection: Connection, batch: NDArray[np.intp]) -> list[Route]:
            return as_routes(routing.router.routes(connection, *leg_ends(stops[batch])))

        batches = even_batches(np.arange(len(stops)), routing.router.searches_per_batch // 3, routing.jobs)
        with (
            database.feedback.progress("Routing", len(stops), "bookings") as advance,
            Workers(database, batches, find, routing.jobs) as workers,
        ):
            for batch, routes in workers:
                _store_unless_stored(database, match_ids[batch].tolist(), routes)
                advance(len(batch))
    return len(stops)


def store_routes_if_allowed(database: Database, run_id: int | None) -> None:
    """An analyst's login, or a read-only connection, makes do with the routes that are there."""
    lacking = (
        "SELECT FROM uroad.runs WHERE NOT has_routes AND NOT dry_run AND matched > 0 AND run_id = coalesce(%s, run_id)"
    )
    if not database.value(f"SELECT EXISTS ({lacking})", [run_id]):
        return
    if database.value(
        "SELECT has_schema_privilege('uroad_private', 'USAGE') AND NOT current_setting('transaction_read_only')::bool"
    ):
        store_missing_routes(database, run_id)
    else:
        database.feedback.notify("Some bookings have no route yet. The owner can store them with `uroad routes`.")


def _store_unless_stored(database: Database, match_ids: list[int], routes: list[Route]) -> None:
    with database.connection.transaction():
        database.execute("SELECT lock_bookings()")  # Another `uroad routes` may be at the same work.
        stored = set(database.value("SELECT ARRAY(SELECT match_id FROM route WHERE match_id = ANY (%s))", [match_ids]))
        missing = {match_id: route for match_id, route in zip(match_ids, routes, strict=True) if match_id not in stored}
        copy_routes(database.connection, missing, missing.values())
