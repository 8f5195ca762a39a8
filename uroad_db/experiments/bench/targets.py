"""Speed against the baseline, and how time and memory grow."""

import time
from collections.abc import Iterator
from datetime import timedelta

from uroad_db.database.session import Record
from uroad_db.errors import UroadError
from uroad_db.experiments.bench.baseline import time_baseline
from uroad_db.experiments.bench.lab import Lab
from uroad_db.experiments.bench.process import Measured, measure
from uroad_db.matching.solve.pairs.assign import assign

_STAGES_ON_REPLICAS = {"index": ("time", "euclid"), "pgrouting": ("time", "euclid", "pickup", "return")}


def speed(lab: Lab) -> Iterator[Record]:
    database = lab.database
    drivers, riders = lab.files("paper")
    lab.clear()
    importing = measure(database, "drivers", "import", drivers)
    measure(database, "riders", "import", riders)
    as_of = lab.settle()
    _, _, pool = lab.freeze(as_of)

    # The baseline is timed before and after the runs, since a shared machine's speed drifts.
    before_s, expected = time_baseline(database, pool)
    runs = {"index": lab.dry_run(as_of, "index", repeats=5), "pgrouting": lab.dry_run(as_of, "pgrouting")}
    baseline_s = (before_s + time_baseline(database, pool)[0]) / 2
    found = database.connection.execute("SELECT DISTINCT rider_version, candidates FROM run_rider")
    if any(expected.get(version, count) != count for version, count in found):
        raise UroadError("The baseline and the runs found different candidates. Please report this as a bug.")

    def row(work: str, seconds: float, process: Measured | None = None, serial_share: float | None = None) -> Record:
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
        spread_s = sum(one["seconds"] for one in run.result["stages"] if one["stage"] in _STAGES_ON_REPLICAS[router])
        yield row(f"run, router {router}", run.seconds, run, 1 - spread_s / run.seconds)
    yield row(f"import {len(pool.drivers):,} drivers", importing.seconds, importing)

    crowd, crowded = lab.search("crowded")
    table, detour_cm = crowded.candidates, crowded.candidates.detour_cm(crowd.riders, crowd.drivers)
    started = time.perf_counter()
    assign(table.rider, table.driver, detour_cm)
    size = f"{len(crowd.riders):,} by {len(crowd.drivers):,}, {len(detour_cm):,} candidates"
    yield row(f"assign {size}", time.perf_counter() - started)


def scaling(lab: Lab) -> Iterator[Record]:
    as_of = lab.fill("paper")
    plain = lab.dry_run(as_of, "index", repeats=3)
    riders, drivers = plain.result["riders"], plain.result["drivers"]

    def row(case: str, run: Measured) -> Record:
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
    lab.add(another_day, riders, 10 * drivers, seed=1)
    yield row(f"{riders + 10 * drivers:,} more outside the horizon", lab.dry_run(as_of, "index", repeats=3))
    yield row("ten times the drivers", lab.dry_run(another_day, "index"))
    lab.add(as_of, 9 * riders, 0, seed=2)
    yield row("ten times the riders", lab.dry_run(as_of, "index"))
