"""Makes a road graph the current network, and tells the user what that means for stored requests and rides."""

import numpy as np
import sqlalchemy as sa
import tzfpy

from uroad_db.database import tables
from uroad_db.database.connections import Connection, set_default_timezone
from uroad_db.database.session import Database, alchemy_transaction
from uroad_db.database.statements import statement
from uroad_db.database.timezones import checked_timezone, find_disagreement
from uroad_db.errors import UroadError
from uroad_db.feedback import Feedback, counted, duration, one_line, with_remainder
from uroad_db.network.graph import RoadGraph, take
from uroad_db.network.prepare import count_left_out, cut_roads, keep_main_network, lay_out
from uroad_db.network.snapping import allows_stopping, find_private_roads
from uroad_db.network.store import PreparedNetwork, copy_network, insert_network, retire_network
from uroad_db.routing.core import HIGHEST_COST, exceeds_32_bits, find_core
from uroad_db.routing.graph import directed_arcs

_ROADS_THAT_TAKE_A_WHILE = 50_000
_PREPARING_S_PER_ROAD = 4e-5  # As measured on Los Angeles.
_MAX_LISTED = 20  # Requests or rides in one notice.
_NETWORK_TABLES = "node, edge, core_edge, gate, road, private_road"


def load_network(database: Database, graph: RoadGraph, *, source: str, timezone: str | None = None) -> None:
    """Replaces the current network with this graph, in one transaction.

    Past runs stay readable, and open requests are snapped again. Loading the same map again changes nothing.
    """
    feedback = database.feedback
    if len(graph.roads.id) > _ROADS_THAT_TAKE_A_WHILE:
        wait = duration(len(graph.roads.id) * _PREPARING_S_PER_ROAD)
        feedback.step(f"Preparing {len(graph.roads.id):,} roads, which will take about {wait}.")
    main = keep_main_network(graph)
    timezone = checked_timezone(database.connection, timezone or _timezone_at(main))
    if disagreement := find_disagreement(database.connection, timezone):
        feedback.notify(f"Warning: {disagreement}")
    prepared = _prepare(graph, main)

    network = tables.network.network
    with alchemy_transaction(database) as (connection, raw):
        connection.execute(sa.select(sa.func.lock_network()))
        old = connection.execute(sa.select(network).where(network.c.replaced_at.is_(None))).first()
        could_be_same = old is not None and (old.nodes, old.timezone) == (len(prepared.plane_cm), timezone)
        old_digest = _digest(raw) if could_be_same else None
        old_id = old.network_id if old else None
        [(stop_names,)] = raw.execute(statement("network.stop_names"), {"network_id": old_id})
        had_index = retire_network(connection)
        road_keys = insert_network(connection, prepared, source=source, timezone=timezone)
        copy_network(raw, prepared, road_keys, feedback)
        # We compare stored rows, and not maps, so as to recognise a network that an earlier release loaded.
        is_same = could_be_same and _digest(raw) == old_digest
        if is_same:
            connection.rollback()
        else:
            raw.execute(f"ANALYZE {_NETWORK_TABLES}")
            connection.execute(sa.select(sa.func.lock_bookings()))
            raw.execute(statement("network.keep_stop_names"), {"names": stop_names, "network_id": old_id})
            unfit_requests = raw.execute(statement("network.snap_open_requests")).fetchall()
            if database.cluster:  # On a user's own server, the default time zone is theirs to choose.
                set_default_timezone(raw, timezone)
    # Without a vacuum, pgRouting would scan the dead rows at every call.
    database.execute(f"VACUUM (TRUNCATE false) {_NETWORK_TABLES}")

    if is_same:
        feedback.notify("That map is already loaded, so nothing was changed.")
        return
    if prepared.junctions_left_out or prepared.roads_left_out:
        feedback.notify(
            f"Left out {counted(prepared.junctions_left_out, 'junction')} and "
            f"{counted(prepared.roads_left_out, 'road')} that cannot be reached from the main network, "
            "or do not lead back to it."
        )
    if had_index:
        feedback.notify("The distance index went with the old network. Build a new one with `uroad network index`.")
    _report_unfit_requests(unfit_requests, feedback)
    if old and old.timezone != timezone:
        _report_new_timezone(database, old.timezone, timezone)
    _report_rides_to_come(database)


def _prepare(graph: RoadGraph, main: RoadGraph) -> PreparedNetwork:
    """Computes all that is stored of a graph, whose main network is `main`. Refuses one that cannot be used."""
    stretches, plane_cm, node_keys = lay_out(cut_roads(main))
    roads = take(main.roads, stretches.road)
    takes_stops = allows_stopping(roads)
    if not takes_stops.any():
        raise UroadError("The main network is all motorways, tunnels and bridges, so nobody could be picked up on it.")
    private_roads = find_private_roads(graph, main)
    tails, heads, arc_stretch = directed_arcs(stretches.source, stretches.target, roads.oneway)
    arc_length_cm = stretches.length_cm[arc_stretch]
    if exceeds_32_bits(tails, heads, arc_length_cm):
        raise UroadError(f"Routes on this network could pass {HIGHEST_COST // 100_000:,} km. Clip it with --bbox.")
    core = find_core(len(plane_cm), tails, heads, arc_length_cm)
    left_out = count_left_out(graph, main)
    return PreparedNetwork(main, *left_out, stretches, roads, takes_stops, plane_cm, core, private_roads, node_keys)


def _digest(connection: Connection) -> str:
    [(digest,)] = connection.execute(statement("network.network_digest"))
    return str(digest)


def _timezone_at(graph: RoadGraph) -> str:
    lon, lat = graph.junctions.lon, graph.junctions.lat
    middle = np.argmin(np.hypot(lon - np.median(lon), lat - np.median(lat)))
    return tzfpy.get_tz(lon[middle], lat[middle]) or "UTC"


def _report_unfit_requests(unfit_requests: list[tuple[str, ...]], feedback: Feedback) -> None:
    lines = [f"  {kind} {one_line(request_id)}: {reason}" for kind, request_id, reason in unfit_requests[:_MAX_LISTED]]
    if lines:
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
