"""Split the detour table into parts that can be assigned independently."""

import numpy as np
from numpy.typing import NDArray
from scipy.sparse import coo_array
from scipy.sparse.csgraph import connected_components

from uroad_db.matching.solve.pairs.bipartite import AnyIntegers, Cells, Mask, augment, reach_from_free_rows

# A few cells of each row and column hold nearly a largest matching, and are far quicker to search.
SAMPLE_CELLS_PER_LINE = 6.0
SAMPLE_GROWTH = 1.3


def find_blocks(rider: AnyIntegers, driver: AnyIntegers) -> NDArray[np.int64]:
    """Return each candidate's connected block, numbered from 1 in the order of the blocks' least riders."""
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
    """Return the rows that some largest matching leaves out, and the scarce columns that they compete for.

    This is the Dulmage-Mendelsohn split. A matching is largest exactly when it gives every scarce column to
    one of these rows, and every other row a column that is not scarce. The split is a property of the table,
    so it does not matter which largest matching reveals it.
    """
    line_length = np.minimum(np.bincount(cells.row)[cells.row], np.bincount(cells.column)[cells.column])
    turn = np.random.default_rng(0).random(len(line_length)) * line_length
    cells_per_line = SAMPLE_CELLS_PER_LINE
    searched = turn < cells_per_line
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
        searched |= ways_out | (turn < cells_per_line)
