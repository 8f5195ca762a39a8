"""A choice that is too large to finish says so, shows its progress, and can be stopped."""

import json
import signal
import threading
from contextlib import contextmanager

import highspy
import numpy as np
import pytest
from scipy.sparse import csc_array

from tests.support.processes import Process
from tests.support.towns import AS_OF
from uroad_db.feedback import Feedback
from uroad_db.matching.solve import highs


@pytest.fixture
def crowd(db, street):
    db.add_drivers([street.driver(f"d{n}", "AH", seats=4) for n in range(3)])
    db.add_riders([street.rider(f"r{n}", "BG") for n in range(40)])


def test_a_crowd_past_max_cars_fills_its_cars_and_is_not_called_optimal(crowd, uroad):
    uroad("config", "set", "max_cars", 600)
    result = uroad("match", "--as-of", AS_OF.isoformat(), "--format", "json")
    run = json.loads(result.stdout)
    assert (run["matched"], run["cars"], run["matched_at_most"], run["optimal"]) == (12, 3, 12, False)
    assert "max_cars, which is 600. For 3 drivers only the most promising cars are listed" in result.stderr


class Impatient(Feedback):
    """Presses Ctrl-C at the first sign of progress."""

    @contextmanager
    def progress(self, label, total, unit):
        yield lambda done: signal.default_int_handler(signal.SIGINT, None)


@pytest.mark.parametrize("whole", [False, True])
def test_an_interrupt_reaches_highs(whole, monkeypatch):
    """Packing random sets of four takes HiGHS far longer than the first report of progress does."""
    monkeypatch.setattr(highs, "_PROGRESS_EVERY_S", 0.01)
    rng, rules, cars = np.random.default_rng(0), 1_500, 6_000
    rows = rng.integers(0, rules // 4, (cars, 4)) * 4 + np.arange(4)
    with pytest.raises(KeyboardInterrupt), highs.solving(Impatient()) as solver:
        model = highs.Model(solver, np.zeros(rules), np.ones(rules))
        model.add_columns(csc_array((np.ones(rows.size), rows.ravel(), np.arange(cars + 1) * 4)), np.ones(cars))
        if whole:
            model.solve_integer(np.zeros(cars, dtype=bool), most_nodes=10**9)
        else:
            model.solve_relaxed(most_iterations=10**9)
    for thread in threading.enumerate():
        if thread.name.startswith("highs"):
            thread.join()
    assert model._highs.getModelStatus() == highspy.HighsModelStatus.kInterrupt


@pytest.mark.parametrize(("number", "status"), [(signal.SIGINT, 1), (signal.SIGTERM, -signal.SIGTERM)])
@pytest.mark.kills
def test_a_signal_ends_a_run_without_waiting_for_highs(number, status, crowd, uroad, dsn, sql, tmp_path):
    uroad("config", "set", "max_cars", 600)
    arguments = ["match", "--as-of", AS_OF.isoformat()]
    process = Process(tmp_path / "match", arguments, module="tests.support.deaf_solver", UROAD_DSN=dsn)
    try:
        process.says("HiGHS is at work.")
        process.send(number).ends(status)
    finally:
        process.kill()
    assert sql("TABLE uroad.matches") == []
