"""What an analyst waits for: quotes, an explanation, exports and a day's road load."""

import time
from collections.abc import Iterator
from statistics import median

from uroad_db.client import Client
from uroad_db.database.session import Database, Parameters, Record
from uroad_db.experiments.bench.lab import Lab
from uroad_db.experiments.bench.process import measure
from uroad_db.routing.booked_routes import store_missing_routes


def commands(lab: Lab) -> Iterator[Record]:
    database = lab.database
    as_of = lab.fill("paper")
    Client(database).match(as_of=as_of)
    store_missing_routes(database)
    database.execute("VACUUM (ANALYZE) candidate, run_rider, booking, passenger, route")

    def row(work: str, seconds: list[float]) -> Record:
        return {"work": work, "seconds": round(median(seconds), 4), "timings": len(seconds)}

    trips = "SELECT origin_lon, origin_lat, destination_lon, destination_lat FROM uroad.drivers WHERE trip_m < %s"
    any_trips, short_trips = (
        database.connection.execute(f"{trips} ORDER BY driver_id LIMIT 1000", [limit_m]).fetchall()
        for limit_m in (float("inf"), 5000)
    )
    for kind, some_trips in (("under 5 km", short_trips), ("of any length", any_trips)):
        if some_trips:  # A network with few junctions may have no short trip.
            quote = "SELECT * FROM uroad.quote(%s, %s, %s, %s)"
            yield row(f"quote, a trip {kind}", [_seconds(database, quote, trip) for trip in some_trips[:50]])
    arrays = [list(column) for column in zip(*any_trips, strict=True)]
    quotes = "SELECT * FROM uroad.quotes(%s, %s, %s, %s)"
    yield row(f"quotes, {len(any_trips):,} trips of any length", [_seconds(database, quotes, arrays)])

    left_over = database.value("SELECT ARRAY(SELECT rider_id FROM uroad.unmatched_riders ORDER BY 1)")
    if left_over:
        riders = left_over[: lab.scaled(9)]
        yield row("why, a rider left over", [measure(database, "why", rider).seconds for rider in riders])

    for file_format in ("csv", "xlsx"):
        arguments = ("export", "candidates", "-o", lab.folder / f"candidates.{file_format}")
        exports = [measure(database, *arguments, output_format=file_format) for _ in range(lab.scaled(3))]
        yield row(f"export candidates, {file_format}", [export.seconds for export in exports])

    road_load = "SELECT * FROM uroad.road_load WHERE service_date = %s"
    day = as_of.astimezone(database.use_local_time()).date()
    yield row("road_load, a whole day", [_seconds(database, road_load, [day]) for _ in range(3)])


def _seconds(database: Database, query: str, parameters: Parameters) -> float:
    """Until the last row has arrived."""
    started = time.perf_counter()
    database.execute(query, parameters)
    return time.perf_counter() - started
