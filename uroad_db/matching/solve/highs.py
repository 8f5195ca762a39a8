"""A thin wrapper around the HiGHS solver. HiGHS runs on a thread of its own, so that the main one can take Ctrl-C."""

import threading
from collections.abc import Iterator
from concurrent.futures import ThreadPoolExecutor, wait
from contextlib import contextmanager
from dataclasses import dataclass
from typing import Any

import highspy
import numpy as np
from scipy.sparse import csc_array, csr_array

from uroad_db.feedback import Advance, Feedback
from uroad_db.matching.model import Floats, Mask, Positions

TOLERANCE = 1e-6  # A share of a car this near to 0 or 1 counts as exactly that.
ROUNDING_MARGIN = 1e-3  # Added to an upper bound before rounding it down, to allow for HiGHS's tolerances.
_DUAL_SIMPLEX, _PRIMAL_SIMPLEX = 1, 4
_PROGRESS_EVERY_S = 0.1
_STOPPING_S = 0.2


@dataclass(frozen=True)
class Solver:
    """What all models of one choice share: HiGHS's thread, the signal to stop, and the progress bar."""

    thread: ThreadPoolExecutor
    stopping: threading.Event
    advance: Advance


@contextmanager
def solving(feedback: Feedback) -> Iterator[Solver]:
    """Provides a `Solver`, and asks HiGHS to stop when the `with` block ends for any reason.

    During a round of cuts, HiGHS may take seconds to notice. An interrupt does not wait for that: the thread ends by
    itself.
    """
    thread, stopping = ThreadPoolExecutor(1, "highs"), threading.Event()
    try:
        with feedback.progress("Choosing cars", None, "steps") as advance:
            yield Solver(thread, stopping, advance)
    finally:
        stopping.set()
        has_stopped = bool(wait([thread.submit(lambda: None)], _STOPPING_S).done)
        thread.shutdown(wait=has_stopped)


class Model:
    """A linear or integer program to maximise. After a change, HiGHS solves it again from its last solution."""

    def __init__(self, solver: Solver, row_lower: Floats, row_upper: Floats) -> None:
        self.iterations = 0
        self._solver = solver
        self._highs: Any = highspy.Highs()  # type: ignore[no-untyped-call]
        self._set(output_flag=False, threads=1)
        self._highs.changeObjectiveSense(highspy.ObjSense.kMaximize)
        self.add_rows(csr_array((len(row_lower), 0)), row_lower, row_upper)

        def stop_if_asked(_kind: object, _message: str, _output: object, reply: Any, _data: object) -> None:
            reply.user_interrupt = solver.stopping.is_set()

        self._highs.setCallback(stop_if_asked, None)
        self._highs.startCallback(highspy.cb.HighsCallbackType.kCallbackSimplexInterrupt)
        self._highs.startCallback(highspy.cb.HighsCallbackType.kCallbackMipInterrupt)

    def add_rows(self, rows: csr_array, lower: Floats, upper: Floats) -> None:
        self._highs.addRows(len(lower), lower, upper, rows.nnz, rows.indptr[:-1], rows.indices, rows.data)

    def add_columns(self, columns: csc_array, value: Floats) -> None:
        bounds = np.zeros(len(value)), np.full(len(value), np.inf)
        self._highs.addCols(len(value), value, *bounds, columns.nnz, columns.indptr[:-1], columns.indices, columns.data)

    def delete_columns(self, columns: Positions) -> None:
        self._highs.deleteCols(len(columns), columns)

    def bound_columns(self, columns: Positions, lower: float, upper: float) -> None:
        self._highs.changeColsBounds(len(columns), columns, np.full(len(columns), lower), np.full(len(columns), upper))

    def set_values(self, value: Floats) -> None:
        self._highs.changeColsCost(len(value), np.arange(len(value)), value)

    def solve_relaxed(self, *, most_iterations: int, after_new_bounds: bool = False) -> bool:
        """Solves the linear relaxation, and returns whether it reached the optimum.

        The dual simplex is quicker after a change of bounds, and the primal simplex after any other change.
        """
        strategy = _DUAL_SIMPLEX if after_new_bounds else _PRIMAL_SIMPLEX
        self._set(solver="simplex", presolve="off", simplex_strategy=strategy)
        self._set(simplex_iteration_limit=max(most_iterations, 0))
        return self._run()

    def solve_integer(self, start: Mask, *, most_nodes: int) -> bool:
        """Solves for whole cars, and returns whether it proved the optimum.

        The values must be integers, and `start` must be a feasible solution.
        """
        columns = np.arange(len(start))
        self._highs.changeColsIntegrality(len(start), columns, np.ones(len(start), dtype=np.uint8))
        self._highs.setSolution(len(start), columns, start.astype(np.float64))
        self._set(mip_max_nodes=most_nodes, mip_rel_gap=0.0, mip_abs_gap=0.5)
        self._set(mip_heuristic_run_feasibility_jump=False)  # With a solution at hand, it only costs time.
        # These heuristics search programs of their own, whose nodes do not count and which cannot be interrupted.
        self._set(mip_heuristic_run_rins=False, mip_heuristic_run_rens=False)
        self._set(mip_heuristic_run_root_reduced_cost=False)
        return self._run()

    def objective(self) -> float:
        return float(self._highs.getInfo().objective_function_value)

    def integer_upper_bound(self) -> float:
        return float(self._highs.getInfo().mip_dual_bound)

    def shares(self) -> Floats:
        """Returns how much of each column the last solution takes."""
        return np.array(self._highs.getSolution().col_value)

    def row_prices(self) -> Floats:
        """Returns each row's dual value."""
        return np.array(self._highs.getSolution().row_dual)

    def _set(self, **options: object) -> None:
        for name, value in options.items():
            self._highs.setOptionValue(name, value)

    def _run(self) -> bool:
        running = self._solver.thread.submit(self._highs.run)
        while not wait([running], _PROGRESS_EVERY_S).done:
            self._solver.advance(0)
        running.result()
        iterations = max(self._highs.getInfo().simplex_iteration_count, 0)
        self.iterations += iterations
        self._solver.advance(iterations)
        return bool(self._highs.getModelStatus() == highspy.HighsModelStatus.kOptimal)
