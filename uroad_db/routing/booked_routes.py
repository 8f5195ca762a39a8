"""Stores each booking's route: the fastest roads from stop to stop of its car."""

from collections.abc import Iterator
from itertools import groupby, pairwise
from operator import itemgetter

import numpy as np

from uroad_db.database.arrays import Integers, array_literal
from uroad_db.database.session import Database, Record
from uroad_db.database.statements import statement
from uroad_db.feedback import counted
from uroad_db.routing.graph import LENGTH, RoadCosts
from uroad_db.routing.navigator import Navigator, choose_navigator

_BOOKINGS_PER_STEP = 2000  # Each step is committed, so interrupted work resumes where it stopped.


def store_missing_routes(database: Database, run_id: int | None = None, car_ids: list[int] | None = None) -> int:
    """Stores the routes that bookings lack, and returns how many. `run_id` and `car_ids` narrow down which."""
    with database.holding_network() as network:
        return route_cars(choose_navigator(database, network), run_id=run_id, car_ids=car_ids)


def store_routes_if_allowed(database: Database, run_id: int | None, car_ids: list[int] | None = None) -> None:
    """Stores missing routes, or only says that some are missing if the login or the connection cannot write."""
    if not database.value(statement("routing.lacks_routes"), {"run_id": run_id, "car_ids": car_ids}):
        return
    if database.value(
        "SELECT has_schema_privilege('uroad_private', 'USAGE') AND NOT current_setting('transaction_read_only')::bool"
    ):
        store_missing_routes(database, run_id, car_ids)
    else:
        database.feedback.notify("Some bookings have no route yet. The owner can store them with `uroad routes`.")


def route_cars(navigator: Navigator, *, run_id: int | None = None, car_ids: list[int] | None = None) -> int:
    """Does the work of `store_missing_routes`, for a caller that already holds the network."""
    database = navigator.database
    wanted = {"run_id": run_id, "car_ids": car_ids, "network_id": navigator.network["network_id"]}
    bookings = database.records(statement("routing.unrouted_bookings"), wanted)
    routable = sorted((booking for booking in bookings if booking["routable"]), key=itemgetter("metric_id"))
    if len(routable) < len(bookings) and car_ids is None:
        database.feedback.notify(
            f"No route can be stored for {counted(len(bookings) - len(routable), 'booking')} "
            "whose locations were erased or whose network has been replaced, or that ran on speeds no longer kept."
        )
    for metric, group in groupby(routable, itemgetter("metric_id")):
        costs = {each: navigator.road_costs(each) for each in {LENGTH, metric}}
        of_metric = list(group)
        for start in range(0, len(of_metric), _BOOKINGS_PER_STEP):
            step = of_metric[start : start + _BOOKINGS_PER_STEP]
            legs = sorted({leg for booking in step for leg in _legs(booking["path"])})
            found = navigator.find_routes(metric, *np.array(legs, dtype=np.int64).T)
            roads = {leg: np.array(route, dtype=np.int64) for leg, route in zip(legs, found, strict=True)}
            routes = {booking["match_id"]: _route(booking, roads, costs[LENGTH], costs[metric]) for booking in step}
            _store(database, step, routes)
    return len(routable)


def _legs(path: list[int]) -> Iterator[tuple[int, int]]:
    """Yields the car's legs from stop to stop, and then the driver's own trip."""
    yield from pairwise(path)
    yield path[0], path[-1]


def _route(booking: Record, roads: dict[tuple[int, int], Integers], lengths: RoadCosts, times: RoadCosts) -> list[str]:
    """Returns the columns of a booking's row in the table `route`, after match_id.

    They are the roads to the rider, with the rider aboard, on to the end, and of the driver's own trip; the lengths of
    those four parts; and how many roads the car has entered by the end of each quarter of an hour.
    """
    *driven, alone = (roads[leg] for leg in _legs(booking["path"]))
    boards, alights = booking["boards"], booking["alights"]
    parts = [np.concatenate(legs) for legs in (driven[:boards], driven[boards:alights], driven[alights:], [alone])]

    ticks = times.of(np.concatenate(driven)) * booking["ticks_per_time"]
    stops_before = np.repeat(np.arange(len(driven)), [len(leg) for leg in driven])
    entered_ticks = np.cumsum(ticks) - ticks + stops_before * booking["stop_ticks"]
    entered_by_quarter = np.searchsorted(entered_ticks, np.array(booking["quarter_ends_ticks"]))
    entered_by_quarter[-1] = len(ticks)
    lengths_cm = np.array([lengths.of(part).sum() for part in parts])
    return [array_literal(column) for column in (*parts, lengths_cm, entered_by_quarter)]


def _store(database: Database, bookings: list[Record], routes: dict[int, list[str]]) -> None:
    """Stores the routes, except where another process has stored one or planned the car again meanwhile."""
    with database.connection.transaction():
        database.execute("SELECT lock_bookings()")
        rows = database.connection.execute(statement("routing.still_unrouted"), {"match_ids": list(routes)})
        plans = {match_id: plan for match_id, *plan in rows}
        with database.connection.cursor().copy("COPY route FROM STDIN") as copy:
            for booking in bookings:
                if plans.get(booking["match_id"]) == [booking["path"], booking["departs_at"]]:
                    copy.write_row([booking["match_id"], *routes[booking["match_id"]]])
