"""Reads what the report shows. It uses only the public views, so that an analyst's login is enough."""

from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from datetime import date
from typing import NamedTuple
from zoneinfo import ZoneInfo

from uroad_db.database.session import Database, Record
from uroad_db.database.statements import statement
from uroad_db.errors import UroadError
from uroad_db.reporting.report.journeys import Journey, read_journeys

MOST_ROADS = 600_000


class Road(NamedTuple):
    rank: int
    highway: str | None
    name: str | None
    wkb: bytes


@dataclass(frozen=True)
class Facts:
    """What the reports of a run and of a day both have. A ride is a booking, or a dry run's choice."""

    network: Record
    runs: list[Record]
    rides: list[Record]
    cars: list[Record]
    journeys: list[Journey]
    unserved: list[Record]
    roads: list[Road]
    has_every_road: bool

    @property
    def zone(self) -> ZoneInfo:
        """Of the runs' own network, which may no longer be the current one."""
        return ZoneInfo(self.network["timezone"])


@dataclass(frozen=True)
class RunFacts(Facts):
    stages: list[Record]

    @property
    def run(self) -> Record:
        return self.runs[0]


@dataclass(frozen=True)
class DayFacts(Facts):
    """`totals` is None on a day with no request."""

    day: date
    totals: Record | None


def read_run_facts(database: Database, run_id: int) -> RunFacts:
    wanted = {"run_id": run_id, "day": None}
    with _one_snapshot(database):
        run = database.record("SELECT * FROM uroad.runs WHERE run_id = %(run_id)s", wanted)
        rides = database.records(
            statement("reporting.report_chosen_pairs" if run["dry_run"] else "reporting.report_bookings"), wanted
        )
        return RunFacts(
            stages=database.records(statement("reporting.report_stages"), wanted),
            unserved=database.records(statement("reporting.report_run_unserved"), wanted),
            **_read_surroundings(database, [run], rides),
        )


def read_day_facts(database: Database, day: date) -> DayFacts:
    wanted = {"run_id": None, "day": day}
    with _one_snapshot(database):
        totals = database.records("SELECT * FROM uroad.daily_totals WHERE service_date = %(day)s", wanted)
        runs = database.records(statement("reporting.report_day_runs"), wanted)
        return DayFacts(
            day=day,
            totals=totals[0] if totals else None,
            unserved=database.records(statement("reporting.report_day_unserved"), wanted),
            **_read_surroundings(database, runs, database.records(statement("reporting.report_bookings"), wanted)),
        )


@contextmanager
def _one_snapshot(database: Database) -> Iterator[None]:
    """So that the parts agree, though a run, a purge or a new network comes meanwhile."""
    with database.connection.transaction():
        database.execute("SET TRANSACTION ISOLATION LEVEL REPEATABLE READ, READ ONLY")
        yield


def _read_surroundings(database: Database, runs: list[Record], rides: list[Record]) -> Record:
    """The rides' cars, and the network of the last run, or else the current one."""
    networks = database.records(
        "SELECT * FROM uroad.networks WHERE coalesce(network_id = %s, is_current)",
        [runs[-1]["network_id"] if runs else None],
    )
    if not networks:
        raise UroadError(
            "No network is loaded, so there is nothing to report. Load one with `uroad network load PATH`."
        )
    wanted = {"network_id": networks[0]["network_id"], "most": MOST_ROADS + 1}
    roads = database.connection.execute(statement("reporting.report_roads"), wanted, binary=True).fetchall()
    cars = database.records(statement("reporting.report_cars"), {"car_ids": [ride["car_id"] for ride in rides]})
    return {
        "network": networks[0],
        "runs": runs,
        "rides": rides,
        "cars": cars,
        "journeys": read_journeys(database, rides, cars),
        "roads": [Road(*row) for row in roads[:MOST_ROADS]],
        "has_every_road": len(roads) <= MOST_ROADS,
    }
