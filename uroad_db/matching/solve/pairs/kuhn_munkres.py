"""Kuhn-Munkres for sparse tables, on SciPy's shortest paths and maximum flow.

Rows and columns carry prices, and a cell's slack is its cost plus its two prices. By linear programming
duality, a matching of every row is cheapest when

1. no slack is negative, and chosen cells have none;
2. no column's price is negative, and free columns have none.

The first always holds here. Rounds of search match every row, then bring about the second.

Prices and slacks are integers. SciPy's distances are floats, but those that are used are whole numbers no
greater than the optimum plus the starting prices, so they are exact up to 2**53 cm, or 90 billion km.

SciPy's own `min_weight_full_bipartite_matching` cannot start from prices, searches for one row at a time, and
begins with a feasibility check that can take exponential time (see `bipartite`).
"""

import numpy as np
from numpy.typing import NDArray
from scipy.sparse import csr_array
from scipy.sparse.csgraph import dijkstra

from uroad_db.matching.solve.pairs.bipartite import AnyIntegers, Cells, Mask, augment


def match_every_row(cells: Cells, cost_cm: AnyIntegers, start_price_cm: AnyIntegers) -> Mask:
    """Return the cheapest matching of every row, of which there must be one.

    The columns may start at any non-negative prices. The better these are, the fewer rounds it takes.
    """
    column_price_cm = start_price_cm.astype(np.int64)
    row_price_cm = -cells.least_in_rows(cost_cm + column_price_cm[cells.column])
    # Lower each price until some row wants the column, or rows with equal costs would be served one a round.
    slack_cm = cost_cm + row_price_cm[cells.row] + column_price_cm[cells.column]
    column_price_cm -= np.minimum(column_price_cm, cells.transpose().least_in_rows(slack_cm))

    chosen = np.zeros(len(cost_cm), dtype=np.bool_)
    _settle_rows(cells, cost_cm, chosen, row_price_cm, column_price_cm, optional=False)
    _settle_rows(cells.transpose(), cost_cm, chosen, column_price_cm, row_price_cm, optional=True)
    return chosen


def _settle_rows(
    cells: Cells,
    cost_cm: AnyIntegers,
    chosen: Mask,
    row_price_cm: NDArray[np.int64],
    column_price_cm: NDArray[np.int64],
    *,
    optional: bool,
) -> None:
    """Change the matching and prices in place until each row is matched or, if optional, priced at zero.

    Matched columns stay matched. Every round settles at least one row, and usually a good share of them.
    """
    while True:
        slack_cm = cost_cm + row_price_cm[cells.row] + column_price_cm[cells.column]
        excused = (row_price_cm == 0) & optional
        tight = np.flatnonzero(slack_cm == 0)
        chosen[tight] = augment(cells.select(tight), chosen[tight], cells.free_rows(chosen) & ~excused, excused)

        waiting = np.flatnonzero(cells.free_rows(chosen) & ~excused)
        if len(waiting) == 0:
            return
        distance_cm = _measure_ways_out(cells, slack_cm, chosen, row_price_cm if optional else None)
        furthest_cm = distance_cm[waiting].max()
        if np.isinf(furthest_cm):
            raise ValueError("no matching covers every row")
        # Every waiting row gains a way out with no slack. By the triangle inequality, none turns negative.
        shift_cm = np.minimum(distance_cm, furthest_cm).astype(np.int64)
        row_price_cm -= shift_cm[: cells.rows]
        column_price_cm += shift_cm[cells.rows :]


def _measure_ways_out(
    cells: Cells, slack_cm: AnyIntegers, chosen: Mask, leaving_cm: AnyIntegers | None
) -> NDArray[np.float64]:
    """Return for each row, then each column, the least slack along an alternating path to a way out.

    A way out is a free column or, if `leaving_cm` is given, any row at that cost.
    """
    outside = cells.rows + cells.columns
    exits = cells.rows + np.flatnonzero(cells.free_columns(chosen))
    exit_cm = np.zeros(len(exits))
    if leaving_cm is not None:
        exits, exit_cm = np.r_[np.arange(cells.rows), exits], np.r_[leaving_cm, exit_cm]

    # With the arcs reversed, one search from the outside serves every row. Stored zeros count as arcs.
    tail, head = cells.alternating_arcs(chosen)
    arcs = np.r_[head, np.full(len(exits), outside)].astype(np.int32), np.r_[tail, exits].astype(np.int32)
    graph = csr_array((np.r_[slack_cm, exit_cm], arcs), shape=(outside + 1, outside + 1))
    distance_cm: NDArray[np.float64] = dijkstra(graph, indices=outside)
    return distance_cm[:outside]
