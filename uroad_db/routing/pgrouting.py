"""The router that uses pgRouting's Dijkstra. It needs no index, and is the reference for any other router."""

import numpy as np
from numpy.typing import NDArray

from uroad_db.database.arrays import Integers, array_literal, unpack
from uroad_db.database.connections import Connection
from uroad_db.database.statements import statement
from uroad_db.routing.graph import RoadCosts, read_road_costs


class PgRouter:
    name = "pgrouting"
    searches_per_batch = 175  # Each call rebuilds its graph, which costs as much as some 20 searches.
    pairs_per_call = 300_000  # Bounds the server's memory.
    works_in_process = False

    def prepare(self, connection: Connection, metric: int) -> None:
        pass

    def warm_up(self) -> None:
        pass

    def order(
        self, connection: Connection, origins: Integers, destinations: Integers, sort_key: Integers
    ) -> NDArray[np.intp]:
        """Orders the trips by compass heading, since a call is quickest when all its searches head the same way."""
        trips = {"origins": array_literal(origins), "destinations": array_literal(destinations)}
        # Rolling back frees the lock on the nodes. If a run's transaction kept it, a REINDEX would wait for the run,
        # and the run's workers for the REINDEX: a deadlock that the server cannot see.
        with connection.transaction(force_rollback=True):
            [(packed,)] = connection.execute(statement("routing.headings"), trips, binary=True)
        return np.argsort(unpack(packed, ">f8"))

    def costs(self, connection: Connection, metric: int, hubs: Integers, spokes: Integers, backwards: bool) -> Integers:
        if not len(hubs):
            return np.zeros(0, dtype=np.int64)
        pairs = {"metric": metric, "hubs": array_literal(hubs), "spokes": array_literal(spokes), "backwards": backwards}
        [(packed,)] = connection.execute(statement("routing.hub_to_spoke_costs"), pairs, binary=True)
        return unpack(packed, ">i4")

    def routes(self, connection: Connection, metric: int, origins: Integers, destinations: Integers) -> list[list[int]]:
        legs = [metric, array_literal(origins), array_literal(destinations)]
        return [roads for (roads,) in connection.execute("SELECT road_routes(%s, %s::int[], %s::int[])", legs)]

    def road_costs(self, connection: Connection, metric: int) -> RoadCosts:
        return read_road_costs(connection, metric)
