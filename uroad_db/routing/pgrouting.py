"""Road distances from pgRouting's Dijkstra: the default, and the reference for any other router."""

import numpy as np

from uroad_db.database.arrays import Integers, array_literal, unpack
from uroad_db.database.connections import Connection
from uroad_db.database.statements import statement
from uroad_db.feedback import Feedback, duration

SEARCH_S_PER_NODE = 5e-8  # As measured on Los Angeles; only for estimates.
PATIENCE_S = 60


class PgRouter:
    name = "pgrouting"
    searches_per_batch = 175  # Each call rebuilds its graph, which costs as much as some 20 searches.
    pairs_per_call = 300_000  # Bounds the server's memory.
    follows_heading = True

    def prepare(self) -> None:
        pass

    def distances_cm(
        self, connection: Connection, hubs: Integers, spokes: Integers, *, backwards: bool = False
    ) -> Integers:
        if not len(hubs):
            return np.zeros(0, dtype=np.int64)
        query = statement("routing/road_distances")
        [(packed,)] = connection.execute(query, [array_literal(hubs), array_literal(spokes), backwards], binary=True)
        return unpack(packed, ">i4")

    def routes(self, connection: Connection, origins: Integers, destinations: Integers) -> list[list[int]]:
        query = "SELECT road_routes(%s::int[], %s::int[])"
        return [roads for (roads,) in connection.execute(query, [array_literal(origins), array_literal(destinations)])]


def estimate_s(searches: int, nodes: int) -> float:
    """On one core."""
    return searches * nodes * SEARCH_S_PER_NODE


def warn_if_slow(work: str, searches: int, nodes: int, jobs: int, feedback: Feedback) -> None:
    """For work that goes through pgRouting because there is no index."""
    wait_s = estimate_s(searches, nodes) / jobs
    if wait_s > PATIENCE_S:
        feedback.notify(
            f"{work} through pgRouting will take about {duration(wait_s)}. With a distance index it takes "
            "seconds: press Ctrl-C, run `uroad network index`, and run this command again."
        )
