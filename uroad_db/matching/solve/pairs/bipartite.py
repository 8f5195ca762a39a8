"""Matchings in a sparse table, whatever their cost.

These are built on SciPy's maximum flow (Dinic), because its `maximum_bipartite_matching` takes exponential
time on layered tables (https://github.com/scipy/scipy/issues/26147) and cannot extend a given matching.
"""

from dataclasses import dataclass
from typing import Any, Self

import numpy as np
from numpy.typing import NDArray
from scipy.sparse import csr_array
from scipy.sparse.csgraph import breadth_first_order, maximum_flow

AnyIntegers = NDArray[np.integer[Any]]
Mask = NDArray[np.bool_]


@dataclass(frozen=True)
class Cells:
    """Where a sparse table has cells. A matching is a mask over them.

    Graphs made from cells number the rows first, then the columns. SciPy sorts each node's arcs, so what it
    finds in such a graph does not depend on the order of the cells.
    """

    row: AnyIntegers
    column: AnyIntegers
    rows: int
    columns: int

    @classmethod
    def from_ranks(cls, row_rank: AnyIntegers, column_rank: AnyIntegers) -> Self:
        """Renumber non-negative ranks, in the same order, so that no row or column is empty."""
        row, rows = _close_gaps(row_rank)
        column, columns = _close_gaps(column_rank)
        return cls(row, column, rows, columns)

    def transpose(self) -> "Cells":
        return Cells(self.column, self.row, self.columns, self.rows)

    def select(self, which: Mask | AnyIntegers) -> "Cells":
        """Keep some of the cells, and the numbering."""
        return Cells(self.row[which], self.column[which], self.rows, self.columns)

    def free_rows(self, chosen: Mask) -> Mask:
        return np.bincount(self.row[chosen], minlength=self.rows) < 1

    def free_columns(self, chosen: Mask) -> Mask:
        return np.bincount(self.column[chosen], minlength=self.columns) < 1

    def least_in_rows(self, value: AnyIntegers) -> NDArray[np.int64]:
        least = np.full(self.rows, np.iinfo(np.int64).max)
        np.minimum.at(least, self.row, value)
        return least

    def alternating_arcs(self, chosen: Mask) -> tuple[AnyIntegers, AnyIntegers]:
        """Return each cell's tail and head: from row to column, or back if the cell is chosen."""
        column_node = self.rows + self.column
        return np.where(chosen, column_node, self.row), np.where(chosen, self.row, column_node)


def augment(cells: Cells, chosen: Mask, waiting_rows: Mask, yielding_rows: Mask | None = None) -> Mask:
    """Match as many waiting rows as possible, moving matched rows along to make room.

    A matched column stays matched. So does a matched row, unless it is yielding.
    """
    source = cells.rows + cells.columns
    sink = source + 1
    starts = np.flatnonzero(waiting_rows)
    ends = cells.rows + np.flatnonzero(cells.free_columns(chosen))
    if yielding_rows is not None:
        ends = np.r_[np.flatnonzero(yielding_rows), ends]

    tail, head = cells.alternating_arcs(chosen)
    network = _graph(
        np.r_[tail, np.full(len(starts), source), ends],
        np.r_[head, starts, np.full(len(ends), sink)],
        nodes=sink + 1,
    )
    flow = maximum_flow(network, source, sink, method="dinic").flow
    on_path: Mask = flow[tail, head] > 0
    return chosen ^ on_path


def reach_from_free_rows(cells: Cells, chosen: Mask) -> tuple[Mask, Mask]:
    """Return which rows and which columns lie on an alternating path from a free row."""
    source = cells.rows + cells.columns
    starts = np.flatnonzero(cells.free_rows(chosen))
    tail, head = cells.alternating_arcs(chosen)
    graph = _graph(np.r_[tail, np.full(len(starts), source)], np.r_[head, starts], nodes=source + 1)
    reached = np.zeros(source + 1, dtype=np.bool_)
    reached[breadth_first_order(graph, source, return_predecessors=False)] = True
    return reached[: cells.rows], reached[cells.rows : source]


def _graph(tail: AnyIntegers, head: AnyIntegers, *, nodes: int) -> csr_array:
    arcs = tail.astype(np.int32), head.astype(np.int32)
    return csr_array((np.ones(len(tail), dtype=np.int32), arcs), shape=(nodes, nodes))


def _close_gaps(rank: AnyIntegers) -> tuple[AnyIntegers, int]:
    used = np.zeros(int(rank.max(initial=0)) + 1, dtype=np.bool_)
    used[rank] = True
    return (np.cumsum(used) - 1)[rank], int(used.sum())
