"""Runs under the wider rules: road speeds and traffic, and a staff's shared cars."""

import json
from collections.abc import Iterator
from datetime import date, datetime

from uroad_db.client import Client
from uroad_db.database.session import Record
from uroad_db.database.settings import set_setting
from uroad_db.database.statements import statement
from uroad_db.experiments.bench.baseline import time_baseline
from uroad_db.experiments.bench.lab import Lab
from uroad_db.experiments.bench.process import Measured
from uroad_db.experiments.staff import RUSH_HOUR_SETTINGS, set_rush_hours, write_staff
from uroad_db.importing.options import ReadOptions
from uroad_db.travel.traffic import import_traffic

_STAFFS = {"staff-300": 300, "staff-1000": 1000, "staff-2000": 2000}
_COMPARED_WITH_ONE_SEAT = "staff-1000"
_SETTINGS = (*RUSH_HOUR_SETTINGS, "max_extra_minutes")


def commutes(lab: Lab) -> Iterator[Record]:
    as_of = lab.fill("paper")
    baseline_s, _ = time_baseline(lab.database, lab.freeze(as_of)[2])

    def row(workload: str, run: Measured) -> Record:
        return {
            "workload": workload,
            **{
                name: run.result[name]
                for name in ("riders", "candidates", "matched", "matched_at_most", "optimal", "cars")
            },
            **lab.database.record(statement("experiments.bench_savings"), {"run_id": run.result["run_id"]}),
            "seconds": round(run.seconds, 1),
            "share_of_baseline": round(run.seconds / baseline_s, 3),
            "uroad_peak_mb": run.uroad_peak_mb,
        }

    yield row("paper, flat", lab.dry_run(as_of, repeats=3))
    # The same trips, with the limits that they were given at the flat speed.
    set_setting(lab.database, "travel_times", "roads")
    lab.freeze(as_of)
    lab.settle()
    yield row("paper, roads", lab.dry_run(as_of, repeats=3))

    for workload in ("rush", *_STAFFS):
        as_of = _fill(lab, workload)
        run = lab.dry_run(as_of)
        yield row(workload, run)
        if workload == _COMPARED_WITH_ONE_SEAT:
            lab.database.execute("UPDATE request SET seats = 1 WHERE kind = 'driver'")
            yield row(f"{workload}, one seat each", lab.dry_run(as_of))


def _fill(lab: Lab, workload: str) -> datetime:
    """A given workload has its settings in expected.json, and its traffic in traffic.csv."""
    database = lab.database
    lab.clear()
    if lab.workloads and (folder := lab.workloads / workload).is_dir():
        expected = json.loads((folder / "expected.json").read_text())
        for name in expected.keys() & _SETTINGS:
            set_setting(database, name, expected[name])
        import_traffic(database, folder / "traffic.csv", ReadOptions())
        lab.import_files(*lab.files(workload))
    elif workload in _STAFFS:
        set_rush_hours(database)
        write_staff(database, lab.scaled(_STAFFS[workload]), lab.folder / "commuters.csv")
        Client(database).add_commuters(lab.folder / "commuters.csv")
        Client(database).plan_commuters(date(2027, 3, 1))
    else:
        set_rush_hours(database)
        lab.import_files(*lab.files(workload))
    return lab.settle()
