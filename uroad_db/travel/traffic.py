"""Imports and stores traffic: a percent for each local hour of the week, from Monday's first."""

from collections.abc import Iterator, Sequence

from uroad_db.database.session import Database, Record
from uroad_db.errors import UroadError
from uroad_db.importing.conventions import ReadOptions
from uroad_db.importing.pipeline import Source, open_import
from uroad_db.importing.spec import Problem
from uroad_db.travel.columns import TRAFFIC, TrafficHour

HOURS_A_DAY, HOURS_A_WEEK = 24, 168
LOWEST_PERCENT, HIGHEST_PERCENT = 1, 500
_EVERY_DAY = range(1, 8)


def import_traffic(database: Database, source: Source, options: ReadOptions) -> Record:
    """Replaces all traffic. A row with days takes precedence over one for every day, and an hour with none is clear."""
    with open_import(database, TRAFFIC, source, options) as table:
        rows, problems = table.read_all()
        table.reject([*problems, *_problems(rows, table.row_word)])
        if not rows:
            raise UroadError(f"{table.name} holds no hours. For clear roads all day, give one hour 100 percent.")
    percents = [100] * HOURS_A_WEEK
    for row in sorted(rows, key=lambda row: row.days is not None):
        for weekday in row.days or _EVERY_DAY:
            percents[(weekday - 1) * HOURS_A_DAY + row.hour] = row.percent
    store_traffic(database, percents)
    return {"rows": len(rows), "lowest_percent": min(percents), "highest_percent": max(percents)}


def store_traffic(database: Database, percents: Sequence[int]) -> None:
    """The hours are local to the network. With no network yet they are in UTC, until one is loaded."""
    query = "SELECT store_traffic(%s::int[], coalesce((SELECT timezone FROM uroad.networks WHERE is_current), 'UTC'))"
    with database.connection.transaction():
        database.execute("SELECT await_network()")
        database.execute(query, [list(percents)])


def _problems(rows: list[TrafficHour], row_word: str) -> Iterator[Problem]:
    first_line: dict[tuple[int, int | None], int] = {}
    for line, hour, percent, days in rows:
        earlier = min(first_line.setdefault((hour, weekday), line) for weekday in days or [None])
        if not LOWEST_PERCENT <= percent <= HIGHEST_PERCENT:
            reason = f"is not from {LOWEST_PERCENT} to {HIGHEST_PERCENT}; 100 is clear roads, and 50 half their speed"
            yield Problem(line, "percent", str(percent), reason)
        elif earlier != line:
            yield Problem(line, "hour", str(hour), f"is also on {row_word} {earlier}; give each hour one percent")
