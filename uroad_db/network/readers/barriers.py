"""Closes the junctions at which a gate or another barrier stops cars."""

from dataclasses import replace

import numpy as np
from numpy.typing import NDArray

from uroad_db.network.graph import Junctions, RoadGraph, joined, take


def close_barriers(graph: RoadGraph, is_barrier: NDArray[np.bool_]) -> RoadGraph:
    """Each road that reaches a barrier gets a dead end of its own there, under an id that no junction has.

    A private road of no length leads on to the barrier, so that the roads behind it are known to have a way out.
    """
    junctions, roads = graph.junctions, graph.roads
    ends = np.stack([roads.source, roads.target])
    blocked = is_barrier[ends] & ~roads.private
    barrier = ends[blocked]
    count = len(barrier)
    ends[blocked] = len(junctions.id) + np.arange(count)

    free_ids = np.setdiff1d(-1 - np.arange(len(junctions.id) + count), junctions.id)[::-1][:count]
    dead_ends = Junctions(free_ids, junctions.lon[barrier], junctions.lat[barrier])
    passages = replace(
        take(roads, np.nonzero(blocked)[1]),
        source=ends[blocked],
        target=barrier,
        length_m=np.array(np.nan),
        geometry=np.array(None),
        no_stopping=np.array(True),
        private=np.array(True),
    )
    shortened = replace(roads, source=ends[0], target=ends[1])
    return replace(graph, junctions=joined(junctions, dead_ends), roads=joined(shortened, passages))
