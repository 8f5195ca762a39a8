"""Measures requests' own trips. Each batch is committed, so interrupted work resumes where it stopped."""

from collections.abc import Generator
from contextlib import closing

import numpy as np
from numpy.typing import NDArray

from uroad_db.database.arrays import Integers, array_literal, multirange_literal, unpack
from uroad_db.database.connections import Connection
from uroad_db.database.session import Database
from uroad_db.database.statements import statement
from uroad_db.database.workers import Workers
from uroad_db.feedback import counted
from uroad_db.routing.choose import Routing, choose_routing
from uroad_db.routing.pgrouting import estimate_s
from uroad_db.routing.router import even_batches

_QUICK_S = 10


def measure_trips(routing: Routing, versions: Integers) -> None:
    """Fills in `trip_cm` for those of these request versions that lack it."""
    database = routing.database
    wanted = {"versions": multirange_literal(versions), "network_id": routing.network["network_id"]}
    [packed] = database.connection.execute(statement("requests/unmeasured_trips"), wanted, binary=True)
    versions, origins, destinations = map(unpack, packed[:3])
    with closing(trip_batches(routing, origins, destinations, unpack(packed[3], ">f8"))) as batches:
        for batch, trips_cm in batches:
            database.execute("SELECT store_trips(%s, %s)", [array_literal(versions[batch]), array_literal(trips_cm)])


def measure_open_trips_if_quick(database: Database) -> None:
    """For a network that was just loaded, and so has no index yet."""
    with database.holding_network() as network:
        waiting = (
            "SELECT string_agg(int8send(version_key), '') FROM current_request WHERE status = 'open' AND trip_m IS NULL"
        )
        versions = unpack(database.value(waiting))
        if estimate_s(len(versions), network["nodes"]) < _QUICK_S:
            measure_trips(choose_routing(database, network), versions)
        else:
            database.feedback.notify(
                f"The next run measures the trips of {counted(len(versions), 'open request')} anew."
            )


def trip_batches(
    routing: Routing, origins: Integers, destinations: Integers, headings: NDArray[np.float64]
) -> Generator[tuple[NDArray[np.intp], Integers]]:
    """The positions of some of the trips with their lengths, as each batch is done."""
    if not len(origins):
        return
    database, router = routing.database, routing.router
    routing.announce(f"Measuring {counted(len(origins), 'trip')}", len(origins))

    def measure(connection: Connection, batch: NDArray[np.intp]) -> Integers:
        return router.distances_cm(connection, origins[batch], destinations[batch])

    order = np.argsort(headings) if router.follows_heading else np.arange(len(origins))
    # Nodes are numbered in spatial order, so this keeps the next search near the last one in memory.
    batches = [
        batch[origins[batch].argsort()] for batch in even_batches(order, router.searches_per_batch, routing.jobs)
    ]
    with (
        database.feedback.progress("Measuring trips", len(origins), "trips") as advance,
        Workers(database, batches, measure, routing.jobs) as workers,
    ):
        for batch, trips_cm in workers:
            yield batch, trips_cm
            advance(len(batch))
