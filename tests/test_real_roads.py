"""The expected answers on real roads."""

import csv
import gzip
import json
from decimal import Decimal
from functools import partial

import psycopg
import pytest

import uroad_db
from tests.support.checked_day import stored_cars
from tests.support.service import query

AS_OF = "2027-03-01T07:00:00-08:00"


def read_rows(path):
    with gzip.open(path, "rt") as file:
        return list(csv.DictReader(file))


def check_workload(folder, dsn, uroad):
    optimum = json.loads((folder / "expected.json").read_text(), parse_float=Decimal)
    candidates = {
        (row["rider_id"], row["driver_id"]): (Decimal(row["detour_m"]), Decimal(row["price"]))
        for row in read_rows(folder / "expected_candidates.csv.gz")
    }
    allowed_detours_m = {
        (driver, frozenset([rider])): detour_m for (rider, driver), (detour_m, _) in candidates.items()
    }
    if (folder / "expected_cars.csv.gz").exists():
        allowed_detours_m = {
            (row["driver_id"], frozenset(row["rider_ids"].split())): Decimal(row["detour_m"])
            for row in read_rows(folder / "expected_cars.csv.gz")
        }
    if optimum.get("travel_times") == "roads":
        uroad("traffic", "import", folder / "traffic.csv", "--dsn", dsn)
        for name in ("travel_times", "rate_per_km", "stop_seconds", "max_extra_minutes"):
            uroad("config", "set", name, optimum[name], "--dsn", dsn)

    with uroad_db.connect(dsn) as client:
        client.add_drivers(folder / "drivers.csv.gz")
        client.add_riders(folder / "riders.csv.gz")
        chosen = []
        for router in ("index", "pgrouting"):
            run = client.match(as_of=optimum.get("as_of", AS_OF), dry_run=True, router=router)
            rows = {(row["rider_id"], row["driver_id"]): row for row in client.candidates(run.run_id)}
            chosen.append(stored_cars(partial(query, dsn), "run_id = %s", run.run_id))
            detours_m = {(driver, riders): plan.detour_m for driver, (riders, plan) in chosen[-1].items()}

            assert {pair: (row["detour_m"], row["price"]) for pair, row in rows.items()} == candidates
            assert (run.matched, run.total_detour_m) == (optimum["matched"], optimum["total_detour_m"])
            assert (run.optimal, run.matched_at_most) == (True, run.matched)
            assert detours_m.items() <= allowed_detours_m.items()
            assert sum(detours_m.values()) == run.total_detour_m
        assert chosen[0] == chosen[1]


def test_los_angeles_gives_every_expected_answer_and_times_that_hold(shared_data, db, dsn, uroad, new_database):
    """It is one test so that the roads are loaded and timed once, however the tests are spread over workers."""
    db.load_network(shared_data / "los-angeles")
    db.build_index()
    db.close()

    fit = json.loads(uroad("traffic", "fit", shared_data / "timed-trips.csv", "--check", "--format", "json").stdout)
    assert fit["trips"] == 150
    assert fit["mean_error_percent"] <= 15
    assert abs(fit["median_error_percent"]) <= 6

    for name in ("staff-300", "rush", "small", "commute", "paper"):
        copy = new_database(psycopg.conninfo.conninfo_to_dict(dsn)["dbname"])
        check_workload(shared_data / "workloads" / name, copy, uroad)


@pytest.mark.parametrize(
    ("name", "timezone"),
    [
        ("andorra.osm.pbf", "Europe/Andorra"),
        ("baltimore.osm.pbf", "America/New_York"),
        ("monaco.osm.gz", "Europe/Monaco"),
        ("West-Oakland.osm.bz2", "America/Los_Angeles"),
        ("piedmont.graphml", "America/Los_Angeles"),
    ],
)
def test_each_real_map_loads_and_matches_alike_through_both_routers(name, timezone, shared_data, db, uroad, tmp_path):
    assert db.load_network(shared_data / "osm" / name)["timezone"] == timezone
    uroad("generate", "-o", tmp_path, "--drivers", 300, "--riders", 30, "--start", AS_OF, "--price-factor", 2)
    db.add_drivers(tmp_path / "drivers.csv")
    db.add_riders(tmp_path / "riders.csv")
    db.build_index()
    runs = [db.match(as_of=AS_OF, dry_run=True, router=router) for router in ("pgrouting", "index")]
    assert runs[0].matched > 0
    assert len({(run.candidates, run.matched, run.total_detour_m) for run in runs}) == 1
