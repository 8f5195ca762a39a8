"""Blocks and largest matchings in a sparse table, whatever its costs.

Matchings are found with SciPy's maximum flow (Dinic), because its `maximum_bipartite_matching` takes exponential time
on layered tables (https://github.com/scipy/scipy/issues/26147) and cannot extend a given matching.
"""

from dataclasses import dataclass
from typing import Self

import numpy as np
from scipy.sparse import coo_array, csr_array
from scipy.sparse.csgraph import breadth_first_order, connected_components, maximum_flow

from uroad_db.database.arrays import Integers
from uroad_db.matching.model import AnyIntegers, Mask

# `find_shortage` starts on a random sample of about so many cells from each line (a row or a column). Those hold a
# matching that is nearly the largest, and are far quicker to search than the whole table.
SAMPLE_CELLS_PER_LINE = 6.0
SAMPLE_GROWTH = 1.3


@dataclass(frozen=True)
class Cells:
    """The row and the column of each cell of a sparse table. A matching is a mask over the cells.

    Graphs made from cells number the rows first, then the columns. SciPy sorts each node's arcs, so what it finds in
    such a graph does not depend on the order of the cells.
    """

    row: AnyIntegers
    column: AnyIntegers
    rows: int
    columns: int

    @classmethod
    def from_ranks(cls, row_rank: AnyIntegers, column_rank: AnyIntegers) -> Self:
        """Makes cells from any non-negative row and column numbers, closing the gaps but keeping the order."""
        row, rows = _close_gaps(row_rank)
        column, columns = _close_gaps(column_rank)
        return cls(row, column, rows, columns)

    def transpose(self) -> "Cells":
        return Cells(self.column, self.row, self.columns, self.rows)

    def select(self, which: Mask | AnyIntegers) -> "Cells":
        """Returns some of the cells, with rows and columns numbered as before."""
        return Cells(self.row[which], self.column[which], self.rows, self.columns)

    def free_rows(self, chosen: Mask) -> Mask:
        return np.bincount(self.row[chosen], minlength=self.rows) < 1

    def free_columns(self, chosen: Mask) -> Mask:
        return np.bincount(self.column[chosen], minlength=self.columns) < 1

    def least_in_rows(self, value: AnyIntegers) -> Integers:
        least = np.full(self.rows, np.iinfo(np.int64).max)
        np.minimum.at(least, self.row, value)
        return least

    def alternating_arcs(self, chosen: Mask) -> tuple[AnyIntegers, AnyIntegers]:
        """Returns each cell as an arc's tail and head: from row to column, or back if the cell is chosen."""
        column_node = self.rows + self.column
        return np.where(chosen, column_node, self.row), np.where(chosen, self.row, column_node)


def find_blocks(rider: AnyIntegers, driver: AnyIntegers) -> Integers:
    """Returns each candidate's connected block. Blocks are numbered from 1, in the order of their lowest riders."""
    if len(rider) == 0:
        return np.zeros(0, dtype=np.int64)
    cells = Cells.from_ranks(rider, driver)
    nodes = cells.rows + cells.columns
    arcs = cells.row.astype(np.int32), (cells.rows + cells.column).astype(np.int32)
    blocks, label = connected_components(coo_array((np.ones(len(rider)), arcs), shape=(nodes, nodes)), directed=False)

    # SciPy does not promise an order for its labels.
    _, least_row = np.unique(label[: cells.rows], return_index=True)
    number = np.empty(blocks, dtype=np.int64)
    number[np.argsort(least_row)] = np.arange(1, blocks + 1)
    return np.asarray(number[label[cells.row]])


def find_shortage(cells: Cells) -> tuple[Mask, Mask]:
    """Returns the rows that some largest matching leaves out, and the scarce columns that they compete for.

    If three riders have only the same two drivers, those are the three riders and the two drivers. This is the
    Dulmage-Mendelsohn decomposition. A matching is largest exactly when it gives every scarce column to one of these
    rows, and every other row a column that is not scarce. It does not matter which largest matching reveals the
    decomposition.
    """
    line_length = np.minimum(np.bincount(cells.row)[cells.row], np.bincount(cells.column)[cells.column])
    draw = np.random.default_rng(0).random(len(line_length)) * line_length
    cells_per_line = SAMPLE_CELLS_PER_LINE
    searched = draw < cells_per_line
    chosen = np.zeros(len(searched), dtype=np.bool_)
    while True:
        sample = np.flatnonzero(searched)
        part = cells.select(sample)
        chosen[sample] = augment(part, chosen[sample], cells.free_rows(chosen))
        competing, scarce = reach_from_free_rows(part, chosen[sample])
        ways_out = competing[cells.row] & ~scarce[cells.column]
        if not ways_out.any():
            return competing, scarce
        # Growing the sample bounds the number of rounds: it soon is the whole table.
        cells_per_line *= SAMPLE_GROWTH
        searched |= ways_out | (draw < cells_per_line)


def augment(cells: Cells, chosen: Mask, waiting_rows: Mask, yielding_rows: Mask | None = None) -> Mask:
    """Returns the matching extended to as many `waiting_rows` as possible, moving matched rows along to make room.

    A matched column stays matched. So does a matched row, unless it is among the `yielding_rows`.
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
    """Returns which rows and which columns lie on an alternating path from a free row."""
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
