"""Makes a road graph the current network, in one transaction.

Tells what a new network means for the requests and rides that are stored.
"""

import numpy as np
import sqlalchemy as sa
import tzfpy

from uroad_db.database import tables
from uroad_db.database.alchemy import alchemy_transaction
from uroad_db.database.clocks import checked_timezone, find_disagreement
from uroad_db.database.connections import set_default_timezone
from uroad_db.database.session import Database
from uroad_db.database.statements import statement
from uroad_db.errors import UroadError
from uroad_db.feedback import Feedback, counted, duration, one_line, with_remainder
from uroad_db.network.graph import RoadGraph, take
from uroad_db.network.prepare import (
    count_left_out,
    cut_roads,
    keep_main_network,
    lay_out,
)
from uroad_db.network.snapping import allows_stopping, find_private_roads, junctions_taking_stops
from uroad_db.network.store import network_digest, retire_network, store_graph, store_private_roads, store_roads
from uroad_db.routing.core import HIGHEST_COST, exceeds_32_bits, find_core
from uroad_db.routing.graph import directed_arcs

_ROADS_THAT_TAKE_A_WHILE = 50_000
_PREPARING_S_PER_ROAD = 4e-5  # As measured on Los Angeles.


_MAX_LISTED = 20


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
    stretches, plane_cm, node_keys = lay_out(cut_roads(main))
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
        old_digest = network_digest(raw) if could_be_same else None
        old_id = old.network_id if old else None
        [(stop_names,)] = raw.execute(statement("network.stop_names"), {"network_id": old_id})
        had_index = retire_network(connection)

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
        is_same = could_be_same and network_digest(raw) == old_digest
        if is_same:
            connection.rollback()
        else:
            raw.execute("ANALYZE node, edge, core_edge, gate, road, private_road")
            connection.execute(sa.select(sa.func.lock_bookings()))
            raw.execute(statement("network.keep_stop_names"), {"names": stop_names, "network_id": old_id})
            unfit_requests = raw.execute(statement("network.snap_open_requests")).fetchall()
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
    _report_unfit_requests(unfit_requests, feedback)
    if old and old.timezone != timezone:
        _report_new_timezone(database, old.timezone, timezone)
    _report_rides_to_come(database)


def _timezone_at(graph: RoadGraph) -> str:
    lon, lat = graph.junctions.lon, graph.junctions.lat
    middle = np.argmin(np.hypot(lon - np.median(lon), lat - np.median(lat)))
    return tzfpy.get_tz(lon[middle], lat[middle]) or "UTC"


def _report_unfit_requests(unfit_requests: list[tuple[str, ...]], feedback: Feedback) -> None:
    if unfit_requests:
        lines = [
            f"  {kind} {one_line(request_id)}: {reason}" for kind, request_id, reason in unfit_requests[:_MAX_LISTED]
        ]
        feedback.notify(
            f"Open requests that do not fit this network, and take no part in runs: {len(unfit_requests):,}. "
            "The `warning` column of uroad.drivers and uroad.riders marks them all.\n" + "\n".join(lines)
        )


def _report_new_timezone(database: Database, old_timezone: str, timezone: str) -> None:
    notice = (
        f"The time zone was {old_timezone}, and is now {timezone}. Stored requests keep their timestamps, so their "
        f"local times move. If that was not meant, load the map again with --timezone {old_timezone}."
    )
    if days := [str(row["day"]) for row in database.records(statement("network.days_planned_ahead"))]:
        notice += (
            f" These days were planned on the old clock: {', '.join(days)}. "
            "`uroad commuters plan --date DATE` corrects their requests that are not booked."
        )
    database.feedback.notify(notice)


def _report_rides_to_come(database: Database) -> None:
    if rides := database.records(statement("network.rides_to_come"), {"row_limit": _MAX_LISTED}):
        lines = [
            f"  match {ride['match_id']}, {ride['pickup_local']:%Y-%m-%d %H:%M}: "
            f"rider {ride['rider_id']} with driver {ride['driver_id']}"
            for ride in rides
        ]
        database.feedback.notify(
            f"Booked on an earlier network, and still to come: {counted(rides[0]['total'], 'ride')}.\n"
            f"{with_remainder(lines, rides[0]['total'])}\n"
            "They keep their stops, times and prices, and their cars take no more riders. To book people on the staff "
            "list afresh, run `uroad commuters skip PERSON... --date DATE`, the same with --undo, and then `uroad "
            "commuters plan` and `uroad match`. For anybody else, cancel the request and import it under a new id."
        )
