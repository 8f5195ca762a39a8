"""Makes a road graph the current network, in one transaction."""

from dataclasses import replace

import numpy as np
import sqlalchemy as sa
import tzfpy
from numpy.typing import NDArray

from uroad_db.database import tables
from uroad_db.database.alchemy import alchemy_transaction
from uroad_db.database.arrays import Integers
from uroad_db.database.clocks import checked_timezone, find_disagreement
from uroad_db.database.connections import Connection, set_default_timezone
from uroad_db.database.session import Database
from uroad_db.database.statements import statement
from uroad_db.errors import UroadError
from uroad_db.feedback import counted, duration
from uroad_db.network.graph import RoadGraph, take
from uroad_db.network.main_network import count_left_out, keep_main_network
from uroad_db.network.notices import tell_of_misfits, tell_of_new_timezone, tell_of_rides_to_come
from uroad_db.network.plane import draw_on_plane, spatial_order
from uroad_db.network.snapping import allows_stopping, find_private_roads, junctions_taking_stops
from uroad_db.network.store import store_graph, store_private_roads, store_roads
from uroad_db.network.stretches import Stretches, cut_roads
from uroad_db.routing.core import HIGHEST_COST, exceeds_32_bits, find_core
from uroad_db.routing.graph import directed_arcs

_ROADS_THAT_TAKE_A_WHILE = 50_000
_PREPARING_S_PER_ROAD = 4e-5  # As measured on Los Angeles.


def load_network(database: Database, graph: RoadGraph, *, source: str, timezone: str | None = None) -> None:
    """Past runs stay readable, and open requests are placed again. The map that is loaded changes nothing."""
    feedback = database.feedback
    if len(graph.roads.id) > _ROADS_THAT_TAKE_A_WHILE:
        wait = duration(len(graph.roads.id) * _PREPARING_S_PER_ROAD)
        feedback.step(f"Preparing {len(graph.roads.id):,} roads, which will take about {wait}.")
    main = keep_main_network(graph)
    junctions_left_out, roads_left_out = count_left_out(graph, main)
    timezone = checked_timezone(database.connection, timezone or _timezone_at(main))
    if disagreement := find_disagreement(database.connection, timezone):
        feedback.notify(f"Warning: {disagreement}")
    stretches, plane_cm, node_keys = _laid_out(cut_roads(main))
    roads = take(main.roads, stretches.road)
    takes_stops = allows_stopping(roads)
    if not takes_stops.any():
        raise UroadError("The main network is all motorways, tunnels and bridges, so nobody could be picked up on it.")
    private_roads = find_private_roads(graph, main)
    tails, heads, arc_stretch = directed_arcs(stretches.source, stretches.target, roads.oneway)
    if exceeds_32_bits(tails, heads, stretches.length_cm[arc_stretch]):
        raise UroadError(f"Routes on this network could pass {HIGHEST_COST // 100_000:,} km. Clip it with --bbox.")
    core = find_core(len(plane_cm), tails, heads, stretches.length_cm[arc_stretch])

    network = tables.network.network
    with alchemy_transaction(database) as (connection, raw):
        connection.execute(sa.select(sa.func.lock_network()))
        old = connection.execute(sa.select(network).where(network.c.replaced_at.is_(None))).first()
        could_be_same = old is not None and (old.nodes, old.timezone) == (len(plane_cm), timezone)
        old_digest = _digest(raw) if could_be_same else None
        old_id = old.network_id if old else None
        [(stop_names,)] = raw.execute(statement("network.stop_names"), {"network_id": old_id})
        had_index = _retire_network(connection)

        first_key = 1 + (connection.scalar(sa.select(sa.func.max(network.c.last_road_key))) or 0)
        road_keys = first_key + np.arange(len(stretches.road))
        corners = [*stretches.node_lon_lat.min(axis=0).tolist(), *stretches.node_lon_lat.max(axis=0).tolist()]
        connection.execute(
            sa.insert(network).values(
                source=source,
                attribution=graph.attribution,
                timezone=timezone,
                junctions=len(main.junctions.id),
                roads=len(main.roads.id),
                oneway_roads=int(main.roads.oneway.sum()),
                junctions_left_out=junctions_left_out,
                roads_left_out=roads_left_out,
                nodes=len(plane_cm),
                first_road_key=first_key,
                last_road_key=int(road_keys[-1]),
                length_cm=int(stretches.length_cm.sum()),
                extent=sa.func.ST_MakeEnvelope(*corners, 4326),
            )
        )
        store_graph(raw, stretches, core, plane_cm, road_keys, roads.oneway, junctions_taking_stops(stretches, roads))
        store_roads(raw, stretches, roads, road_keys, takes_stops, feedback)
        store_private_roads(raw, private_roads, node_keys)
        # Comparing the stored rows also recognises a network that an earlier release loaded.
        is_same = could_be_same and _digest(raw) == old_digest
        if is_same:
            connection.rollback()
        else:
            raw.execute("ANALYZE node, edge, core_edge, gate, road, private_road")
            connection.execute(sa.select(sa.func.lock_bookings()))
            raw.execute(statement("network.keep_stop_names"), {"names": stop_names, "network_id": old_id})
            misfits = raw.execute(statement("network.snap_open_requests")).fetchall()
            if database.cluster:  # On users' own servers that is theirs to choose.
                set_default_timezone(raw, timezone)
    # pgRouting would read the dead rows at every call.
    database.execute("VACUUM (TRUNCATE false) node, edge, core_edge, gate, road, private_road")

    if is_same:
        feedback.notify("That map is already loaded, so nothing was changed.")
        return
    if junctions_left_out or roads_left_out:
        feedback.notify(
            f"Left out {counted(junctions_left_out, 'junction')} and {counted(roads_left_out, 'road')} "
            "that cannot be reached from the main network, or do not lead back to it."
        )
    if had_index:
        feedback.notify("The distance index went with the old network. Build a new one with `uroad network index`.")
    tell_of_misfits(misfits, feedback)
    if old and old.timezone != timezone:
        tell_of_new_timezone(database, old.timezone, timezone)
    tell_of_rides_to_come(database)


def _digest(connection: Connection) -> str:
    [(digest,)] = connection.execute(statement("network.digest"))
    return str(digest)


def _retire_network(connection: sa.Connection) -> bool:
    """Deletes what past runs and rides do not need of the current network. Returns whether it had an index."""
    network, road = tables.network.network, tables.network.road
    connection.execute(sa.delete(tables.routing.landmarks))
    had_index = connection.execute(sa.delete(tables.routing.distance_index)).rowcount > 0
    connection.execute(
        sa.update(network).where(network.c.replaced_at.is_(None)).values(replaced_at=sa.func.clock_timestamp())
    )
    # TRUNCATE would block readers, and show an empty network to those with an older snapshot.
    for table in (tables.network.node, tables.routing.edge, tables.routing.core_edge, tables.routing.gate):
        connection.execute(sa.delete(table))
    connection.execute(sa.delete(tables.network.private_road))
    connection.execute(sa.select(sa.func.forget_unused_roads()))
    connection.execute(sa.update(road).where(road.c.stop_line.is_not(None)).values(stop_line=None))
    return had_index


def _timezone_at(graph: RoadGraph) -> str:
    lon, lat = graph.junctions.lon, graph.junctions.lat
    middle = np.argmin(np.hypot(lon - np.median(lon), lat - np.median(lat)))
    return tzfpy.get_tz(lon[middle], lat[middle]) or "UTC"


def _laid_out(stretches: Stretches) -> tuple[Stretches, NDArray[np.float64], Integers]:
    """The same stretches and their nodes on the plane, both in spatial order, and each old node's new key."""
    plane_cm = draw_on_plane(stretches)
    nodes = spatial_order(plane_cm)
    node_key = np.argsort(nodes)
    rows = np.argsort(node_key[stretches.source], kind="stable")
    in_order = replace(
        stretches,
        node_lon_lat=stretches.node_lon_lat[nodes],
        node_is_junction=stretches.node_is_junction[nodes],
        road=stretches.road[rows],
        source=node_key[stretches.source[rows]],
        target=node_key[stretches.target[rows]],
        length_cm=stretches.length_cm[rows],
        line=stretches.line[rows],
    )
    return in_order, plane_cm[nodes], node_key
