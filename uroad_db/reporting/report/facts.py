"""Reads what the report shows. It uses only the public views, so that an analyst's login is enough."""

from collections import defaultdict
from dataclasses import dataclass
from typing import Any, NamedTuple
from zoneinfo import ZoneInfo

import shapely

from uroad_db.database.session import Database, Record
from uroad_db.database.statements import statement

LEGS = ("driver_trip", "pickup", "rider_trip", "return")
MOST_ROADS = 600_000


class Road(NamedTuple):
    rank: int
    highway: str | None
    name: str | None
    wkb: bytes


@dataclass(frozen=True)
class Facts:
    """`routes` and `sketches` go by a pair's `key`, and hold a WKB line for each of LEGS.

    A sketch joins the requests' points with straight lines, where no route is stored. An erased pair has neither.
    """

    run: Record
    network: Record
    stages: list[Record]
    reasons: list[Record]
    pairs: list[Record]
    routes: dict[int, list[bytes]]
    sketches: dict[int, list[bytes]]
    roads: list[Road]
    has_every_road: bool

    @property
    def zone(self) -> ZoneInfo:
        """Of the run's own network, which may no longer be the current one."""
        return ZoneInfo(self.network["timezone"])


def read_facts(database: Database, run_id: int) -> Facts:
    with database.connection.transaction():
        # One snapshot, so that the parts agree though a purge or a new network comes meanwhile.
        database.execute("SET TRANSACTION ISOLATION LEVEL REPEATABLE READ, READ ONLY")
        run = database.record("SELECT * FROM uroad.runs WHERE run_id = %s", [run_id])
        pairs = database.records(statement("report/chosen_pairs" if run["dry_run"] else "report/bookings"), run)
        routes = _read_routes(database, run_id)
        roads = _rows(database, "report/roads", {"network_id": run["network_id"], "most": MOST_ROADS + 1})
        return Facts(
            run=run,
            network=database.record("SELECT * FROM uroad.networks WHERE network_id = %(network_id)s", run),
            stages=database.records(statement("report/stages"), run),
            reasons=database.records(statement("report/reasons"), run),
            pairs=pairs,
            routes=routes,
            sketches=_read_sketches(database, [pair for pair in pairs if pair["key"] not in routes]),
            roads=[Road(*row) for row in roads[:MOST_ROADS]],
            has_every_road=len(roads) <= MOST_ROADS,
        )


def _read_routes(database: Database, run_id: int) -> dict[int, list[bytes]]:
    found: dict[int, dict[str, bytes]] = defaultdict(dict)
    for match_id, leg, wkb in _rows(database, "report/routes", {"run_id": run_id}):
        found[match_id][leg] = wkb
    return {match_id: [legs[leg] for leg in LEGS] for match_id, legs in found.items()}


def _read_sketches(database: Database, pairs: list[Record]) -> dict[int, list[bytes]]:
    ids = {f"{kind}_ids": [pair[f"{kind}_id"] for pair in pairs] for kind in ("rider", "driver")}
    points = {row[:3]: row[3:] for row in _rows(database, "report/points", ids)}
    sketches = {}
    for pair in pairs:
        start, end, pickup, dropoff = (
            points.get((kind, pair[f"{kind}_id"], point))
            for kind in ("driver", "rider")
            for point in ("origin", "destination")
        )
        if start and pickup:
            lines = shapely.linestrings([(start, end), (start, pickup), (pickup, dropoff), (dropoff, end)])
            sketches[pair["key"]] = list(shapely.to_wkb(lines))
    return sketches


def _rows(database: Database, query_name: str, parameters: Record) -> list[tuple[Any, ...]]:
    return database.connection.execute(statement(query_name), parameters, binary=True).fetchall()
