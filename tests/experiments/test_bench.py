import csv
import json
import random
import sys
import time
from itertools import groupby

import numpy as np
import pytest

from tests.support.towns import AS_OF, random_town, write_requests
from uroad_db.database.session import Database
from uroad_db.errors import UroadError
from uroad_db.experiments.bench import harness
from uroad_db.experiments.bench.authors import at_random, first_come_cheapest


@pytest.fixture
def commands_in_process(uroad, monkeypatch):
    """The experiments measure over 30 commands, and starting Python for each would take most of the test's time."""

    def measure(database, arguments):
        started = time.perf_counter()
        printed = uroad(*arguments, "--dsn", database.dsn).stdout
        return harness.Measurement(time.perf_counter() - started, None, None, json.loads(printed or "{}"))

    monkeypatch.setattr(harness, "measure_process", measure)


def write_free_ride(folder, town):
    """Writes a workload whose one rider can pay nothing, and so is matched only under the folder's own settings."""
    folder.mkdir(parents=True)
    write_requests(folder / "drivers.csv", [town.driver("d", ("J1", "J2"))])
    write_requests(folder / "riders.csv", [town.rider("r", ("J1", "J2"), price=0)])
    (folder / "traffic.csv").write_text("hour,percent\n7,50\n")
    (folder / "expected.json").write_text('{"rate_per_km": "0"}')


@pytest.mark.usefixtures("commands_in_process")
@pytest.mark.slow
def test_it_runs_every_experiment_and_leaves_the_users_data_alone(load, db, uroad, sql, tmp_path):
    town = load(random_town(random.Random(2), size=80, width_m=30_000))
    db.add_riders([town.rider("mine", ("J1", "J2"))])
    before = sql("TABLE uroad.riders"), sql("TABLE uroad.networks")
    write_free_ride(tmp_path / "workloads" / "staff-300", town)

    uroad("bench", "--scale", 0.01, "--workloads", tmp_path / "workloads", "-o", tmp_path)

    assert (sql("TABLE uroad.riders"), sql("TABLE uroad.networks")) == before
    assert not sql("SELECT FROM uroad.runs UNION ALL SELECT FROM pg_database WHERE datname LIKE 'uroad_bench%'")
    tables = {path.stem: list(csv.DictReader(path.read_text().splitlines())) for path in tmp_path.glob("*.csv")}
    assert {name: len(rows) for name, rows in tables.items()} == {
        "speed": 5,
        "scaling": 4,
        "stages": 20,
        "pruning": 45,
        "assignment": 84,
        "commutes": 7,
        "commands": 7,
    }
    assert all((tmp_path / f"{name}.png").read_bytes().startswith(b"\x89PNG") for name in tables)
    [given] = (row for row in tables["commutes"] if row["workload"] == "staff-300")
    assert (given["riders"], given["matched"]) == ("1", "1")
    assert tables["scaling"][0]["candidates"] == tables["scaling"][1]["candidates"]
    for _, rows in groupby(tables["assignment"], lambda row: (row["sweep"], row["riders"], row["drivers"])):
        score = {row["method"]: (int(row["served"]), -float(row["total_detour_m"])) for row in rows}
        assert score["split KM"] == score["whole KM"] == max(score.values())


def test_a_process_is_measured_on_the_given_database(street, db, dsn, tmp_path):
    db.add_riders([street.rider("r", "BC")])
    with Database(dsn) as database:
        run = harness.measure_process(database, ["match", "--dry-run", "--as-of", str(AS_OF), "--format", "json"])
        export = harness.measure_process(database, ["export", "unmatched", "-o", str(tmp_path / "unmatched.csv")])
        with pytest.raises(UroadError, match=r"(?s)`uroad riders` failed in the benchmark.*nobody"):
            harness.measure_process(database, ["riders", "cancel", "nobody"])

    assert run.result["riders"] == 1 and run.seconds > 0
    assert export.result == {}
    if sys.platform == "linux":
        assert run.uroad_peak_mb > 0


@pytest.mark.parametrize("method", [at_random, first_come_cheapest])
def test_a_simple_method_chooses_the_same_pairs_in_whatever_order_they_were_found(method):
    chance = np.random.default_rng(5)
    rider, driver = np.nonzero(chance.random((30, 40)) < 0.3)
    table = np.c_[rider, driver, chance.integers(0, 3, len(rider))]
    shuffled = chance.permutation(table)

    assert table[method(*table.T)].tolist() == shuffled[method(*shuffled.T)].tolist()
