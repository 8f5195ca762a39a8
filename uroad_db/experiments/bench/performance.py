"""The experiments on our own speed and memory: `speed`, `scaling`, `commutes` and `commands`."""

import json
import time
from collections.abc import Iterator
from datetime import date, datetime, timedelta
from statistics import median

from uroad_db.database.session import Database, Parameters, Record
from uroad_db.database.settings import set_setting
from uroad_db.database.statements import statement
from uroad_db.errors import UroadError
from uroad_db.experiments.bench.baseline import time_baseline
from uroad_db.experiments.bench.harness import Harness, Measurement
from uroad_db.experiments.scratch import RUSH_HOUR_SETTINGS, import_workload, plan_generated_staff, set_rush_hours
from uroad_db.importing.conventions import ReadOptions
from uroad_db.matching.rules import pair_detour_cm
from uroad_db.matching.run import match
from uroad_db.matching.solve.assign import assign
from uroad_db.routing.booked_routes import store_missing_routes
from uroad_db.travel.traffic import import_traffic

_STAFFS = {"staff-300": 300, "staff-1000": 1000, "staff-2000": 2000}
_COMPARED_WITH_ONE_SEAT = "staff-1000"
_RUN_TOTALS = ("riders", "candidates", "matched", "matched_at_most", "optimal", "cars")
_GIVEN_SETTINGS = (*RUSH_HOUR_SETTINGS, "max_extra_minutes")
# The stages that replicas could take over. The rest of a run's time is its serial share.
_STAGES_ON_REPLICAS = {"index": ("time", "euclid"), "pgrouting": ("time", "euclid", "pickup", "return")}


def speed(harness: Harness) -> Iterator[Record]:
    """Compares a run on each router, an import and a large assignment with the baseline."""
    database = harness.database
    drivers, riders = harness.files("paper")
    harness.clear()
    importing = harness.measure("drivers", "import", drivers)
    harness.measure("riders", "import", riders)
    harness.vacuum()
    as_of = harness.as_of()
    _, _, pool = harness.prepare_run(as_of)

    # The baseline is timed before and after the runs, since a shared machine's speed drifts.
    before_s, expected = time_baseline(database, pool)
    runs = {
        "index": harness.measure_dry_run(as_of, "index", repeats=5),
        "pgrouting": harness.measure_dry_run(as_of, "pgrouting"),
    }
    baseline_s = (before_s + time_baseline(database, pool)[0]) / 2
    found = database.connection.execute("SELECT DISTINCT rider_version, candidates FROM run_rider")
    if any(expected.get(version, count) != count for version, count in found):
        raise UroadError("The baseline and the runs found different candidates. Please report this as a bug.")

    def row(work: str, seconds: float, process: Measurement | None = None, serial_share: float | None = None) -> Record:
        return {
            "work": work,
            "seconds": round(seconds, 3),
            "times_baseline_speed": round(baseline_s / seconds, 1),
            "uroad_peak_mb": process and process.uroad_peak_mb,
            "server_peak_mb": process and process.server_peak_mb,
            "serial_share": serial_share and round(serial_share, 3),
        }

    yield row("baseline", baseline_s)
    for router, run in runs.items():
        parallel_s = sum(one["seconds"] for one in run.result["stages"] if one["stage"] in _STAGES_ON_REPLICAS[router])
        yield row(f"run, router {router}", run.seconds, run, 1 - parallel_s / run.seconds)
    yield row(f"import {len(pool.drivers):,} drivers", importing.seconds, importing)

    crowd, candidates = harness.find_candidates("crowded")
    detour_cm = pair_detour_cm(crowd.riders, crowd.drivers, candidates)
    started = time.perf_counter()
    assign(candidates.rider, candidates.driver, detour_cm)
    size = f"{len(crowd.riders):,} by {len(crowd.drivers):,}, {len(detour_cm):,} candidates"
    yield row(f"assign {size}", time.perf_counter() - started)


def scaling(harness: Harness) -> Iterator[Record]:
    """Measures how a run's time and memory grow with ten times the requests."""
    as_of = harness.load("paper")
    plain = harness.measure_dry_run(as_of, repeats=3)
    riders, drivers = plain.result["riders"], plain.result["drivers"]

    def row(case: str, run: Measurement) -> Record:
        return {
            "case": case,
            **{name: run.result[name] for name in ("riders", "drivers", "candidates")},
            "seconds": round(run.seconds, 3),
            "times_as_long": round(run.seconds / plain.seconds, 2),
            "uroad_peak_mb": run.uroad_peak_mb,
            "server_peak_mb": run.server_peak_mb,
        }

    yield row("paper", plain)
    another_day = as_of + timedelta(days=2)
    harness.add_requests(another_day, riders, 10 * drivers, seed=1)
    yield row(f"{riders + 10 * drivers:,} more outside the horizon", harness.measure_dry_run(as_of, repeats=3))
    yield row("ten times the drivers", harness.measure_dry_run(another_day))
    harness.add_requests(as_of, 9 * riders, 0, seed=2)
    yield row("ten times the riders", harness.measure_dry_run(as_of))


def commutes(harness: Harness) -> Iterator[Record]:
    """Measures runs under the wider rules: road speeds and traffic, and a staff's shared cars."""
    as_of = harness.load("paper")
    baseline_s, _ = time_baseline(harness.database, harness.prepare_run(as_of)[2])

    def row(workload: str, run: Measurement) -> Record:
        return {
            "workload": workload,
            **{name: run.result[name] for name in _RUN_TOTALS},
            **harness.database.record(statement("experiments.run_savings"), {"run_id": run.result["run_id"]}),
            "seconds": round(run.seconds, 1),
            "share_of_baseline": round(run.seconds / baseline_s, 3),
            "uroad_peak_mb": run.uroad_peak_mb,
        }

    yield row("paper, flat", harness.measure_dry_run(as_of, repeats=3))
    # The same trips, with the limits that they were given at the flat speed.
    set_setting(harness.database, "travel_times", "roads")
    harness.prepare_run(as_of)  # Measures the trips' times now, so that the timed runs need not.
    harness.vacuum()
    yield row("paper, roads", harness.measure_dry_run(as_of, repeats=3))

    for workload in ("rush", *_STAFFS):
        as_of = _load_in_traffic(harness, workload)
        run = harness.measure_dry_run(as_of)
        yield row(workload, run)
        if workload == _COMPARED_WITH_ONE_SEAT:
            harness.database.execute("UPDATE request SET seats = 1 WHERE kind = 'driver'")
            yield row(f"{workload}, one seat each", harness.measure_dry_run(as_of))


def _load_in_traffic(harness: Harness, workload: str) -> datetime:
    """Like `Harness.load`, but with traffic. A user's workload brings traffic.csv, and settings in expected.json."""
    database, folder = harness.database, harness.given_folder(workload)
    harness.clear()
    if folder:
        expected = json.loads((folder / "expected.json").read_text())
        for name in expected.keys() & _GIVEN_SETTINGS:
            set_setting(database, name, expected[name])
        import_traffic(database, folder / "traffic.csv", ReadOptions())
    else:
        set_rush_hours(database)
    if workload in _STAFFS and not folder:
        plan_generated_staff(database, harness.scaled(_STAFFS[workload]), date(2027, 3, 1), harness.folder)
    else:
        import_workload(database, *harness.files(workload))
    harness.vacuum()
    return harness.as_of()


def commands(harness: Harness) -> Iterator[Record]:
    """Times what an analyst waits for: quotes, an explanation, exports and a day's road load."""
    database = harness.database
    as_of = harness.load("paper")
    match(database, as_of=as_of)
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
            yield row(f"quote, a trip {kind}", [_time_query(database, quote, trip) for trip in some_trips[:50]])
    arrays = [list(column) for column in zip(*any_trips, strict=True)]
    quotes = "SELECT * FROM uroad.quotes(%s, %s, %s, %s)"
    yield row(f"quotes, {len(any_trips):,} trips of any length", [_time_query(database, quotes, arrays)])

    left_over = database.value("SELECT ARRAY(SELECT rider_id FROM uroad.unmatched_riders ORDER BY 1)")
    if left_over:
        riders = left_over[: harness.scaled(9)]
        yield row("why, a rider left over", [harness.measure("why", rider).seconds for rider in riders])

    for file_format in ("csv", "xlsx"):
        arguments = ("export", "candidates", "-o", harness.folder / f"candidates.{file_format}")
        exports = [harness.measure(*arguments, output_format=file_format) for _ in range(harness.scaled(3))]
        yield row(f"export candidates, {file_format}", [export.seconds for export in exports])

    road_load = "SELECT * FROM uroad.road_load WHERE service_date = %s"
    day = as_of.astimezone(database.use_local_time()).date()
    yield row("road_load, a whole day", [_time_query(database, road_load, [day]) for _ in range(3)])


def _time_query(database: Database, query: str, parameters: Parameters) -> float:
    """Times a query until its last row has arrived."""
    started = time.perf_counter()
    database.execute(query, parameters)
    return time.perf_counter() - started
